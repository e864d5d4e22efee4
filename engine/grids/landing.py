"""Matrices that read a grid's values at points between and beyond its nodes."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array

from engine.arrays import Array
from engine.grids.tensor import Grid


def _line_weights(nodes: Array, x: Array, width: int) -> tuple[Array, Array]:
    width = min(width, len(nodes))
    first = np.clip(nodes.searchsorted(x, side="right") - width // 2, 0, len(nodes) - width)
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


def reading_weights(grid: Grid, points: Array, moved: Sequence[int], width: int = 4) -> tuple[Array, Array]:
    """The nodes round each point, `width` along each axis, and their weights, a row for each.

    Past an end the values run on straight. Along the axes that are not `moved`, the points lie on nodes.
    """
    indices, weights = np.zeros((1, len(points)), dtype=int), np.ones((1, len(points)))
    for axis, (nodes, stride) in enumerate(zip(grid.axes, grid.strides, strict=True)):
        if axis in moved:
            near, shares = _line_weights(nodes, points[:, axis], width)
            indices = (indices[:, None] + stride * near).reshape(-1, len(points))
            weights = (weights[:, None] * shares).reshape(-1, len(points))
        else:
            indices = indices + stride * (0.5 * (nodes[1:] + nodes[:-1])).searchsorted(points[:, axis])
    return indices, weights


def reading_matrix(indices: Array, weights: Array, size: int) -> csr_array:
    """A row for each point."""
    width, count = indices.shape
    rows = np.arange(0, width * count + 1, width, dtype=np.int32)
    return csr_array((weights.T.ravel(), indices.T.astype(np.int32).ravel(), rows), shape=(count, size))


def moved_axes(grid: Grid, starts: Array, landed: Array) -> list[int]:
    """The axes along which `landed` has left `starts` by more than rounding."""
    shifts = np.abs(landed - starts) - 1e-12 * np.abs(starts)
    return [axis for axis, nodes in enumerate(grid.axes) if shifts[:, axis].max() > 1e-9 * np.diff(nodes).min()]
