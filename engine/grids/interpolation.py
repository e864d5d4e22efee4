"""Values between the nodes and the stored times, with their first and second derivatives."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol

import numpy as np

from engine.arrays import Array
from engine.kernels.loops.polynomials import lagrange_weights

_BLOCK = 2_000_000  # values gathered at once
_STRAIGHT_CELLS = 5


class Surface(Protocol):
    """A function of time and grid coordinates, known on a box."""

    @property
    def axes(self) -> tuple[Array, ...]: ...

    @property
    def times(self) -> Array: ...

    @property
    def nbytes(self) -> int: ...

    def jet(self, t: Array, points: Array, order: int) -> list[Array]:
        """The value at each (t, point) and, up to `order`, its gradient and Hessian."""

    def in_state(self, state: int) -> "Surface":
        """The function in another state of a problem that has states."""


@dataclass(frozen=True, eq=False)
class GridValues:
    axes: tuple[Array, ...]
    times: Array
    """Increasing, and ending at maturity."""
    values: Array
    """Indexed by time, then by axis."""
    width: int = 4
    """Nodes per axis in the local polynomial: 2 is multilinear."""
    states: Array | None = None
    """The values of every state, if there are states."""

    @property
    def nbytes(self) -> int:
        return (self.values if self.states is None else self.states).nbytes

    def in_state(self, state: int) -> "GridValues":
        return self if self.states is None else replace(self, values=self.states[state])

    def jet(self, t: Array, points: Array, order: int) -> list[Array]:
        dimension = len(self.axes)
        width = max(self.width, 3) if order else self.width
        chunk = max(1, _BLOCK // width**dimension)
        parts = [
            self._derivatives(t[start : start + chunk], points[start : start + chunk], order, width)
            for start in range(0, max(len(t), 1), chunk)
        ]
        table = np.concatenate(parts)
        # Column Σ kᵢ·placeᵢ of the table is the derivative of order kᵢ along each axis i.
        place = (order + 1) ** np.arange(dimension)[::-1]
        return [table[:, columns] for columns in (0, place, place[:, None] + place)[: order + 1]]

    @cached_property
    def _steep_at_first(self) -> list[int]:
        """Axes that crowd towards zero, where Y jumps on default or absorption. Polynomials would ring wildly there."""
        steep = []
        for axis, nodes in enumerate(self.axes):
            if len(nodes) > 2 * _STRAIGHT_CELLS and nodes[0] == 0 and nodes[2] > 3.5 * nodes[1]:
                first = np.moveaxis(self.values[0], axis, 0)[:3].reshape(3, -1)
                rises = np.abs(np.diff(first, axis=0)).sum(axis=1)
                steep += [axis] * bool(rises[0] > rises[1] / 2 + 1e-9 * np.abs(first).sum())
        return steep

    def _derivatives(self, t: Array, points: Array, order: int, width: int) -> Array:
        count, dimension = points.shape
        stencils = [_stencil(nodes, points[:, axis], order, width) for axis, nodes in enumerate(self.axes)]
        for axis in self._steep_at_first:
            rows, (indices, weights) = points[:, axis] < self.axes[axis][_STRAIGHT_CELLS], stencils[axis]
            indices[rows], weights[rows] = 0, 0
            indices[rows, :2], weights[rows, :, :2] = _stencil(self.axes[axis], points[rows, axis], order, 2)
        index = [
            nodes.reshape(count, *[1] * axis, nodes.shape[1], *[1] * (dimension - axis - 1))
            for axis, (nodes, _) in enumerate(stencils)
        ]
        block = self._at_times(t.reshape(count, *[1] * dimension), index)
        done = 1
        for _, weights in stencils:
            rest = math.prod(block.shape[1:]) // (done * weights.shape[2])
            block = weights[:, None] @ block.reshape(count, done, weights.shape[2], rest)
            done *= order + 1
        return block.reshape(count, done)

    def _at_times(self, t: Array, index: list[Array]) -> Array:
        maturity = self.times[-1]
        later = np.searchsorted(self.times, t - 1e-12 * maturity)
        if (self.times[later] - t <= 1e-12 * maturity).all():
            return self.values[(later, *index)]
        # Near a kink the solution grows like the root of the time left, so that is what to interpolate in.
        roots = -np.sqrt(maturity - self.times)
        slices, weights = _stencil(roots, -np.sqrt(maturity - t.ravel()), 0, 4)
        block = sum(
            weights[:, 0, k].reshape(t.shape) * self.values[(slices[:, k].reshape(t.shape), *index)]
            for k in range(slices.shape[1])
        )
        # The gap before maturity is wide in that variable, and a cubic can overshoot across it.
        last, before = self.values[(-1, *index)], self.values[(-2, *index)]
        bounded = np.clip(block, np.minimum(last, before), np.maximum(last, before))
        return np.where(later == len(self.times) - 1, bounded, block)


@dataclass(frozen=True, eq=False)
class Spliced:
    """Surfaces that follow one another in time. Y may jump where two meet, and there the earlier one holds."""

    pieces: Sequence[GridValues]

    @property
    def axes(self) -> tuple[Array, ...]:
        return self.pieces[0].axes

    @property
    def times(self) -> Array:
        return np.unique(np.concatenate([piece.times for piece in self.pieces]))

    @property
    def nbytes(self) -> int:
        return sum(piece.nbytes for piece in self.pieces)

    def in_state(self, state: int) -> "Spliced":
        return Spliced([piece.in_state(state) for piece in self.pieces])

    def jet(self, t: Array, points: Array, order: int) -> list[Array]:
        owners = np.searchsorted([piece.times[-1] for piece in self.pieces[:-1]], t)
        jet = [np.empty((len(t), *[points.shape[1]] * rank)) for rank in range(order + 1)]
        for owner in np.unique(owners):
            rows = owners == owner
            for whole, part in zip(jet, self.pieces[owner].jet(t[rows], points[rows], order), strict=True):
                whole[rows] = part
        return jet


@dataclass(frozen=True, eq=False)
class WeightedSum:
    """A linear combination of surfaces on one box: a sparse grid, or a Richardson extrapolation."""

    weights: Sequence[float]
    parts: Sequence[Surface]

    @property
    def axes(self) -> tuple[Array, ...]:
        """The finest nodes in each direction."""
        return tuple(max(nodes, key=len) for nodes in zip(*(part.axes for part in self.parts), strict=True))

    @property
    def times(self) -> Array:
        return min((part.times for part in self.parts), key=len)

    @property
    def nbytes(self) -> int:
        return sum(part.nbytes for part in self.parts)

    def in_state(self, state: int) -> "WeightedSum":
        return replace(self, parts=[part.in_state(state) for part in self.parts])

    def jet(self, t: Array, points: Array, order: int) -> list[Array]:
        total: list[Array] = [np.zeros(())] * (order + 1)
        for weight, part in zip(self.weights, self.parts, strict=True):
            total = [so_far + weight * term for so_far, term in zip(total, part.jet(t, points, order), strict=True)]
        return total


def _stencil(nodes: Array, x: Array, order: int, width: int) -> tuple[Array, Array]:
    """For each x, the indices of the nearest `width` nodes and their weights in each derivative up to `order`."""
    width = min(width, len(nodes))
    indices, weights = np.empty((len(x), width), np.int64), np.empty((len(x), order + 1, width))
    lagrange_weights(np.ascontiguousarray(nodes), np.ascontiguousarray(x), indices, weights)
    return indices, weights
