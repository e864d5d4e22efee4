"""From samples on a line or a plane to the lines and polygons that draw them."""

import numpy as np
from contourpy import LineType, contour_generator
from numpy.lib.stride_tricks import sliding_window_view

from engine.api.numerics import Array

Path = tuple[Array, Array]
"""Points across and up, with NaN between separate pieces."""


def contour(x: Array, y: Array, function: Array) -> Path:
    """Where `function[i, j]`, which belongs to `x[i]` and `y[j]`, is zero."""
    pieces = contour_generator(x, y, np.ma.masked_invalid(function.T), line_type=LineType.ChunkCombinedNan).lines(0)
    line = np.empty((0, 2)) if pieces[0][0] is None else np.asarray(pieces[0][0])
    return line[:, 0], line[:, 1]


def without_specks(held: Array) -> Array:
    """Without the samples that are held alone, which are ripples of the interpolation."""
    return held & (sliding_window_view(np.pad(held, 1), (3, 3)).sum(axis=(2, 3)) > 1)


def edge(x: Array, y: Array, held: Array) -> Path:
    """Between the samples that are `held` and the others."""
    return contour(x, y, _depth(held))


def polygon(x: Array, y: Array, held: Array) -> Path:
    """To be filled, not outlined: its pieces and holes are joined by lines of no width, to the first point and back."""
    closed = np.pad(_depth(held), 1, constant_values=-1)
    across, up = contour(np.pad(x, 1, "edge"), np.pad(y, 1, "edge"), closed)
    return np.where(np.isnan(across), across[0], across), np.where(np.isnan(up), up[0], up)


def _depth(held: Array) -> Array:
    """Positive just where `held` is. It grows with the held samples nearby, which rounds off the edge's steps."""
    share = held.astype(float)
    for _ in range(2):  # along each axis
        share = (np.vstack([share[:1], share[:-1]]) + share + np.vstack([share[1:], share[-1:]])).T / 3
    return np.where(held, np.maximum(share - 0.5, 0.05), np.minimum(share - 0.5, -0.05))


def stretches(x: Array, held: Array) -> Array:
    """The two ends of each run of places that are `held`, half way to the next place, with NaN after each."""
    edges = np.concatenate([x[:1], (x[1:] + x[:-1]) / 2, x[-1:]])
    ends = edges[np.flatnonzero(np.diff(held, prepend=False, append=False))].reshape(-1, 2)
    return np.column_stack([ends, np.full(len(ends), np.nan)]).ravel()
