"""Solves with I − γ·A where A is block tridiagonal, as it is on a tensor grid cut across its slowest axis.

A is stored as SciPy stores diagonals: data[k, j] is the entry in column j. Only the inverse of each diagonal block's
Schur complement is kept, so a solve reads half of what a band factorisation holds, in dense products that vectorise.
`inverses[block]` is transposed, and padded with zeros to a multiple of four.
"""

import numpy as np

from engine.kernels.kernel import Block, Indices, Table, Vector, helper, kernel

_at = np.uint64  # an index that cannot count from the end needs no test


@helper
def _add_coupling(
    data: Table, offsets: Indices, gamma: float, width: int, block: int, side: int, x: Vector, out: Vector
) -> None:
    """Adds γ·A's rows in `block` times `x`, the values in the block before (`side` −1) or after (1)."""
    for k in range(len(offsets)):
        if offsets[k] * side > 0:
            shift, entries = offsets[k] - side * width, data[k, (block + side) * width :]
            for i in range(max(0, -shift), min(width, width - shift)):
                out[_at(i)] += gamma * entries[_at(i + shift)] * x[_at(i + shift)]


@helper
def _add_product(transposed: Table, v: Vector, out: Vector) -> None:
    for j in range(0, len(transposed), 4):
        a, b, c, d = transposed[j], transposed[j + 1], transposed[j + 2], transposed[j + 3]
        p, q, r, s = v[j], v[j + 1], v[j + 2], v[j + 3]
        for i in range(len(out)):
            out[i] += p * a[i] + q * b[i] + r * c[i] + s * d[i]


@helper
def _clear(values: Vector) -> None:
    for i in range(len(values)):
        values[i] = 0.0


@helper
def _invert(matrix: Table, width: int) -> None:
    """Gauss-Jordan in place, with no row swaps."""
    for pivot in range(width):
        own = matrix[pivot]
        scale, own[pivot] = 1 / own[pivot], 1.0
        for i in range(len(own)):
            own[i] *= scale
        for row in range(width):
            other = matrix[row]
            multiple = other[pivot]
            if row != pivot and multiple != 0:
                other[pivot] = 0.0
                for i in range(len(own)):
                    other[i] -= multiple * own[i]


@kernel()
def factor_blocks(data: Table, offsets: Indices, gamma: float, width: int, inverses: Block, scratch: Vector) -> None:
    """`inverses` starts as zeros."""
    for block in range(len(inverses)):
        own, start = inverses[block], block * width
        for j in range(width):
            own[j, j] += 1
            for k in range(len(offsets)):
                if 0 <= j - offsets[k] < width:
                    own[j, j - offsets[k]] -= gamma * data[k, start + j]
        for inner in range(width if block else 0):
            _clear(scratch)
            _add_coupling(data, offsets, gamma, width, block, -1, inverses[block - 1, inner], scratch)
            for k in range(len(offsets)):
                j = inner + offsets[k] - width
                if 0 <= j < width:
                    column, entry = own[j], gamma * data[k, start + j]
                    for i in range(len(scratch)):
                        column[i] -= entry * scratch[i]
        _invert(own, width)


@kernel()
def solve_blocks(
    data: Table, offsets: Indices, gamma: float, width: int, inverses: Block, b: Vector, x: Vector, scratch: Table
) -> None:
    """`scratch` is two rows of zeros."""
    given, solved = scratch[0], scratch[1]
    for block in range(len(inverses)):
        source, own = b[block * width :], x[block * width :]
        for i in range(width):
            given[i] = source[i]
        if block:
            _add_coupling(data, offsets, gamma, width, block, -1, solved, given)
        _clear(solved)
        _add_product(inverses[block], given, solved)
        for i in range(width):
            own[i] = solved[i]
    for block in range(len(inverses) - 2, -1, -1):
        own = x[block * width :]
        _clear(given)
        _add_coupling(data, offsets, gamma, width, block, 1, x[(block + 1) * width :], given)
        _clear(solved)
        _add_product(inverses[block], given, solved)
        for i in range(width):
            own[i] += solved[i]
