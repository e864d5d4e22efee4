"""Coordinates that only jump by whole steps, as a count does. With a node on each value they are exact."""

import numpy as np

from engine.arrays import Array
from engine.solvers.auto.planning.knots import respaced
from engine.solvers.auto.planning.stretch import StretchedAxis

_MOST_POINTS = {1: 400, 2: 60, 3: 16}


def lattice_step(values: Array, start: float) -> float:
    """The step between the `values` that paths take, or 0 if they lie on no lattice."""
    moves = np.unique(values) - start
    gaps = np.diff(moves)
    gaps = gaps[gaps > 1e-9 * np.abs(moves).max()]
    if not len(gaps) or np.ptp(moves) > 1e5 * gaps.min():
        return 0.0
    step = float(f"{gaps.min():.11g}")
    return step if np.abs(moves / step - np.round(moves / step)).max() < 1e-6 else 0.0


def on_lattice(axis: StretchedAxis, start: float, step: float, dimension: int) -> tuple[StretchedAxis, bool]:
    """`axis` with a node on each point, or on those nearest the start; and whether that is all of them."""
    if not step or dimension not in _MOST_POINTS:
        return axis, False
    low, high = (axis.nodes(1)[[0, -1]] - start) / step
    whole, places = high - low <= _MOST_POINTS[dimension], axis.flat_nodes(4)
    if not whole:
        low, high = max(low, -_MOST_POINTS[dimension] / 16), min(high, _MOST_POINTS[dimension] / 16)
    points = np.round(start + step * np.arange(np.ceil(low), high), 12 - int(np.log10(step)))
    return respaced(axis, places, 4 * np.gradient(places), points.tolist(), ()), bool(whole)
