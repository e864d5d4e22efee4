"""Solves a plan on one grid: by a single exponential if the problem is linear, or else by splitting."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from scipy.sparse import dia_array

from engine.arrays import Array, require_finite
from engine.chain.generator import GridSystem
from engine.grids.differences import NATURAL
from engine.grids.interpolation import GridValues, Spliced, Surface, WeightedSum
from engine.grids.tensor import Grid
from engine.integrators.base import Stepper
from engine.integrators.phi.auto import AutoEvaluator
from engine.integrators.phi.functions import phi
from engine.problem import BSDE
from engine.progress import Progress
from engine.solvers.auto.planning.kinks import smoothed_terminal
from engine.solvers.auto.planning.plan import Plan
from engine.solvers.auto.refining.steadying import Steadied, Upwinding
from engine.solvers.blas import single_threaded
from engine.solvers.marching import alive_part, march, slice_count, stepper_for

_SLICES = 25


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


@dataclass(frozen=True)
class Accuracy:
    scale: float
    phi: float
    """The absolute error that an exponential may leave."""


def solve_grid(
    plan: Plan, refinement: Sequence[float], accuracy: Accuracy, progress: Progress | None = None
) -> GridSolve:
    """`refinement` has one entry for each axis."""
    bsde = plan.on_grid
    grid = Grid([axis.nodes(m) for axis, m in zip(plan.axes, refinement, strict=True)], narrow=True)
    width = {1: 8, 2: 6, 3: 6}.get(grid.dimension, 4)
    with np.errstate(all="ignore"), single_threaded():
        sampler = plan.sampler(grid)
        terminal = np.concatenate([_terminal(part, plan, grid, refinement) for part in bsde.parts])
        if sampler is not None:
            terminal = sampler.terminal(bsde, terminal)
        if plan.linear and (solve := _by_exponentials(bsde, grid, terminal, accuracy, width)):
            return solve
        schedule = plan.schedule(*refinement)
        stepper: Callable[[], Stepper] = stepper_for(bsde)
        if plan.steadied:
            upwinding = Upwinding(grid, terminal, accuracy.scale, plan.nonlinear, bsde)
            stepper = partial(Steadied, stepper_for(bsde), upwinding, checks_itself=plan.implicit)
        slices = min(2 * _SLICES - 1, slice_count(3 * len(terminal)))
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
            progress=progress,
        )
    surface = marched.surface
    pieces = surface.pieces if isinstance(surface, Spliced) else [surface]
    return GridSolve(surface, marched.knocked_in, grid.axes, schedule.steps, pieces, marched.reached)


def _by_exponentials(bsde: BSDE, grid: Grid, terminal: Array, accuracy: Accuracy, width: int) -> GridSolve | None:
    """None if the phi-functions do not converge."""

    def exponential(start: Array, stopped: Array | None) -> _Exponential:
        matrix = GridSystem(bsde, grid, NATURAL, stopped=stopped).lending_matrix
        return _Exponential(grid, matrix, start, stopped, bsde.maturity, accuracy, width)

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


def _terminal(bsde: BSDE, plan: Plan, grid: Grid, refinement: Sequence[float]) -> Array:
    points = grid.points
    raw = require_finite(bsde.terminal_at(points), points, "terminal")
    if not plan.smoothed:
        return raw
    smoothed = grid.flatten(smoothed_terminal(bsde, plan.axes, refinement, plan.smoothed, grid.unflatten(raw)))
    if bsde.f.rates is not None:
        return smoothed
    if bsde.second_order:
        return _without_overshoot(grid, raw, smoothed)
    # Smoothing overshoots a little beside a kink, which can take y to where a typed driver has no value.
    driver = bsde.gradient_driver(points, bsde.diffusion_at(bsde.maturity, points))
    return np.where(np.isfinite(driver(bsde.maturity, smoothed, np.zeros_like(points))), smoothed, raw)


def _without_overshoot(grid: Grid, raw: Array, smoothed: Array) -> Array:
    """Where a driver can turn the diffusion off, an overshoot would stay, on every grid alike."""
    low, high = raw.copy(), raw.copy()
    for axis in range(grid.dimension):
        lines = grid.lines(axis, raw)
        for own, beside in ((slice(1, None), slice(-1)), (slice(-1), slice(1, None))):
            for bound, pick in ((low, np.minimum), (high, np.maximum)):
                grid.lines(axis, bound)[:, own] = pick(grid.lines(axis, bound)[:, own], lines[:, beside])
    return np.clip(smoothed, low, high)


class _Exponential:
    """exp(τ·A)·G. Time 0 is worked out at once, the other times only if someone asks. Takes over `matrix`."""

    def __init__(
        self,
        grid: Grid,
        matrix: dia_array,
        terminal: Array,
        stopped: Array | None,
        maturity: float,
        accuracy: Accuracy,
        width: int,
    ) -> None:
        self._grid, self._terminal, self._stopped, self._width = grid, terminal, stopped, width
        self._tolerance = accuracy.phi / accuracy.scale
        # Far nodes can hold values 10⁹ times the price; scaling makes the tolerance relative there.
        self._size = accuracy.scale + np.abs(terminal)
        rows = self._size.take(np.arange(grid.size) - matrix.offsets[:, None], mode="clip")
        matrix.data *= maturity * self._size / rows
        self._matrix = matrix
        self._count = max(4, min(_SLICES, slice_count(3 * grid.size)) // 4 * 4)
        final, self.converged = self._advanced(matrix, [1.0], self._tolerance)
        self._start = self._surface(np.array([0.0, maturity]), np.array([final[0], terminal]))
        self.axes = self._start.axes
        self.times = maturity * (1 - (np.arange(self._count, -1, -1) / self._count) ** 2)
        self.nbytes = 8 * grid.size * (self._count + 5 + len(matrix.offsets))
        self._final = final

    def jet(self, t: Array, points: Array, order: int) -> list[Array]:
        return (self._history if t.any() else self._start).jet(t, points, order)

    @cached_property
    def _history(self) -> GridValues:
        count, early = self._count, self._count // 4
        with np.errstate(all="ignore"), single_threaded():
            # One Krylov space serves times within a factor of about sixteen.
            first = self._advanced(
                self._matrix / 16, [(k / early) ** 2 for k in range(early, 0, -1)], 10 * self._tolerance
            )
            rest = self._advanced(
                self._matrix, [(k / count) ** 2 for k in range(count - 1, early, -1)], 10 * self._tolerance
            )
        return self._surface(self.times, np.vstack([self._final, rest[0], first[0], self._terminal]))

    def _advanced(self, matrix: dia_array, shares: list[float], tolerance: float) -> tuple[Array, bool]:
        start = self._terminal / self._size
        column = tuple(share * phi(1, share) for share in shares)
        change, converged = AutoEvaluator(matrix, 1).apply(column, matrix @ start, tolerance)
        return (start + change) * self._size, converged

    def _surface(self, times: Array, values: Array) -> GridValues:
        surface = GridValues(self._grid.axes, times, self._grid.unflatten(values), self._width)
        return surface if self._stopped is None else alive_part(surface, self._grid.unflatten(self._stopped))
