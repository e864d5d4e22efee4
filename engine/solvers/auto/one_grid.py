"""Solves a plan on one grid: by a single exponential if the problem is linear, or else by splitting."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import dia_array

from engine.arrays import Array, require_finite
from engine.chain.generator import GridSystem
from engine.grids.differences import NATURAL
from engine.grids.interpolation import GridValues, Surface
from engine.grids.tensor import Grid
from engine.integrators.phi.auto import AutoEvaluator
from engine.integrators.phi.functions import phi
from engine.integrators.splitting import SplittingStepper
from engine.progress import Progress
from engine.solvers.auto.kinks import smoothed_terminal
from engine.solvers.auto.plan import Plan
from engine.solvers.blas import single_threaded
from engine.solvers.marching import Schedule, alive_part, march, slice_count

_SLICES = 25


@dataclass(frozen=True, eq=False)
class GridSolve:
    surface: Surface
    knocked_in: Surface | None
    axes: tuple[Array, ...]
    steps: int | None
    """None for a single exponential."""
    smooth: bool = True
    """False if the solution oscillates."""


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
        terminal = require_finite(bsde.terminal_at(grid.points), grid.points, "terminal")
        if plan.smoothed:
            terminal = grid.flatten(
                smoothed_terminal(bsde, plan.axes, refinement, plan.smoothed, grid.unflatten(terminal))
            )
        if plan.linear:
            stopped = None if bsde.barrier is None else bsde.barrier.hit(grid.points)
            matrix = GridSystem(bsde, grid, NATURAL, stopped=stopped).lending_matrix
            start = (
                terminal
                if bsde.barrier is None or stopped is None
                else np.where(stopped, bsde.barrier.rebate, terminal)
            )
            surface = _Exponential(grid, matrix, start, stopped, bsde.maturity, accuracy, width)
            if surface.converged:
                return GridSolve(surface, None, grid.axes, None)
        schedule = Schedule(bsde.maturity, round(plan.steps * max(refinement)), graded=True)
        slices = min(2 * _SLICES - 1, slice_count(3 * grid.size))
        marched = march(
            bsde, grid, NATURAL, SplittingStepper, schedule, slices, terminal=terminal, width=width, progress=progress
        )
    return GridSolve(marched.surface, marched.knocked_in, grid.axes, schedule.steps, marched.stable)


class _Exponential:
    """exp(τ·A)·G. Time 0 is worked out at once; the other times only if someone asks for them."""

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
        self._grid, self._terminal, self._stopped, self._maturity, self._width = (
            grid,
            terminal,
            stopped,
            maturity,
            width,
        )
        self._tolerance = accuracy.phi / accuracy.scale
        # Far nodes can hold values 10⁹ times the price; scaling makes the tolerance relative there.
        self._size = accuracy.scale + np.abs(terminal)
        rows = np.array([np.roll(self._size, offset) for offset in matrix.offsets])
        self._matrix = dia_array((matrix.data * (self._size / rows), matrix.offsets), shape=matrix.shape)
        self._count = max(4, min(_SLICES, slice_count(3 * grid.size)) // 4 * 4)
        final, self.converged = self._advanced(maturity, [1.0], self._tolerance)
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
                self._maturity / 16, [(k / early) ** 2 for k in range(early, 0, -1)], 10 * self._tolerance
            )
            rest = self._advanced(
                self._maturity, [(k / count) ** 2 for k in range(count - 1, early, -1)], 10 * self._tolerance
            )
        return self._surface(self.times, np.vstack([self._final, rest[0], first[0], self._terminal]))

    def _advanced(self, tau: float, shares: list[float], tolerance: float) -> tuple[Array, bool]:
        matrix, start = tau * self._matrix, self._terminal / self._size
        column = tuple(share * phi(1, share) for share in shares)
        change, converged = AutoEvaluator(matrix, 1).apply(column, matrix @ start, tolerance)
        return (start + change) * self._size, converged

    def _surface(self, times: Array, values: Array) -> GridValues:
        surface = GridValues(self._grid.axes, times, self._grid.unflatten(values), self._width)
        return surface if self._stopped is None else alive_part(surface, self._grid.unflatten(self._stopped))
