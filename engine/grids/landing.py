"""Matrices that read a grid's values at points between and beyond its nodes."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array

from engine.arrays import Array
from engine.grids.tensor import Grid


def cubic_weights(nodes: Array, x: Array) -> tuple[Array, Array]:
    """The nearest four nodes to each x and their weights, a row for each. Past an end the values run on straight."""
    width = min(4, len(nodes))
    first = np.clip(nodes.searchsorted(x, side="right") - 2, 0, len(nodes) - width)
    indices = first + np.arange(width)[:, None]
    near = nodes[indices]
    gaps = np.clip(x, nodes[0], nodes[-1]) - near
    weights = np.ones(near.shape)
    for own in range(width):
        for other in range(width):
            if other != own:
                weights[own] *= gaps[other] / (near[own] - near[other])
    for edge, inner in ((0, 1), (-1, -2)):
        beyond = np.maximum((x - nodes[edge]) / (nodes[edge] - nodes[inner]), 0)
        weights[edge] += beyond
        weights[inner] -= beyond
    return indices, weights


def reading_weights(grid: Grid, points: Array, moved: Sequence[int]) -> tuple[Array, Array]:
    """As `cubic_weights`, on a whole grid. Along the axes that are not `moved`, the points lie on nodes."""
    indices, weights = np.zeros((1, len(points)), dtype=int), np.ones((1, len(points)))
    for axis, (nodes, stride) in enumerate(zip(grid.axes, grid.strides, strict=True)):
        if axis in moved:
            near, shares = cubic_weights(nodes, points[:, axis])
            indices = (indices[:, None] + stride * near).reshape(-1, len(points))
            weights = (weights[:, None] * shares).reshape(-1, len(points))
        else:
            indices = indices + stride * (0.5 * (nodes[1:] + nodes[:-1])).searchsorted(points[:, axis])
    return indices, weights


def reading_matrix(indices: Array, weights: Array, size: int) -> csr_array:
    """A row for each point."""
    width, count = indices.shape
    return csr_array((weights.T.ravel(), indices.T.ravel(), width * np.arange(count + 1)), shape=(count, size))


def moved_axes(grid: Grid, landed: Array) -> list[int]:
    """The axes along which `landed`, one or more copies of the grid's nodes, has left them by more than rounding."""
    shifts = np.abs(landed.reshape(-1, grid.size, grid.dimension) - grid.points).max(axis=0)
    cells = [grid.spread(axis, np.gradient(nodes)) for axis, nodes in enumerate(grid.axes)]
    return [axis for axis in range(grid.dimension) if (shifts[:, axis] > 1e-9 * cells[axis]).any()]
