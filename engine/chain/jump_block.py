"""Jumps on a grid: the block rate·(W − I) of the generator, where W takes u to E[u(to)]."""

from functools import cached_property

import numpy as np
from scipy.sparse import csr_array, diags_array, eye_array, kron

from engine.arrays import Array, require_finite
from engine.constraints.barrier import Barrier
from engine.grids.landing import cubic_weights, moved_axes, reading_matrix, reading_weights
from engine.grids.tensor import Grid
from engine.terms.jumps import Jumps

_MOST_SIZES = 600
_MOST_ROWS = 1000
"""E[u(to)] under a continuous law is smoother than u, so on a longer axis it is worked out at this many nodes."""
_MOST_WATCHED = 256  # nodes whose landings are compared from one time to the next
_CHUNK = 400_000  # landings handled at once


class JumpBlock:
    """W is made once, and again only if the landings turn out to move with time."""

    def __init__(self, jumps: Jumps, grid: Grid, barrier: Barrier | None) -> None:
        self._jumps, self._grid = jumps, grid
        self._barrier = None if barrier is None or barrier.knocks_in else barrier
        # The rule is refined with the grid, so that comparing grids shows its error too.
        self._sizes, self._chances = jumps.law.rule(min(round(20 * max(grid.shape) ** 0.4), _MOST_SIZES))
        likely = np.interp([0.03, 0.4, 0.97], np.cumsum(self._chances), np.arange(len(self._sizes))).round()
        self._trials = self._sizes if len(self._sizes) < 9 else self._sizes[likely.astype(int)]
        # Steps of the golden ratio spread over every axis, where even steps could keep to one line.
        scattered = (np.arange(_MOST_WATCHED) * 0.6180339887498949 % 1 * grid.size).astype(int)
        self._watched = grid.points if grid.size <= _MOST_WATCHED else grid.points[scattered]
        self._time, self._watched_landings = np.nan, np.empty(0)

    def rate(self, t: float) -> Array:
        self._move_to(t)
        return self._rate

    def value(self, t: float, u: Array) -> Array:
        return self.rate(t) * (self._landings.expected(u) - u)

    def landings(self, t: float, u: Array) -> tuple[Array, Array]:
        """For each size of jump, its rate and the value that it lands on."""
        return self._chances[:, None] * self.rate(t), self._landings.each(u)

    def matrix(self, t: float) -> csr_array:
        """The block itself. Jumps past a knock-out barrier leave the grid."""
        return csr_array(diags_array(self.rate(t)) @ (self._landings.whole() - eye_array(self._grid.size)))

    def _move_to(self, t: float) -> None:
        if t == self._time:
            return
        self._time, self._rate = t, self._jumps.rate_at(t, self._grid.points)
        watched = self._try(t, self._watched)
        if watched.shape != self._watched_landings.shape or not _same(watched, self._watched_landings):
            self._watched_landings, landed = watched, self._try(t, self._grid.points)
            self._landings = _Landings(self._jumps, t, self._grid, self._barrier, self._sizes, self._chances, landed)

    def _try(self, t: float, points: Array) -> Array:
        return self._jumps.landing(t, np.tile(points, (len(self._trials), 1)), np.repeat(self._trials, len(points)))


