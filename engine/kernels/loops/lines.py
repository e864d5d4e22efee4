"""Tridiagonal systems along one axis of a grid, many lines at a time.

`bands` holds each node's weights of the nodes −1, 0, 1 (and in a line's first row 2) places along. Lines are taken in
bundles: side by side in memory they are vectorised, and otherwise their chains of dependent operations overlap.
"""

import numpy as np

from engine.kernels.kernel import Mask, Table, Vector, helper, kernel

_SIDE_BY_SIDE, _WIDEST, _INTERLEAVED = 8, 128, 6
_LARGEST_RATIO = 1e5  # of an entry to its pivot, beyond which rows should have been swapped
_at = np.uint64  # an index that cannot count from the end needs no test


def bundles(size: int, length: int, stride: int) -> int:
    blocks = size // (length * stride)
    return blocks * -(-stride // _WIDEST) if stride >= _SIDE_BY_SIDE else stride * -(-blocks // _INTERLEAVED)


@helper
def _bundle(number: int, size: int, length: int, stride: int) -> tuple[int, int]:
    """Its first node, and how many lines it has."""
    block = length * stride
    if stride >= _SIDE_BY_SIDE:
        outer, inner = divmod(number, -(-stride // _WIDEST))
        return outer * block + inner * _WIDEST, min(_WIDEST, stride - inner * _WIDEST)
    outer, inner = divmod(number, stride)
    return outer * _INTERLEAVED * block + inner, min(_INTERLEAVED, size // block - outer * _INTERLEAVED)


@helper
def _factor(
    bands: Table, gamma: float, free: Mask, factors: Table, start: int, lines: int, gap: int, length: int, stride: int
) -> int:
    lower, middle, upper, below, inverse, above = bands[0], bands[1], bands[2], factors[0], factors[1], factors[2]
    masked, wall, doubtful = len(free) > 0, len(bands) > 3, 0
    for j in range(lines):
        k = start + j * gap
        weight = gamma if not masked or free[k] else 0.0
        inverse[k] = 1 / (1 - weight * middle[k])
        above[k] = weight * upper[k] * inverse[k]
        below[k] = weight * bands[3, k] * inverse[k] if wall else 0.0  # a first row has no lower entry
        doubtful += not abs(above[k]) < _LARGEST_RATIO
    for i in range(1, length):
        past_wall = wall and i == 1
        for j in range(lines):
            here, before = _at(start + i * stride + j * gap), _at(start + (i - 1) * stride + j * gap)
            weight = gamma if not masked or free[here] else 0.0
            back, ahead = weight * lower[here], weight * upper[here]
            if past_wall:
                ahead += back * below[before]
            scale = 1 / (1 - weight * middle[here] - back * above[before])
            below[here], inverse[here], above[here] = back * scale, scale, ahead * scale
            doubtful += not abs(ahead * scale) < _LARGEST_RATIO
    return doubtful


@kernel()
def factor_lines(
    bands: Table, gamma: float, free: Mask, factors: Table, length: int, stride: int, first: int, last: int
) -> int:
    """Factors I − γ·A with no row swaps, and counts the pivots that needed one. Rows not `free`, if given, are I's."""
    doubtful = 0
    for number in range(first, last):
        start, lines = _bundle(number, bands.shape[1], length, stride)
        if stride >= _SIDE_BY_SIDE:
            doubtful += _factor(bands, gamma, free, factors, start, lines, 1, length, stride)
        else:
            doubtful += _factor(bands, gamma, free, factors, start, lines, length * stride, length, stride)
    return doubtful


@helper
def _solve(factors: Table, x: Vector, start: int, lines: int, gap: int, length: int, stride: int) -> None:
    below, inverse, above = factors[0], factors[1], factors[2]
    for j in range(lines):
        x[_at(start + j * gap)] *= inverse[_at(start + j * gap)]
    for i in range(1, length):
        for j in range(lines):
            k = start + i * stride + j * gap
            x[_at(k)] = x[_at(k)] * inverse[_at(k)] + below[_at(k)] * x[_at(k - stride)]
    for i in range(length - 2, -1, -1):
        for j in range(lines):
            k = start + i * stride + j * gap
            x[_at(k)] += above[_at(k)] * x[_at(k + stride)]
    for j in range(lines if length > 2 else 0):
        k = start + j * gap
        x[_at(k)] += below[_at(k)] * x[_at(k + 2 * stride)]


@kernel()
def solve_lines(factors: Table, x: Vector, length: int, stride: int, first: int, last: int) -> None:
    """In place."""
    for number in range(first, last):
        start, lines = _bundle(number, len(x), length, stride)
        if stride >= _SIDE_BY_SIDE:
            _solve(factors, x, start, lines, 1, length, stride)
        elif lines == _INTERLEAVED:
            _solve(factors, x, start, _INTERLEAVED, length * stride, length, stride)
        else:
            _solve(factors, x, start, lines, length * stride, length, stride)


def _add_along(bands: Table, stride: int, u: Vector, out: Vector, first: int, last: int) -> None:
    for places, weights in enumerate(bands, start=-1):
        low, high = max(first, -places * stride), min(last, len(u) - places * stride)
        if low < high:
            out[low:high] += weights[low:high] * u[low + places * stride : high + places * stride]


@kernel(_add_along)
def add_along(bands: Table, stride: int, u: Vector, out: Vector, first: int, last: int) -> None:
    """Adds rows `first` to `last` of A·u to `out`."""
    for start in range(first, last, 512):
        for band in range(len(bands)):
            weights, offset = bands[band], (band - 1) * stride
            for k in range(max(start, -offset), min(start + 512, last, len(u) - offset)):
                out[_at(k)] += weights[_at(k)] * u[_at(k + offset)]
