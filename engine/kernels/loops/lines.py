"""Tridiagonal systems along one axis of a grid, many lines at a time.

`bands` holds each node's weights of the nodes −1, 0, 1 (and in a line's first row 2) places along. Lines are taken in
bundles: side by side in memory they are vectorised, and otherwise their chains of dependent operations overlap.
The factors are kept bundle by bundle, in the order in which a solve reads them.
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
def _bundle(number: int, size: int, length: int, stride: int) -> tuple[int, int, int]:
    """Its first node, where its factors start, and how many lines it has."""
    block = length * stride
    if stride >= _SIDE_BY_SIDE:
        outer, inner = divmod(number, -(-stride // _WIDEST))
        first = inner * _WIDEST
        return outer * block + first, outer * block + first * length, min(_WIDEST, stride - first)
    outer, inner = divmod(number, stride)
    first, lines = outer * _INTERLEAVED * block, min(_INTERLEAVED, size // block - outer * _INTERLEAVED)
    return first + inner, first + inner * lines * length, lines


@helper
def _factor(
    bands: Table,
    gamma: float,
    free: Mask,
    factors: Table,
    bundle: tuple[int, int, int],
    gap: int,
    length: int,
    stride: int,
) -> int:
    lower, middle, upper, below, inverse, above = bands[0], bands[1], bands[2], factors[0], factors[1], factors[2]
    (start, base, lines), masked, wall, doubtful = bundle, len(free) > 0, len(bands) > 3, 0
    for j in range(lines):
        k, own = _at(start + j * gap), _at(base + j)
        weight = gamma if not masked or free[k] else 0.0
        inverse[own] = 1 / (1 - weight * middle[k])
        above[own] = weight * upper[k] * inverse[own]
        below[own] = weight * bands[3, k] * inverse[own] if wall else 0.0  # a first row has no lower entry
        doubtful += not abs(above[own]) < _LARGEST_RATIO
    for i in range(1, length):
        past_wall = wall and i == 1
        for j in range(lines):
            k, own, before = (
                _at(start + i * stride + j * gap),
                _at(base + i * lines + j),
                _at(base + (i - 1) * lines + j),
            )
            weight = gamma if not masked or free[k] else 0.0
            back, ahead = weight * lower[k], weight * upper[k]
            if past_wall:
                ahead += back * below[before]
            scale = 1 / (1 - weight * middle[k] - back * above[before])
            below[own], inverse[own], above[own] = back * scale, scale, ahead * scale
            doubtful += not abs(ahead * scale) < _LARGEST_RATIO
    return doubtful


@kernel()
def factor_lines(
    bands: Table, gamma: float, free: Mask, factors: Table, length: int, stride: int, first: int, last: int
) -> int:
    """Factors I − γ·A with no row swaps, and counts the pivots that needed one. Rows not `free`, if given, are I's."""
    doubtful = 0
    for number in range(first, last):
        bundle = _bundle(number, bands.shape[1], length, stride)
        if stride >= _SIDE_BY_SIDE:
            doubtful += _factor(bands, gamma, free, factors, bundle, 1, length, stride)
        else:
            doubtful += _factor(bands, gamma, free, factors, bundle, length * stride, length, stride)
    return doubtful


@helper
def _solve(factors: Table, x: Vector, start: int, base: int, lines: int, gap: int, length: int, stride: int) -> None:
    below, inverse, above = factors[0], factors[1], factors[2]
    for j in range(lines):
        x[_at(start + j * gap)] *= inverse[_at(base + j)]
    for i in range(1, length):
        for j in range(lines):
            k, own = start + i * stride + j * gap, _at(base + i * lines + j)
            x[_at(k)] = x[_at(k)] * inverse[own] + below[own] * x[_at(k - stride)]
    for i in range(length - 2, -1, -1):
        for j in range(lines):
            k = start + i * stride + j * gap
            x[_at(k)] += above[_at(base + i * lines + j)] * x[_at(k + stride)]
    for j in range(lines if length > 2 else 0):
        k = start + j * gap
        x[_at(k)] += below[_at(base + j)] * x[_at(k + 2 * stride)]


@kernel()
def solve_lines(factors: Table, x: Vector, length: int, stride: int, first: int, last: int) -> None:
    """In place."""
    for number in range(first, last):
        start, base, lines = _bundle(number, len(x), length, stride)
        if stride >= _SIDE_BY_SIDE:
            _solve(factors, x, start, base, lines, 1, length, stride)
        elif lines == _INTERLEAVED:
            _solve(factors, x, start, base, _INTERLEAVED, length * stride, length, stride)
        else:
            _solve(factors, x, start, base, lines, length * stride, length, stride)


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
