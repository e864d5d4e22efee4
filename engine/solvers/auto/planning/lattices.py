"""Coordinates that only jump by whole steps, as a count does. With a node on each value they are exact."""

from collections.abc import Callable, Sequence
from itertools import product

import numpy as np

from engine.arrays import Array
from engine.problem import BSDE
from engine.solvers.auto.planning.knots import KnottedAxis, respaced
from engine.solvers.auto.planning.stretch import StretchedAxis

_MOST_POINTS = {1: 20_000, 2: 400, 3: 40}
_NEAREST = {1: 25, 2: 4, 3: 1}  # on each side of the start, where there are more


def lattice_step(values: Array, start: float) -> float:
    """The step between the `values` that paths take, or 0 if they lie on no lattice."""
    moves = np.unique(values) - start
    gaps = np.diff(moves)
    gaps = gaps[gaps > 1e-9 * np.abs(moves).max()]
    if not len(gaps) or np.ptp(moves) > 1e5 * gaps.min():
        return 0.0
    step = float(f"{gaps.min():.11g}")
    return step if np.abs(moves / step - np.round(moves / step)).max() < 1e-6 else 0.0


def keeps_to_lattice(bsde: BSDE, times: Sequence[float], x: Array, axis: int, start: float, step: float) -> bool:
    """Whether from the points `x` nothing moves this coordinate but jumps, and those by whole steps."""
    if bsde.quasilinear or bsde.dividends or bsde.reflected or bsde.dates:  # those look between the nodes
        return False
    for part, t in product(bsde.parts, times):
        if part.drift_at(t, x)[:, axis].any() or part.diffusion_at(t, x)[:, axis].any():
            return False
        jumps = part.own("jumps")
        for size in jumps.law.rule(64)[0] if jumps else ():
            steps = (jumps.landing(t, x, np.full(len(x), size))[:, axis] - start) / step
            if not np.abs(steps - np.round(steps)).max() < 1e-6:
                return False
    return True


def on_lattice(
    axis: StretchedAxis, start: float, step: float, dimension: int, holds: Callable[[Array], bool]
) -> tuple[StretchedAxis, bool]:
    """`axis` with just the lattice's points, if they are few and it `holds` there; else with those near the start."""
    if not step or dimension not in _MOST_POINTS:
        return axis, False
    ends, digits = axis.nodes(1)[[0, -1]], 12 - int(np.log10(step))
    low, high = (ends - start) / step
    if axis.power == 1 and 4 <= high - low <= _MOST_POINTS[dimension]:
        points = np.round(start + step * np.arange(np.ceil(low), np.floor(high) + 1), digits)
        if holds(points):
            knots = tuple(np.union1d(points, ends[list(axis.closed)]).tolist())
            span = 0, len(knots) - 1
            anchors, kept = tuple(enumerate(knots)), (axis.power, axis.centre, axis.spread, axis.step)
            return KnottedAxis(*kept, *span, axis.closed, anchors, None, axis.limits, span, 1e-12, knots), True
    near = np.arange(np.ceil(max(low, -_NEAREST[dimension])), min(high, _NEAREST[dimension] + 0.5))
    places = axis.flat_nodes(4)
    return respaced(axis, places, 4 * np.gradient(places), np.round(start + step * near, digits).tolist(), ()), False
