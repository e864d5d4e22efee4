"""The array type used throughout, checks on arrays that callers supply, and a quick product."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import sparray

from engine.errors import ScenarioError, shown

Array = NDArray[Any]


def as_array(value: object, field: str) -> Array:
    """`value` as an array of real numbers."""
    if type(value) is np.ndarray and value.dtype == float:
        return value
    try:
        if not np.iscomplexobj(value):  # type: ignore[arg-type]
            return np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        pass
    raise ScenarioError(field, f"must be real numbers, not {shown(value)}")


def require_finite(values: Array, points: Array, field: str) -> Array:
    """`values`, which has one row for each of `points`, unless some row is NaN or infinite."""
    if not np.isfinite(values).all():
        row = np.argmin(np.isfinite(values).reshape(len(points), -1).all(axis=1))
        raise ScenarioError(field, f"is not a finite number at x = {point_text(points[row])}")
    return values


def point_text(point: Array) -> str:
    return "[" + ", ".join(f"{coordinate:.6g}" for coordinate in point) + "]"


def multiplier(matrix: sparray) -> Callable[[Array], Array]:
    """v ↦ matrix·v for float vectors. On small grids the checks behind `@` cost as much as the product."""
    return getattr(matrix, "_matmul_vector", matrix.__matmul__)


def shaped(value: object, shape: tuple[int, ...], field: str) -> Array:
    """What a caller's function returned, with the dimensions that it may leave out put back."""
    array = as_array(value, field)
    if array.shape == shape:
        return array
    if array.ndim and len(array) == shape[0] == array.size == np.prod(shape):
        return array.reshape(shape)
    if array.size == 1 or array.shape == shape[1:]:
        return np.broadcast_to(array.reshape(()) if array.size == 1 else array, shape)
    raise ScenarioError(field, f"must return shape {shape} for {shape[0]} points, not {array.shape}")


def aligned_zeros(*shape: int) -> Array:
    """Starting on a cache line. NumPy's own start on any 16 bytes, so that every other vector load straddles two."""
    size = math.prod(shape)
    room = np.zeros(size + 8)
    start = -room.__array_interface__["data"][0] % 64 // 8
    return room[start : start + size].reshape(shape)
