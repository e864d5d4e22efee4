"""Jumps on a grid: the block rate·(W − I) of the generator, where W takes u to E[u(to)]."""

from contextlib import suppress
from typing import NamedTuple, cast

import numpy as np
from scipy.sparse import csr_array, diags_array, eye_array

from engine.arrays import Array
from engine.chain.landings import AlongAxes, FromPoints, landings_on
from engine.constraints.barrier import Barrier
from engine.grids.tensor import Grid
from engine.terms.jumps import Jumps

NO_TIME = cast(float, object())
"""Any use of it is an error, so whatever is worked out from it holds at all times."""


class Cells(NamedTuple):
    """Points round the nodes beside a switch, the node that each counts towards, and its share there."""

    points: Array
    owners: Array
    shares: Array


class JumpBlock:
    """W is made once, and again whenever a landing moves with time. The nodes of `cells` take averages."""

    def __init__(self, jumps: Jumps, grid: Grid, barrier: Barrier | None, cells: Cells | None = None) -> None:
        self._jumps, self._grid, self._cells = jumps, grid, cells
        self._barrier = None if barrier is None or barrier.knocks_in else barrier
        self._time, self.steady = np.nan, False
        self._made: list[AlongAxes | FromPoints] = []
        self._matrix: tuple[object, Array, csr_array] | None = None
        with suppress(Exception):  # whatever a function raises on it; a real fault comes again at a real time
            self._made, self.steady = self._landings_at(NO_TIME), True

    def rate(self, t: float) -> Array:
        self._move_to(t)
        return self._rate

    def value(self, t: float, u: Array) -> Array:
        value = self.rate(t) * (self._made[0].expected(u) - u)
        if self._cells is not None and isinstance(beside := self._made[-1], FromPoints):
            owners, value[self._cells.owners] = self._cells.owners, 0
            value += np.bincount(owners, self._cell_rate * (beside.expected(u) - beside.at_starts @ u), len(u))
        return value

    def landings(self, t: float, u: Array) -> tuple[Array, Array]:
        """For each size of jump, its rate and the value that it lands on."""
        return self.rate(t) * self._made[0].chances, self._made[0].each(u)

    def matrix(self, t: float) -> csr_array:
        """The block itself. Jumps past a knock-out barrier leave the grid."""
        rate, size = self.rate(t), self._grid.size
        if self._matrix is None or self._matrix[0] is not self._made or not np.array_equal(self._matrix[1], rate):
            block = diags_array(rate) @ (self._made[0].whole() - eye_array(size))
            if self._cells is not None and isinstance(beside := self._made[-1], FromPoints):
                owners = self._cells.owners
                shares = csr_array((self._cell_rate, (owners, np.arange(len(owners)))), shape=(size, len(owners)))
                others = diags_array(1.0 - np.isin(np.arange(size), owners))
                block = others @ block + shares @ (beside.whole() - beside.at_starts)
            self._matrix = self._made, rate, csr_array(block)
        return self._matrix[2]

    def _move_to(self, t: float) -> None:
        if t == self._time:
            return
        self._time, self._rate = t, self._jumps.rate_at(t, self._grid.points)
        if self._cells is not None:
            self._cell_rate = self._cells.shares * self._jumps.rate_at(t, self._cells.points)
        if not self.steady:
            made = self._landings_at(t)
            if [own.signature for own in made] != [own.signature for own in self._made]:
                self._made = made

    def _landings_at(self, t: float) -> list[AlongAxes | FromPoints]:
        made = [landings_on(self._grid, self._jumps, t, self._barrier)]
        if self._cells is not None:
            made.append(FromPoints(self._jumps, t, self._grid, self._barrier, self._cells.points))
        return made
