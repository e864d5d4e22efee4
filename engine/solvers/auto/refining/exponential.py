"""A linear problem on one grid, as a matrix exponential."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import dia_array

from engine.arrays import Array
from engine.grids.interpolation import GridValues
from engine.grids.tensor import Grid
from engine.integrators.phi.auto import AutoEvaluator
from engine.integrators.phi.functions import phi
from engine.solvers.blas import single_threaded
from engine.solvers.marching import alive_part, slice_count

_SLICES = 25
_DOUBLINGS = 10


@dataclass(frozen=True)
class Accuracy:
    scale: float
    phi: float
    """The absolute error that an exponential may leave."""

    def slices(self, grid: Grid) -> int:
        """How many times to keep. Cubics run between them, and in one dimension they are held to the tolerance."""
        return _SLICES if grid.dimension > 1 else round(min(max(0.36 * (self.scale / self.phi) ** 0.25, _SLICES), 100))


class Exponential:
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
        self._count = max(4, min(accuracy.slices(grid), slice_count(3 * grid.size)) // 4 * 4)
        final, self.converged = self._advanced(matrix, [1.0], self._tolerance)
        self._start = self._surface(np.array([0.0, maturity]), np.array([final[0], terminal]))
        self.axes = self._start.axes
        left = (np.arange(self._count + 1) / self._count) ** 2
        # In one dimension factorising is cheap, so the steps can double along with the time left.
        each = round(self._count / _DOUBLINGS + 0.2)
        self._doubling = [(0.5 ** min(k, _DOUBLINGS - 1) / each, each) for k in range(_DOUBLINGS, 0, -1)]
        if grid.dimension == 1:
            left = np.cumsum([0, *(step for step, count in self._doubling for _ in range(count))])
        self.times = maturity * (1 - left[::-1] / left[-1])
        self.nbytes = 8 * grid.size * (len(left) + 4 + len(matrix.offsets))
        self._final = final

    def in_state(self, state: int) -> "Exponential":
        return self  # a problem with states is stepped instead

    def jet(self, t: Array, points: Array, order: int) -> list[Array]:
        return (self._history if t.any() else self._start).jet(t, points, order)

    @cached_property
    def _history(self) -> GridValues:
        with np.errstate(all="ignore"), single_threaded():
            between = self._stepped() if self._grid.dimension == 1 else self._from_two_spaces()
        return self._surface(self.times, np.vstack([self._final, *between, self._terminal]))

    def _stepped(self) -> list[Array]:
        values, column = [self._terminal / self._size], (phi(1, 1.0),)
        for step, count in self._doubling:
            evaluator = AutoEvaluator(matrix := self._matrix * step, count)
            for _ in range(count):
                values.append(values[-1] + evaluator.apply(column, matrix @ values[-1], self._tolerance)[0][0])
        return [own * self._size for own in values[-2:0:-1]]

    def _from_two_spaces(self) -> list[Array]:
        """One Krylov space serves times within a factor of about sixteen."""
        count, early, tolerance = self._count, self._count // 4, 10 * self._tolerance
        first = self._advanced(self._matrix / 16, [(k / early) ** 2 for k in range(early, 0, -1)], tolerance)
        rest = self._advanced(self._matrix, [(k / count) ** 2 for k in range(count - 1, early, -1)], tolerance)
        return [rest[0], first[0]]

    def _advanced(self, matrix: dia_array, shares: list[float], tolerance: float) -> tuple[Array, bool]:
        start = self._terminal / self._size
        column = tuple(share * phi(1, share) for share in shares)
        change, converged = AutoEvaluator(matrix, 1).apply(column, matrix @ start, tolerance)
        return (start + change) * self._size, converged

    def _surface(self, times: Array, values: Array) -> GridValues:
        surface = GridValues(self._grid.axes, times, self._grid.unflatten(values), self._width)
        return surface if self._stopped is None else alive_part(surface, self._grid.unflatten(self._stopped))
