"""Three-point difference operators on a tensor grid, assembled straight into diagonal storage."""

from functools import cached_property, partial
from itertools import combinations, product
from typing import Any

import numpy as np
from scipy.sparse import dia_array

from engine.arrays import Array
from engine.grids.tensor import Grid
from engine.kernels.kernel import compiled
from engine.kernels.loops import differences as loops
from engine.kernels.loops.lines import add_along
from engine.kernels.sharing import in_parts
from engine.parameters import choice

BOUNDARY = choice(
    "boundary",
    "Boundary",
    "frozen: no derivative across the edge, as in the paper. linear: the solution runs on straight.",
    ["linear", "frozen"],
)

NATURAL = "natural"
"""The automatic method's boundary: `linear`, but with no cross terms on an edge, where they would make
the operator non-elliptic, and of second order on a lower edge that the diffusion itself cannot cross."""

Stencil = dict[int, Array]
"""A matrix by its diagonals: stencil[k][i] is the entry in row i and column i + k."""


def axis_weights(nodes: Array, boundary: str) -> tuple[Array, Array]:
    """The weights of the node before, the node itself and the node after in the first and second derivative."""
    gaps = nodes[1:] - nodes[:-1]
    before, after = gaps[:-1], gaps[1:]
    first, second = np.zeros((2, 3, len(nodes)))
    left, middle, right = before * (before + after), before * after, after * (before + after)
    first[:, 1:-1] = -after / left, (after - before) / middle, before / right
    second[:, 1:-1] = 2 / left, -2 / middle, 2 / right
    if boundary != "frozen":
        first[1:, 0] = -1 / gaps[0], 1 / gaps[0]
        first[:2, -1] = -1 / gaps[-1], 1 / gaps[-1]
    return first, second


