"""W, which takes a grid's values u to E[u(to)]: an axis at a time where the jumps allow, or else point by point."""

from collections.abc import Iterator, Sequence
from functools import cached_property, reduce
from hashlib import blake2b

import numpy as np
from scipy.sparse import csr_array, eye_array, kron, vstack

from engine.arrays import Array, require_finite
from engine.chain.jump_sizes import Sizes, size_count, sizes_from
from engine.constraints.barrier import Barrier
from engine.grids.landing import moved_axes, reading_matrix, reading_weights
from engine.grids.tensor import Grid
from engine.terms.jumps import Jumps, Landing

_CHUNK = 1_500_000  # weights made at once
_LONGEST_DENSE = 2000
_MOST_ROWS = 1000
"""A smooth E[u(to)] is worked out at only this many nodes of a longer axis."""


class FromPoints:
    """Jumps from any `starts`, a matrix row for each. Those past the barrier are paid its rebate instead."""

    def __init__(
        self, jumps: Jumps, t: float, grid: Grid, barrier: Barrier | None, starts: Array, count: int = 0
    ) -> None:
        self._jumps, self._t, self._grid, self._barrier, self._starts = jumps, t, grid, barrier, starts
        self.sizes = sizes_from(starts, jumps, t, barrier, count or size_count(grid.shape))
        digest, moved = blake2b(), set[int]()
        for _, points, landed in self._landed(1):
            digest.update(np.ascontiguousarray(landed).data)
            moved.update(moved_axes(grid, points, landed))
        self.signature, self._moved = digest.digest(), sorted(moved)

    @property
    def chances(self) -> Array:
        return self.sizes.chances

    def expected(self, u: Array) -> Array:
        """`u` may have a column for each of several lines, as may that of `each`."""
        matrix, paid = self._mean
        return np.asarray(((matrix @ u).T + paid).T)

    @cached_property
    def at_starts(self) -> csr_array:
        """Reads the starts as the landings are read."""
        return reading_matrix(*reading_weights(self._grid, self._starts, self._moved), self._grid.size)

    def each(self, u: Array) -> Array:
        """A row for each size."""
        matrix, paid = self.every
        return ((matrix @ u).T + paid).T.reshape(len(self.chances), len(self._starts), *u.shape[1:])

    def whole(self) -> csr_array:
        return csr_array(self._mean[0])

    def _landed(self, weights_each: int) -> Iterator[tuple[slice, Array, Array]]:
        """Some of the starts at a time: which, and the two ends of their jumps of every size."""
        values, step = self.sizes.values, max(_CHUNK // (len(self.chances) * weights_each), 1)
        for rows in (slice(first, first + step) for first in range(0, len(self._starts), step)):
            points, sizes = Sizes(values if values.shape[1] == 1 else values[:, rows], values).pairs(self._starts[rows])
            yield rows, points, require_finite(self._jumps.landing(self._t, points, sizes), points, "jumps.to")

    def _read(self, landed: Array) -> tuple[Array, Array, Array]:
        """For each landing: the nodes read, their weights, and the rebate paid instead."""
        indices, weights = reading_weights(self._grid, landed, self._moved)
        if self._barrier is None:
            return indices, weights, np.zeros(len(landed))
        hit = self._barrier.hit(landed)
        return indices, weights * ~hit, self._barrier.rebate * hit

    @cached_property
    def every(self) -> tuple[csr_array, Array]:
        """A row for each size and then each start."""
        blocks, paid = [], []
        pieces = len(self.chances) * len(self._starts) * 4 ** len(self._moved) // _CHUNK + 1
        for sizes in np.array_split(self.sizes.values, min(pieces, len(self.chances))):
            *reading, rebates = self._read(self._jumps.landing(self._t, *Sizes(sizes, sizes).pairs(self._starts)))
            blocks.append(reading_matrix(reading[0], reading[1], self._grid.size))
            paid.append(rebates)
        return vstack(blocks, format="csr"), np.concatenate(paid)

    @cached_property
    def _mean(self) -> tuple[Array | csr_array, Array]:
        blocks, paid, size = [], [], self._grid.size
        dense = self._grid.dimension == 1 and size <= _LONGEST_DENSE and len(self.chances) > 40
        for rows, _, landed in self._landed(4 ** len(self._moved)):
            indices, weights, rebates = self._read(landed)
            count = len(landed) // len(self.chances)
            chances = np.broadcast_to(self.chances, (len(self.chances), len(self._starts)))[:, rows].ravel()
            places = np.broadcast_to(np.arange(len(landed)) % count, indices.shape).ravel(), indices.ravel()
            if dense:
                block = np.bincount(places[0] * size + places[1], (weights * chances).ravel(), count * size)
                blocks.append(block.reshape(count, size))
            else:
                blocks.append(
                    csr_array(((weights * chances).ravel(), np.array(places, np.int32)), shape=(count, size)).copy()
                )
            paid.append((chances * rebates).reshape(-1, count).sum(axis=0))
        return np.vstack(blocks) if dense else vstack(blocks, format="csr"), np.concatenate(paid)


class AlongAxes:
    """Each coordinate lands by itself and the size alone, so one line's matrices serve all the lines of its axis."""

    def __init__(self, jumps: Jumps, t: float, grid: Grid, barrier: Barrier | None, moved: Sequence[int]) -> None:
        self._grid, count = grid, size_count(grid.shape)
        self._lines: dict[int, FromPoints] = {}
        self._spread: csr_array | None = None
        for axis in moved:
            line, own = Grid([starts := grid.axes[axis]]), _OnALine(jumps, grid.points[0], axis)
            smooth = len(moved) == 1 and barrier is None and own.known and not own.switches
            if smooth and len(starts) > 2 * _MOST_ROWS and jumps.law.panels(1) is not None:
                starts = starts[np.linspace(0, len(starts) - 1, _MOST_ROWS).round().astype(int)]
                self._spread = reading_matrix(*reading_weights(Grid([starts]), line.points, [0]), _MOST_ROWS)
            self._lines[axis] = FromPoints(own.jumps, t, line, barrier and own.seen(barrier), starts[:, None], count)
        self.signature = b"".join(bytes([axis]) + line.signature for axis, line in self._lines.items())

    @property
    def shares_sizes(self) -> bool:
        """Whether the axes agree on the sizes, which they do not if a landing breaks at sizes of its own."""
        first, *rest = (line.sizes.values for line in self._lines.values())
        return all(first.shape[1] == 1 and np.array_equal(first, own) for own in rest)

    @cached_property
    def chances(self) -> Array:
        axis, line = next(iter(self._lines.items()))
        return line.chances if line.chances.shape[1] == 1 else self._grid.spread(axis, line.chances)

    def expected(self, u: Array) -> Array:
        (axis, line), *others = self._lines.items()
        if others:
            return np.asarray(sum(chance * own for chance, own in zip(self.chances, self._each(u), strict=True)))
        return self._flat(axis, self._filled(line.expected(self._columns(axis, u))))

    def each(self, u: Array) -> Array:
        (axis, line), *others = self._lines.items()
        if others:
            return np.array(list(self._each(u)))
        columns = line.each(self._columns(axis, u))
        return self._flat(axis, columns if self._spread is None else np.array([*map(self._filled, columns)]))

    def whole(self) -> csr_array:
        (axis, line), *others = self._lines.items()
        if not others:
            return self._on_grid(axis, self._filled(line.whole()))
        terms = ([self._on_grid(*pair) for pair in matrices.items()] for matrices in self._by_size)
        products = (reduce(lambda left, right: left @ right, factors) for factors in terms)
        return csr_array(sum(chance * own for chance, own in zip(self.chances[:, 0], products, strict=True)))

    @cached_property
    def _by_size(self) -> list[dict[int, csr_array]]:
        shape, lines = self._grid.shape, self._lines.items()
        return [
            {axis: line.every[0][size * shape[axis] : (size + 1) * shape[axis]] for axis, line in lines}
            for size in range(len(self.chances))
        ]

    def _each(self, u: Array) -> Iterator[Array]:
        for matrices in self._by_size:
            values = u
            for axis, matrix in matrices.items():
                values = self._flat(axis, matrix @ self._columns(axis, values))
            yield values

    def _filled(self, rows: Array) -> Array:
        return rows if self._spread is None else self._spread @ rows

    def _on_grid(self, axis: int, block: csr_array) -> csr_array:
        stride = self._grid.strides[axis]
        before = self._grid.size // (self._grid.shape[axis] * stride)
        return csr_array(kron(kron(eye_array(before), block), eye_array(stride)))

    def _columns(self, axis: int, u: Array) -> Array:
        return self._grid.lines(axis, u).swapaxes(0, 1).reshape(self._grid.shape[axis], -1)

    def _flat(self, axis: int, columns: Array) -> Array:
        blocks = columns.reshape(*columns.shape[:-1], -1, self._grid.strides[axis])
        return blocks.swapaxes(-3, -2).reshape(*columns.shape[:-2], -1)


class _OnALine(Landing):
    """One coordinate's jumps, along the line through `base`."""

    def __init__(self, jumps: Jumps, base: Array, axis: int) -> None:
        self._whole, self._base, self._axis = jumps, base, axis
        self.known = isinstance(jumps.to, Landing)
        self.switches = tuple(switch.through(self._points) for switch in getattr(jumps.to, "switches", ()))
        self.jumps = Jumps(0, self if self.known else self.__call__, jumps.law)

    def __call__(self, t: float, x: Array, sizes: Array) -> Array:
        return self._whole.landing(t, self._points(x), sizes)[:, self._axis, None]

    def seen(self, barrier: Barrier) -> Barrier:
        return barrier.through(self._points)

    def _points(self, along: Array) -> Array:
        points = np.tile(self._base[:, None], len(along)).T
        points[:, self._axis] = along[:, 0]
        return points


def landings_on(grid: Grid, jumps: Jumps, t: float, barrier: Barrier | None) -> AlongAxes | FromPoints:
    moved = separate_axes(grid, jumps, t, barrier)
    if moved is not None and (along := AlongAxes(jumps, t, grid, barrier, moved)).shares_sizes:
        return along
    return FromPoints(jumps, t, grid, barrier, grid.points)


def separate_axes(grid: Grid, jumps: Jumps, t: float, barrier: Barrier | None) -> Sequence[int] | None:
    """The axes that the jumps move along, if none of them feels another. A function is tried on every node and size."""

    def alone(axis: int, values: Array) -> bool:
        lines = grid.lines(axis, values)
        return bool((np.abs(lines - lines[:1, :, :1]) <= 1e-11 * np.abs(lines)).all())

    if grid.dimension == 1:
        return [0]
    moved = jumps.to.separate(grid.dimension) if isinstance(jumps.to, Landing) else None
    if moved is None:
        found = set[int]()
        for size in jumps.law.rule(size_count(grid.shape))[0]:
            landed = jumps.landing(t, grid.points, np.full(grid.size, size))
            found.update(own := moved_axes(grid, grid.points, landed))
            if not all(alone(axis, landed[:, axis]) for axis in own):
                return None
        moved = sorted(found)
    moved = moved or [0]
    return moved if barrier is None or (len(moved) == 1 and alone(moved[0], barrier.underlying(grid.points))) else None
