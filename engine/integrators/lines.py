"""An equation linearised about some values, as weights along each axis and between states, and solves with it."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.linalg import lapack
from scipy.sparse import sparray

from engine.arrays import Array
from engine.grids.differences import add_diagonal, along_axis, as_matrix
from engine.grids.tensor import Grid
from engine.integrators.linear import Solve, sparse_solver, tridiagonal_solver
from engine.kernels.kernel import compiled
from engine.kernels.loops.lines import bundles, factor_lines, solve_lines
from engine.kernels.sharing import in_parts

_ALL_FREE = np.empty(0, bool)


@dataclass(frozen=True, eq=False)
class Linearised:
    """A matrix A near the Jacobian. Cross terms are left out of it, and as a rule so are jumps."""

    grid: Grid
    lines: list[Array]
    """For each axis, the weights of the nodes −1, 0, 1 (and at a wall 2) places along."""
    across: Array | None = None
    """Indexed by the state, the state that it looks at, and the node, or one for all nodes."""
    jumps: sparray | None = None
    """Their whole block, on a single axis where they are too frequent to be left out."""

    @property
    def factors(self) -> int:
        """How many solves in a row stand in for one with the whole of A. With one, the solve is exact."""
        return 1 if len(self.lines) == 1 else len(self.lines) + (self.across is not None)

    @property
    def growth(self) -> float:
        """The fastest rate at which A raises a constant."""
        return float(self.times(np.ones(self.lines[0].shape[1])).max())

    def times(self, u: Array) -> Array:
        product = along_axis(self.lines[0], self.grid.strides[0], u)
        for bands, stride in zip(self.lines[1:], self.grid.strides[1:], strict=True):
            along_axis(bands, stride, u, plus=product)
        if self.across is not None:
            product += (self.across * u.reshape(len(self.across), -1)).sum(axis=1).ravel()
        return product if self.jumps is None else product + self.jumps @ u

    def solver(self, gamma: float, free: Array | None = None) -> Solve:
        """b ↦ (I − γ·A)⁻¹·b, a factor at a time. The rows of A that are not `free` are taken as zero."""
        across = self.across
        if self.jumps is not None:
            return self._whole_solver(gamma, free)
        if across is not None and free is not None:
            across = across * free.reshape(len(across), 1, -1)
        if across is not None and len(self.lines) == 1:
            return _interleaved_solver(self.lines[0] if free is None else self.lines[0] * free, across, gamma)
        solvers = [line_solver(self.grid, axis, bands, gamma, free) for axis, bands in enumerate(self.lines)]
        if across is not None:
            solvers.append(_state_solver(across, gamma))

        def solve(b: Array) -> Array:
            b = np.array(b, dtype=float)
            for factor in solvers:
                b = factor(b)
            return b

        return solve

    def _whole_solver(self, gamma: float, free: Array | None) -> Solve:
        (bands,), size = self.lines, self.grid.size
        stencil = dict(enumerate(bands, start=-1))
        for shift in range(1 - len(self.across), len(self.across)) if self.across is not None else ():
            rates = np.broadcast_to(self.across, (*self.across.shape[:2], size)).diagonal(shift).T  # type: ignore[union-attr, arg-type]
            add_diagonal(stencil, shift * size, np.pad(rates, ((max(-shift, 0), max(shift, 0)), (0, 0))).ravel())
        matrix = as_matrix(stencil) + self.jumps
        return sparse_solver(matrix if free is None else matrix * free[:, None], gamma)


def line_solver(grid: Grid, axis: int, bands: Array, gamma: float, free: Array | None = None) -> Solve:
    """b ↦ (I − γ·A)⁻¹·b, where `bands` holds the weights of A along one axis. It may overwrite b."""
    size, line = bands.shape[1], (grid.shape[axis], grid.strides[axis])
    if compiled(factor_lines):
        factors, count, doubts = np.empty((3, size)), bundles(size, *line), []
        given = np.ascontiguousarray(bands), gamma, _ALL_FREE if free is None else free
        in_parts(lambda first, last: doubts.append(factor_lines(*given, factors, *line, first, last)), count, size)

        def solve(b: Array) -> Array:
            in_parts(partial(solve_lines, factors, b, *line), count, size)
            return b

        if not any(doubts):
            return solve
    return _swapping_solver(grid, axis, bands if free is None else bands * free, gamma)


def _swapping_solver(grid: Grid, axis: int, bands: Array, gamma: float) -> Solve:
    """By LAPACK, which swaps rows where a pivot is small. All the lines make one system."""
    length, stride = grid.shape[axis], grid.strides[axis]
    if stride == 1 and len(bands) == 3:
        rows = -gamma * bands
        return tridiagonal_solver(rows[0, 1:], rows[1] + 1, rows[2, :-1])
    rows = np.multiply(bands.reshape(len(bands), -1, length, stride).swapaxes(2, 3), -gamma, order="C")
    lower, diagonal, upper, *beyond = rows.reshape(len(bands), -1)
    if beyond:  # a wall's row reaches two nodes along
        storage = np.array([0 * lower, np.roll(beyond[0], 2), np.roll(upper, 1), diagonal + 1, np.roll(lower, -1)])
        factors, pivots, _ = lapack.dgbtrf(storage, 1, 2)
    else:
        solve = tridiagonal_solver(lower[1:], diagonal + 1, upper[:-1])

    def solve_lined_up(b: Array) -> Array:
        lined_up = grid.lines(axis, b).swapaxes(1, 2).ravel()
        solved = lapack.dgbtrs(factors, 1, 2, lined_up, pivots)[0] if beyond else solve(lined_up)
        return solved.reshape(-1, stride, length).swapaxes(1, 2).ravel()

    return solve_lined_up


def _state_solver(across: Array, gamma: float) -> Solve:
    count = len(across)
    matrices = np.eye(count) - gamma * across.transpose(2, 0, 1)
    try:
        inverse = np.linalg.inv(matrices).transpose(1, 2, 0)
    except np.linalg.LinAlgError:
        return lambda b: np.full_like(b, np.nan)
    return lambda b: (inverse * b.reshape(count, -1)).sum(axis=1).ravel()


def _interleaved_solver(bands: Array, across: Array, gamma: float) -> Solve:
    """With the states of each node side by side, one axis and the rates make a narrow band."""
    count, size = len(across), bands.shape[1]
    below, above = count, count * (len(bands) - 2)
    storage = np.zeros((2 * below + above + 1, size), order="F")
    middle = below + above
    for step, weights in enumerate(-gamma * bands.reshape(len(bands), count, -1).swapaxes(1, 2), start=-1):
        storage[middle - step * count] = np.roll(weights.ravel(), step * count)
    storage[middle] += 1
    states = np.arange(count)
    storage.T.reshape(-1, count, len(storage))[:, states, middle + states[:, None] - states] -= (
        gamma * across.transpose(2, 0, 1)
    )
    factors, pivots, _ = lapack.dgbtrf(storage, below, above, overwrite_ab=True)

    def solve(b: Array) -> Array:
        solved = lapack.dgbtrs(factors, below, above, b.reshape(count, -1).T.ravel(), pivots)[0]
        return solved.reshape(-1, count).T.ravel()

    return solve
