"""Solves a plan on one grid: by a single exponential if the problem is linear, or else by splitting."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from engine.arrays import Array, require_finite
from engine.chain.generator import GridSystem
from engine.grids.differences import NATURAL
from engine.grids.interpolation import GridValues, Spliced, Surface, WeightedSum
from engine.grids.tensor import Grid
from engine.integrators.base import Stepper
from engine.integrators.implicit import Bdf2
from engine.problem import BSDE
from engine.progress import Progress
from engine.solvers.auto.planning.kinks import smoothed_terminal
from engine.solvers.auto.planning.plan import Plan
from engine.solvers.auto.refining.exponential import Accuracy, Exponential
from engine.solvers.auto.refining.steadying import Steadied, Upwinding
from engine.solvers.blas import single_threaded
from engine.solvers.marching import march, slice_count, stepper_for


@dataclass(frozen=True, eq=False)
class GridSolve:
    surface: Surface
    knocked_in: Surface | None
    axes: tuple[Array, ...]
    steps: int | None
    """None for a single exponential."""
    pieces: Sequence[GridValues] = ()
    """The values that were stepped, from time 0 on."""
    reached: float = 0.0
    """The earliest time at which they were still sound."""

    @property
    def size(self) -> int:
        return math.prod(map(len, self.axes))


def solve_grid(
    plan: Plan, refinement: Sequence[float], accuracy: Accuracy, progress: Progress | None = None
) -> GridSolve:
    """`refinement` has one entry for each axis."""
    bsde, schedule, refinement = plan.on_grid, plan.schedule(*refinement), plan.along_axes(refinement)
    grid = Grid([axis.nodes(m) for axis, m in zip(plan.axes, refinement, strict=True)], narrow=True)
    width = {1: 8, 2: 6, 3: 6}.get(grid.dimension, 4)
    with np.errstate(all="ignore"), single_threaded():
        sampler = plan.sampler(grid)
        terminal = np.concatenate([_terminal(part, plan, grid, refinement, accuracy) for part in bsde.parts])
        if sampler is not None:
            terminal = sampler.terminal(bsde, terminal)
        if plan.linear and (solve := _by_exponentials(bsde, grid, terminal, accuracy, width)):
            return solve
        stepper: Callable[[], Stepper] = stepper_for(bsde)
        if plan.steadied:
            upwinding = Upwinding(grid, terminal, accuracy.scale, plan, max(refinement))
            stepper = partial(
                Steadied, Bdf2 if plan.stiff else stepper_for(bsde), upwinding, checks_itself=plan.implicit
            )
        slices = min(2 * accuracy.slices(grid) - 1, slice_count(3 * len(terminal)))
        marched = march(
            bsde,
            grid,
            NATURAL,
            stepper,
            schedule,
            slices,
            terminal=terminal,
            sampler=sampler,
            width=width,
            watched=bsde.f.rates is None,  # the steppers are stable under a hedge's driver
            progress=progress,
        )
    surface = marched.surface
    pieces = surface.pieces if isinstance(surface, Spliced) else [surface]
    return GridSolve(surface, marched.knocked_in, grid.axes, schedule.steps, pieces, marched.reached)


def _by_exponentials(bsde: BSDE, grid: Grid, terminal: Array, accuracy: Accuracy, width: int) -> GridSolve | None:
    """None if the phi-functions do not converge."""

    def exponential(start: Array, stopped: Array | None) -> Exponential:
        matrix = GridSystem(bsde, grid, NATURAL, stopped=stopped).lending_matrix
        return Exponential(grid, matrix, start, stopped, bsde.maturity, accuracy, width)

    barrier = bsde.barrier
    if barrier is None:
        parts = [exponential(terminal, None)]
    elif not barrier.knocks_in:
        hit = barrier.hit(grid.points)
        parts = [exponential(np.where(hit, barrier.rebate, terminal), hit)]
    else:  # under one rate, and only then, a knock-in is the plain contract less a knock-out
        hit = barrier.hit(grid.points)
        parts = [exponential(terminal, None), exponential(np.where(hit, 0.0, terminal - barrier.rebate), hit)]
    if not all(part.converged for part in parts):
        return None
    if len(parts) == 1:
        return GridSolve(parts[0], None, grid.axes, None)
    return GridSolve(WeightedSum([1, -1], parts), parts[0], grid.axes, None)


def _terminal(bsde: BSDE, plan: Plan, grid: Grid, refinement: Sequence[float], accuracy: Accuracy) -> Array:
    points = grid.points
    raw = require_finite(bsde.terminal_at(points), points, "terminal")
    if not plan.smoothed:
        return raw
    precision = accuracy.phi / accuracy.scale
    smoothed = grid.flatten(
        smoothed_terminal(bsde, plan.axes, refinement, plan.smoothed, grid.unflatten(raw), precision)
    )
    if bsde.f.rates is not None:
        return smoothed
    if bsde.second_order or plan.fronts:
        return _without_overshoot(grid, raw, smoothed)
    # Smoothing overshoots a little beside a kink, which can take y to where a typed driver has no value.
    driver = bsde.gradient_driver(points, bsde.diffusion_at(bsde.maturity, points))
    return np.where(np.isfinite(driver(bsde.maturity, smoothed, np.zeros_like(points))), smoothed, raw)


def _without_overshoot(grid: Grid, raw: Array, smoothed: Array) -> Array:
    """Where a driver can turn the diffusion off, an overshoot would stay; ahead of a front it would grow."""
    low, high = raw.copy(), raw.copy()
    for axis in range(grid.dimension):
        lines = grid.lines(axis, raw)
        for own, beside in ((slice(1, None), slice(-1)), (slice(-1), slice(1, None))):
            for bound, pick in ((low, np.minimum), (high, np.maximum)):
                grid.lines(axis, bound)[:, own] = pick(grid.lines(axis, bound)[:, own], lines[:, beside])
    return np.clip(smoothed, low, high)
