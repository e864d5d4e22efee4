"""Where in space and time a grid's error in Y₀ is made: each node's local error, times Y₀'s sensitivity to it.

That sensitivity is the law of the chain that the equation, linearised about the solution, describes.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from engine.arrays import Array
from engine.chain.states import system_on
from engine.grids.differences import NATURAL
from engine.grids.interpolation import GridValues
from engine.grids.tensor import Grid
from engine.solvers.auto.estimating.law import law_of, slices, stored_values
from engine.solvers.auto.planning.plan import Plan

_PICTURE = 0.02  # what the plotted window counts for, beside Y₀
_TALL = 10  # times the scale: larger values in the window count by their relative error


@dataclass(frozen=True)
class Blame:
    start: Array
    nodes: tuple[Array, ...]
    along: list[Array]
    """For each axis, the error owed to the spacing at each of its nodes."""
    times: Array
    in_time: Array
    """At each of `times`, the error made in unit time by steps of unit length."""


def blame(plan: Plan, pieces: Sequence[GridValues], start: Array, scale: float) -> Blame:
    """`pieces` hold one grid's values from time 0 on, and `start` is in the grid's coordinates."""
    bsde, grid = plan.on_grid, Grid(pieces[0].axes)
    states = len(bsde.parts)
    stopped = bsde.barrier.hit(grid.points) if bsde.barrier else None
    system = system_on(bsde, grid, NATURAL, 0.5 * bsde.maturity, stopped, plan.sampler(grid))
    # Growth as fast as a front's is not followed: there the window stands in.
    law, picture = law_of(plan, pieces, start, growing=not plan.fronts), np.tile(_window_mass(plan, grid), states)
    along, times, in_time = [np.zeros(length) for length in grid.shape], [], []
    thirds = (third for piece in pieces for third in _third_derivatives(piece.times, stored_values(piece)))
    for (t, span, u), third, mass in zip(slices(pieces), thirds, law.masses, strict=True):
        lines = (now := system.at_time(t)).line_operators(t, u)
        jumps = np.concatenate([np.zeros(grid.size) if own.jumps is None else own.jumps.rate(t) for own in now.parts])
        killing = np.maximum(-np.nan_to_num(sum(bands.sum(axis=0) for bands in lines)), 0)
        seen = picture / np.maximum(np.abs(u) / (_TALL * scale), 1)
        weight = mass.ravel() / states + seen * (1.0 if plan.fronts else _PICTURE / (1 + bsde.maturity * killing))
        for axis, bands in enumerate(lines):
            errors = _local_error(grid, axis, bands, jumps, u)
            along[axis] += span * (grid.lines(axis, weight) * errors).sum(axis=(0, 2))
        times.append(t)
        in_time.append(weight @ third / 12)
    return Blame(start, grid.axes, along, np.array(times), np.array(in_time))


def _window_mass(plan: Plan, grid: Grid) -> Array:
    x = grid.points if plan.chart is None else plan.chart.to_model(0.5 * plan.bsde.maturity, grid.points)
    inside = ((x >= plan.window[:, 0]) & (x <= plan.window[:, 1])).all(axis=1)
    return np.asarray(inside / max(inside.sum(), 1))


def _local_error(grid: Grid, axis: int, bands: Array, jumps: Array, u: Array) -> Array:
    """The size of each term that three-point differences leave out, as do the cubics on which `jumps` land."""
    nodes = grid.axes[axis][:, None]
    gaps = np.diff(nodes, axis=0)
    before, after = np.vstack([gaps[:1], gaps]), np.vstack([gaps, gaps[-1:]])
    lower, upper = grid.lines(axis, bands[0]), grid.lines(axis, bands[2])
    drift, variance = np.abs(upper * after - lower * before), np.abs(upper * after**2 + lower * before**2)
    differences, sizes = grid.lines(axis, u), []
    for order in range(1, 5):
        differences = order * np.diff(differences, axis=1) / (nodes[order:] - nodes[:-order])
        size, ends = np.abs(differences), (order + 1) // 2
        padded = np.concatenate([*[size[:, :1]] * ends, size, *[size[:, -1:]] * ends], axis=1)
        sizes.append((padded[:, 1:] + padded[:, :-1]) / 2 if order % 2 else padded)
    error = (drift * before * after + variance * np.abs(after - before)) * sizes[2] / 6
    error += (variance + 0.5 * grid.lines(axis, jumps) * before * after) * before * after * sizes[3] / 24
    error[:, [0, -1]] = (drift * after * sizes[1] / 2)[:, [0, -1]]
    return np.where(error < np.inf, error, 0.0)


def _third_derivatives(times: Array, values: Array) -> list[Array]:
    """Their size, between each two times."""
    if len(times) < 4:
        return [0 * values[0]] * (len(times) - 1)
    for order in range(1, 4):
        values = order * np.diff(values, axis=0) / (times[order:] - times[:-order])[:, None]
    sizes = list(np.abs(values))
    return [sizes[0], *sizes, sizes[-1]]
