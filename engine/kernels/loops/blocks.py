"""Solves with I − γ·A where A is block tridiagonal, as it is on a tensor grid cut across its slowest axis.

A is stored as SciPy stores diagonals: data[k, j] is the entry in column j. Only the inverse of each diagonal block's
Schur complement is kept, so a solve reads half of what a band factorisation holds, in dense products that vectorise.
`inverses[block]` is transposed, and padded with zeros to a multiple of four.
"""

import numpy as np

from engine.kernels.kernel import Block, Indices, Table, Vector, helper, kernel
from engine.kernels.lanes import load, plus_product, spread, store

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
def _product(transposed: Table, v: Vector, out: Vector) -> None:
    padded, zero = len(transposed), spread(0.0)
    whole = padded - padded % 16
    for i in range(0, whole, 16):
        a = b = c = d = zero
        for j in range(padded):
            column, weight = transposed[_at(j)], spread(v[_at(j)])
            a, b = plus_product(a, weight, load(column, i)), plus_product(b, weight, load(column, i + 4))
            c, d = plus_product(c, weight, load(column, i + 8)), plus_product(d, weight, load(column, i + 12))
        store(out, i, a)
        store(out, i + 4, b)
        store(out, i + 8, c)
        store(out, i + 12, d)
    for i in range(whole, padded, 4):
        a = zero
        for j in range(padded):
            a = plus_product(a, spread(v[_at(j)]), load(transposed[_at(j)], i))
        store(out, i, a)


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


@helper
def _couple(weights: Table, shifts: Indices, x: Vector, start: int, out: Vector) -> None:
    for i in range(0, len(out), 4):
        total = load(out, i)
        for k in range(len(shifts)):
            total = plus_product(total, load(weights[_at(k)], i), load(x, start + shifts[_at(k)] + i))
        store(out, i, total)


def _solve_blocks(
    below: Block, backs: Indices, above: Block, aheads: Indices, inverses: Block, x: Table, scratch: Table
) -> None:
    places = np.arange(x.size).reshape(x.shape)[2:]
    for block, inverse in enumerate(inverses):
        x[block + 2] = (x[block + 2] + (below[block] * x.take(places[block] + backs[:, None])).sum(axis=0)) @ inverse
    for block in range(len(inverses) - 2, -1, -1):
        x[block + 2] += (above[block] * x.take(places[block] + aheads[:, None])).sum(axis=0) @ inverses[block]


@kernel(_solve_blocks)
def solve_blocks(
    below: Block, backs: Indices, above: Block, aheads: Indices, inverses: Block, x: Table, scratch: Table
) -> None:
    """In place. `x` has a padded row for each block, and two rows of zeros at either end.

    `below[block]` holds the diagonals of γ·A that reach into the block before, `backs` places along `x`; `above` and
    `aheads` are those for the block after.
    """
    given, solved, padded, flat = scratch[0], scratch[1], x.shape[1], x[0]
    for block in range(len(inverses)):
        own = x[block + 2]
        _couple(below[block], backs, flat, (block + 2) * padded, own)
        _product(inverses[block], own, solved)
        for i in range(0, padded, 4):
            store(own, i, load(solved, i))
    for block in range(len(inverses) - 2, -1, -1):
        own = x[block + 2]
        _clear(given)
        _couple(above[block], aheads, flat, (block + 2) * padded, given)
        _product(inverses[block], given, solved)
        for i in range(0, padded, 4):
            store(own, i, plus_product(load(own, i), spread(1.0), load(solved, i)))
