"""The tensor product of axes, and the order in which its nodes are numbered."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from engine.arrays import Array


class Grid:
    """Nodes are numbered lexicographically. With `narrow`, the longest axis varies slowest instead,
    which gives matrices on the grid their least bandwidth."""

    def __init__(self, axes: Sequence[Array], narrow: bool = False) -> None:
        self.axes = tuple(axes)
        self.shape = tuple(len(nodes) for nodes in self.axes)
        self.dimension = len(self.shape)
        self.size = math.prod(self.shape)
        self._order = sorted(range(self.dimension), key=lambda axis: -self.shape[axis] if narrow else axis)
        self._position = [self._order.index(axis) for axis in range(self.dimension)]
        self._layout = tuple(self.shape[axis] for axis in self._order)
        self.strides = tuple(math.prod(self._layout[position + 1 :]) for position in self._position)

    @cached_property
    def points(self) -> Array:
        """The nodes, one to a row."""
        return np.array([self.spread(axis, nodes) for axis, nodes in enumerate(self.axes)]).T

    def spread(self, axis: int, values: Array) -> Array:
        """Values given along one axis (their last dimension), repeated for every node of the grid."""
        if self.dimension == 1:
            return values
        stride = self.strides[axis]
        return np.tile(np.repeat(values, stride, axis=-1), self.size // (stride * self.shape[axis]))

    def lines(self, axis: int, values: Array) -> Array:
        """A view of one value per node with three dimensions, of which the middle one runs along `axis`."""
        return values.reshape(-1, self.shape[axis], self.strides[axis])

    def unflatten(self, values: Array) -> Array:
        """One value per node (the last dimension) as an array indexed by axis."""
        lead = values.ndim - 1
        array = values.reshape(values.shape[:-1] + self._layout)
        return array.transpose(*range(lead), *(lead + position for position in self._position))

    def flatten(self, array: Array) -> Array:
        return array.transpose(self._order).ravel()