class _Landings:
    """Where the jumps move one coordinate, and alike on every line along it, one line's matrices serve them all."""

    def __init__(
        self, jumps: Jumps, t: float, grid: Grid, barrier: Barrier | None, sizes: Array, chances: Array, trials: Array
    ) -> None:
        self._jumps, self._t, self._grid, self._barrier = jumps, t, grid, barrier
        self._sizes, self._chances = sizes, chances
        self._moved = moved_axes(grid, trials) or [0]
        self._length, self._stride, self._starts = grid.size, 1, grid.points
        axis = self._moved[0]
        shown = [trials[:, axis], *([] if barrier is None else [barrier.hit(trials).astype(float)])]
        lines = [grid.lines(axis, part).reshape(len(trials) // grid.size, -1, *self._line(axis)) for part in shown]
        self._on_a_line = len(self._moved) == 1 and all(_same(part, part[:, :1, :, :1]) for part in lines)
        if self._on_a_line:
            self._length, self._stride = self._line(axis)
            self._starts = grid.points[self._stride * np.arange(self._length)]

    def _line(self, axis: int) -> tuple[int, int]:
        return self._grid.shape[axis], self._grid.strides[axis]

    def expected(self, u: Array) -> Array:
        matrix, paid, spread = self._mean
        columns = matrix @ self._columns(u) + paid[:, None]
        return self._flat(columns if spread is None else spread @ columns)[0]

    def each(self, u: Array) -> Array:
        matrix, paid = self._every
        return self._flat(matrix @ self._columns(u) + paid[:, None])

    def whole(self) -> csr_array:
        matrix, _, spread = self._mean
        block = csr_array(matrix if spread is None else spread @ matrix)
        before = self._grid.size // (self._length * self._stride)
        return csr_array(kron(kron(eye_array(before), block), eye_array(self._stride)))

    def _columns(self, u: Array) -> Array:
        return u.reshape(-1, self._length, self._stride).swapaxes(0, 1).reshape(self._length, -1)

    def _flat(self, columns: Array) -> Array:
        blocks = columns.reshape(len(columns) // self._length, self._length, -1, self._stride)
        return blocks.swapaxes(1, 2).reshape(len(blocks), -1)

    def _read(self, starts: Array, sizes: Array) -> tuple[Array, Array, Array]:
        """For each size and then each start: the nodes read, their weights, and the rebate paid instead."""
        points = np.tile(starts, (len(sizes), 1))
        landed = self._jumps.landing(self._t, points, np.repeat(sizes, len(starts)))
        require_finite(landed, points, "jumps.to")
        if self._on_a_line:
            indices, weights = cubic_weights(self._grid.axes[self._moved[0]], landed[:, self._moved[0]])
        else:
            indices, weights = reading_weights(self._grid, landed, self._moved)
        if self._barrier is None:
            return indices, weights, np.zeros(len(points))
        hit = self._barrier.hit(landed)
        return indices, weights * ~hit, self._barrier.rebate * hit

    @cached_property
    def _every(self) -> tuple[csr_array, Array]:
        indices, weights, paid = self._read(self._starts, self._sizes)
        return reading_matrix(indices, weights, self._length), paid

    @cached_property
    def _mean(self) -> tuple[Array | csr_array, Array, csr_array | None]:
        """W at some of the starts, the rebate's part, and what spreads the result to the others."""
        starts, length, spread = self._starts, self._length, None
        continuous = self._on_a_line and len(self._sizes) > 40
        if continuous and length > 2 * _MOST_ROWS:
            kept = np.linspace(0, length - 1, _MOST_ROWS).round().astype(int)
            nodes = self._grid.axes[self._moved[0]]
            starts, spread = starts[kept], reading_matrix(*cubic_weights(nodes[kept], nodes), _MOST_ROWS)
        dense, count = continuous and length <= 2 * _MOST_ROWS, len(starts)
        matrix, paid = np.zeros((count, length)) if dense else csr_array((count, length)), np.zeros(count)
        for part in np.array_split(np.arange(len(self._sizes)), min(len(self._sizes) * count // _CHUNK + 1, 40)):
            indices, weights, rebates = self._read(starts, self._sizes[part])
            weights *= np.repeat(self._chances[part], count)
            rows = np.broadcast_to(np.tile(np.arange(count), len(part)), indices.shape).ravel()
            if dense:
                matrix += np.bincount(rows * length + indices.ravel(), weights.ravel(), matrix.size).reshape(count, -1)
            else:
                matrix += csr_array((weights.ravel(), (rows, indices.ravel())), shape=matrix.shape)
            paid += self._chances[part] @ rebates.reshape(len(part), count)
        return matrix, paid, spread


def _same(one: Array, other: Array) -> bool:
    return bool((np.abs(one - other) <= 1e-11 * np.abs(one)).all())
