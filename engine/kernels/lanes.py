"""Four numbers side by side, as a tuple, which the compiler keeps in one vector register.

A sum that is built up in an array goes to memory at every term, since the array might overlap those that are read.
"""

import numpy as np

from engine.kernels.kernel import Vector, helper

Lanes = tuple[float, float, float, float]
LANES = 4
_at = np.uint64  # an index that cannot count from the end needs no test


def whole_lanes(count: int) -> int:
    return LANES * -(-count // LANES)


@helper
def load(values: Vector, i: int) -> Lanes:
    return values[_at(i)], values[_at(i + 1)], values[_at(i + 2)], values[_at(i + 3)]


@helper
def store(values: Vector, i: int, lanes: Lanes) -> None:
    values[_at(i)], values[_at(i + 1)], values[_at(i + 2)], values[_at(i + 3)] = lanes


@helper
def spread(value: float) -> Lanes:
    return value, value, value, value


@helper
def plus_product(total: Lanes, a: Lanes, b: Lanes) -> Lanes:
    return total[0] + a[0] * b[0], total[1] + a[1] * b[1], total[2] + a[2] * b[2], total[3] + a[3] * b[3]
