"""A function of two variables, as a heat map or a surface takes it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dashboard.plots.colours import ColourScale
from engine.api.numerics import Array

_LARGEST = 1e30


@dataclass(frozen=True, eq=False)
class Sampled:
    """`values[i, j]` belongs to `x[i]` and `y[j]`, which ascend but need not be evenly spaced."""

    x: Array
    y: Array
    values: Array
    labels: tuple[str, str, str]
    scale: ColourScale | None = None
    """By default, one that covers the values."""


def single(values: ArrayLike) -> NDArray[np.float32]:
    """Half the bytes to send. What cannot be drawn becomes NaN, which leaves a gap."""
    array = np.asarray(values, dtype=float)
    return np.ascontiguousarray(np.where(np.abs(array) < _LARGEST, array, np.nan), dtype=np.float32)


def thinned(count: int, most: int) -> NDArray[np.intp]:
    """At most `most` evenly spread indices into `count` things, the first and last among them."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(np.intp)
