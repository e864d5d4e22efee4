"""Three-point difference operators on a tensor grid, assembled straight into diagonal storage."""

from collections.abc import Callable
from functools import cached_property
from itertools import combinations, product

import numpy as np
from scipy.sparse import dia_array

from engine.arrays import Array, multiplier
from engine.grids.tensor import Grid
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
        self.grid = grid
        self.first: list[Array] = []
        """For each axis, the weights of the nodes −1, 0, 1 (and at a wall 2) places along, one row each."""
        self.second: list[Array] = []
        self._crossing: list[Array] = []
        for axis, nodes in enumerate(grid.axes):
            first, second = axis_weights(nodes, boundary)
            if grid.dimension > 1:
                crossing = axis_weights(nodes, "frozen")[0] if boundary == NATURAL else first
                self._crossing.append(grid.spread(axis, crossing))
            if axis in walls:
                first = np.vstack([first, np.zeros(len(nodes))])
                first[1:, 0] -= 0.5 * (nodes[1] - nodes[0]) * second[:, 1]
            self.first.append(grid.spread(axis, first))
            self.second.append(grid.spread(axis, second))

    def keep_shape_at_edges(self, terminal: Array) -> None:
        """Lets the solution run on past each edge with the terminal value's own bend, where that bend is steady.

        Running on straight would rob a concave utility of the second derivative that its driver divides by.
        """
        grid = self.grid
        for axis, nodes in enumerate(grid.axes):
            if len(nodes) < 8:
                continue
            operators = (self.first[axis], self.second[axis])
            slope, bend = (grid.lines(axis, along_axis(bands, grid.strides[axis], terminal)) for bands in operators)
            noise = 1e-9 * grid.lines(axis, np.abs(terminal * self.second[axis][1]))
            for edge, inward, bands in ((0, 1, slice(1, 3)), (-1, -1, slice(0, 2))):
                outer = edge + inward * np.arange(1, max(len(nodes) // 4, 3) + 1)
                steady = (slope[:, outer] * slope[:, edge, None] > 0) & (bend[:, outer] * bend[:, outer[:1]] > 0)
                steady = (steady & (np.abs(bend[:, outer]) > noise[:, outer])).all(axis=1)
                chord = self.first[axis].reshape(3, *slope.shape)[bands, :, edge].copy()
                for weights, inner in zip(operators, (slope, bend), strict=True):
                    at_edge = inner[:, outer[0]] * np.clip(inner[:, outer[0]] / inner[:, outer[1]], 0.01, 100)
                    own = weights.reshape(3, *slope.shape)[bands, :, edge]
                    own[:] = np.where(steady, chord * at_edge / slope[:, edge], own)

    def gradient(self, u: Array) -> Array:
        return np.array([derivative(u) for derivative in self._derivatives]).T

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

    @cached_property
    def _derivatives(self) -> list[Callable[[Array], Array]]:
        return [
            multiplier(as_matrix({step * stride: band for step, band in enumerate(bands, start=-1)}))
            for bands, stride in zip(self.first, self.grid.strides, strict=True)
        ]

    def along(self, axis: int, drift: Array, variance: Array | None = None) -> Array:
        """The rows of weights of drift·∂ + ½·variance·∂² along one axis."""
        bands = self.first[axis] * drift
        if variance is not None:
            bands[:3] += self.second[axis] * (0.5 * variance)
        return bands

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


def along_axis(bands: Array, stride: int, u: Array) -> Array:
    """A·u, where `bands` holds the weights of A along the axis with this stride."""
    product = bands[1] * u
    product[stride:] += bands[0, stride:] * u[:-stride]
    for places, weights in enumerate(bands[2:], start=1):
        product[: -places * stride] += weights[: -places * stride] * u[places * stride :]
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