class Differences:
    """`walls` lists the axes whose lower end gets the second-order one-sided first derivative."""

    def __init__(self, grid: Grid, boundary: str, walls: tuple[int, ...] = ()) -> None:
        self.grid, self.crosses_on_edges = grid, boundary != NATURAL
        self.walls = walls
        self._weights: list[tuple[Array, Array]] = []
        for axis, nodes in enumerate(grid.axes):
            first, second = axis_weights(nodes, boundary)
            if axis in walls:
                first = np.vstack([first, np.zeros(len(nodes))])
                first[1:, 0] -= 0.5 * (nodes[1] - nodes[0]) * second[:, 1]
            self._weights.append((first, second))
        self.tabulated = compiled(loops.gradient)
        """Whether the kernels serve, which take each axis's weights to be the same on all its lines."""

    @cached_property
    def first(self) -> list[Array]:
        """For each axis, the weights of the nodes −1, 0, 1 (and at a wall 2) places along, one row each."""
        return [self.grid.spread(axis, first) for axis, (first, _) in enumerate(self._weights)]

    @cached_property
    def second(self) -> list[Array]:
        return [self.grid.spread(axis, second) for axis, (_, second) in enumerate(self._weights)]

    @cached_property
    def _crossing(self) -> list[Array]:
        crossing = [first[:3].copy() for first, _ in self._weights]
        for weights in () if self.crosses_on_edges else crossing:
            weights[:, [0, -1]] = 0
        return [self.grid.spread(axis, weights) for axis, weights in enumerate(crossing)]

    @cached_property
    def tables(self) -> tuple[Array, Array]:
        """The weights and the layout, as the kernels take them."""
        grid, layout, tables = self.grid, [], []
        for (first, second), length, stride in zip(self._weights, grid.shape, grid.strides, strict=True):
            table, run = np.zeros((7, length)), stride
            table[: len(first)], table[4:] = first, second
            if stride < loops.SHORT_STRIDE and grid.dimension > 1:
                table, run = np.tile(np.repeat(table, stride, axis=1), -(-loops.CHUNK // (length * stride))), 1
            tables.append(table)
            layout.append((table.shape[1], run, stride))
        weights = np.zeros((grid.dimension, 7, max(layout)[0]))
        for padded, table in zip(weights, tables, strict=True):
            padded[:, : table.shape[1]] = table
        return weights, np.array(layout, dtype=np.int64)

    def keep_shape_at_edges(self, terminal: Array, needed: bool = False) -> None:
        """Lets the solution run on past each edge with the terminal value's own bend, where that bend is steady.

        Running on straight would rob a concave utility of the second derivative that its driver divides by. Where
        the bend is so `needed`, it has only to be steady over the last few nodes.
        """
        grid, self.tabulated = self.grid, False
        for axis, nodes in enumerate(grid.axes):
            if len(nodes) < 8:
                continue
            operators = (self.first[axis], self.second[axis])
            slope, bend = (grid.lines(axis, along_axis(bands, grid.strides[axis], terminal)) for bands in operators)
            noise = 1e-9 * grid.lines(axis, np.abs(terminal * self.second[axis][1]))
            for edge, inward, bands in ((0, 1, slice(1, 3)), (-1, -1, slice(0, 2))):
                outer = edge + inward * np.arange(1, max(0 if needed else len(nodes) // 4, 3) + 1)
                alike = (slope[:, outer] * slope[:, edge, None] > 0) & (bend[:, outer] * bend[:, outer[:1]] > 0)
                steady = (alike & (np.abs(bend[:, outer]) > noise[:, outer])).all()
                chord = self.first[axis].reshape(3, *slope.shape)[bands, :, edge].copy()
                for weights, inner in zip(operators, (slope, bend), strict=True):
                    if steady:
                        at_edge = inner[:, outer[0]] * np.clip(inner[:, outer[0]] / inner[:, outer[1]], 0.01, 100)
                        weights.reshape(3, *slope.shape)[bands, :, edge] = chord * at_edge / slope[:, edge]

    def gradient(self, u: Array) -> Array:
        if not self.tabulated:
            return np.array([along_axis(*own, u) for own in zip(self.first, self.grid.strides, strict=True)]).T
        slopes = np.empty((self.grid.dimension, len(u)))
        in_parts(partial(loops.gradient, *self.tables, np.ascontiguousarray(u, dtype=float), slopes), len(u), len(u))
        return slopes.T

    def hessian(self, u: Array) -> Array:
        strides = self.grid.strides
        hessian = np.empty((len(strides), len(strides), len(u)))
        for axis, stride in enumerate(strides):
            hessian[axis, axis] = along_axis(self.second[axis], stride, u)
        for one, other in combinations(range(len(strides)), 2):
            slope = along_axis(self._crossing[one], strides[one], u)
            hessian[one, other] = hessian[other, one] = along_axis(self._crossing[other], strides[other], slope)
        return hessian.transpose(2, 0, 1)

    @cached_property
    def sharpness(self) -> Array:
        """One over the square of the cell's size, for each node and axis."""
        return np.array(
            [self.grid.spread(axis, np.gradient(nodes) ** -2) for axis, nodes in enumerate(self.grid.axes)]
        ).T

    def along(self, axis: int, drift: Array, variance: Array | None = None) -> Array:
        """The rows of weights of drift·∂ + ½·variance·∂² along one axis."""
        bands = self.first[axis] * drift
        if variance is not None:
            bands[:3] += self.second[axis] * (0.5 * variance)
        return bands

    def linearised(self, drift: Array, covariance: Array, more_drift: Array, in_y: Array | float) -> list[Array]:
        """For each axis, its weights in the equation with this much more drift, and an equal share of the term in y."""
        size, lines = self.grid.size, []
        share = np.divide(in_y, self.grid.dimension, out=np.empty(size))
        for axis in range(self.grid.dimension):
            own, more, variance = drift[:, axis], more_drift[:, axis], covariance[:, axis, axis]
            if self.tabulated and len(more) == size:
                bands = np.empty((len(self._weights[axis][0]), size))
                line = self.tables[0][axis], *self.tables[1][axis, :2].tolist()
                given: list[Any] = [*line, *map(np.ascontiguousarray, (own, more, variance)), share, bands]
                in_parts(partial(loops.line_weights, *given), size, size)
            else:
                bands = self.along(axis, own + more, variance)
                bands[1] += share
            lines.append(bands)
        return lines

    def operator(self, drift: Array, covariance: Array | None = None) -> Stencil:
        """drift·∇ + ½·trace(covariance·∇²), with one row of `drift` and one matrix of `covariance` per node."""
        strides = self.grid.strides
        stencil: Stencil = {}
        for axis, stride in enumerate(strides):
            bands = self.along(axis, drift[:, axis], None if covariance is None else covariance[:, axis, axis])
            for step, band in enumerate(bands, start=-1):
                add_diagonal(stencil, step * stride, band)
        if covariance is None:
            return stencil
        for one, other in combinations(range(len(strides)), 2):
            if not covariance[:, one, other].any():
                continue
            scaled = self._crossing[one] * covariance[:, one, other]
            for i, j in product((-1, 0, 1), repeat=2):
                add_diagonal(
                    stencil, i * strides[one] + j * strides[other], scaled[i + 1] * self._crossing[other][j + 1]
                )
        return stencil


def along_axis(bands: Array, stride: int, u: Array, plus: Array | None = None) -> Array:
    """A·u, where `bands` holds the weights of A along the axis with this stride. It is added into `plus`, if given."""
    product = np.zeros(len(u)) if plus is None else plus
    in_parts(partial(add_along, bands, stride, u, product), len(u), len(u))
    return product


def add_diagonal(stencil: Stencil, offset: int, entries: Array) -> None:
    stencil[offset] = stencil[offset] + entries if offset in stencil else entries


def as_matrix(stencil: Stencil, live: Array | None = None) -> dia_array:
    """The sparse matrix, with zeros in the rows that are not `live`."""
    size = len(stencil[0])
    offsets = sorted(offset for offset, entries in stencil.items() if abs(offset) <= 1 or entries.any())
    offsets.sort(
        key=lambda offset: -abs(offset)
    )  # products then add the neighbours up before the diagonal cancels them
    data = np.zeros((len(offsets), size))
    for row, offset in zip(data, offsets, strict=True):
        entries = stencil[offset] if live is None else stencil[offset] * live
        if offset >= 0:
            row[offset:] = entries[: size - offset]
        else:
            row[:offset] = entries[-offset:]
    return dia_array((data, offsets), shape=(size, size))
