"""The recurrences that expand a phi-function: Chebyshev's, Arnoldi's, and the resolvents at fixed poles."""

import numpy as np

from engine.kernels.kernel import Block, Indices, Table, Vector, helper, kernel, reduction
from engine.kernels.lanes import load, plus_product, spread, store

BATCH = 4
"""Terms of a series are taken this many at a time."""
_at = np.uint64  # an index that cannot count from the end needs no test


@helper
def _next_term(entries: Table, sources: Indices, ends: Indices, current: Vector, before: Vector, out: Vector) -> None:
    """out = matrix·current − before."""
    length, first, zero, less = entries.shape[1], 0, spread(0.0), spread(-1.0)
    for line in range(len(ends)):
        start, whole = line * length, length - length % 16
        for i in range(0, whole, 16):
            a = b = c = d = zero
            for k in range(first, ends[line]):
                own, j = entries[_at(k)], sources[_at(k)] + i
                a = plus_product(a, load(own, i), load(current, j))
                b = plus_product(b, load(own, i + 4), load(current, j + 4))
                c = plus_product(c, load(own, i + 8), load(current, j + 8))
                d = plus_product(d, load(own, i + 12), load(current, j + 12))
            store(out, start + i, plus_product(a, less, load(before, start + i)))
            store(out, start + i + 4, plus_product(b, less, load(before, start + i + 4)))
            store(out, start + i + 8, plus_product(c, less, load(before, start + i + 8)))
            store(out, start + i + 12, plus_product(d, less, load(before, start + i + 12)))
        for i in range(whole, length, 4):
            a = zero
            for k in range(first, ends[line]):
                a = plus_product(a, load(entries[_at(k)], i), load(current, sources[_at(k)] + i))
            store(out, start + i, plus_product(a, less, load(before, start + i)))
        first = ends[line]


@reduction
def _exceeds(values: Vector, limit: float) -> bool:
    count = 0
    for i in range(len(values)):
        count += not abs(values[i]) <= limit
    return count > 0


@kernel()
def chebyshev_sum(
    entries: Table,
    sources: Indices,
    ends: Indices,
    coefficients: Table,
    limits: Vector,
    terms: Table,
    total: Table,
    margin: int,
) -> int:
    """Adds Σ coefficients[:, k]·Tₖ to `total`, until the terms before k are within limits[k]. Says whether they were.

    The vectors are cut into lines. Each line has some rows of `entries`, up to its place in `ends`: stretches of the
    diagonals of twice the argument of Tₖ, which multiply the values from `sources` on. `terms` is zero but for T₀ in
    its first row, and each row has a margin on both sides that no diagonal reaches past.
    """
    size = total.shape[1]
    a, b, c, d = terms[0, margin:], terms[1, margin:], terms[2, margin:], terms[3, margin:]
    for start in range(0, len(limits) - 1, BATCH):
        for row in range(0 if start else 1, BATCH):
            _next_term(entries, sources, ends, terms[row - 1], terms[row - 2, margin:], terms[row, margin:])
            for i in range(size if start + row == 1 else 0):
                b[i] *= 0.5
        for function in range(len(total)):
            own, weights = total[function], coefficients[function, start:]
            p, q, r, s = weights[0], weights[1], weights[2], weights[3]
            for i in range(size):
                own[i] += p * a[i] + q * b[i] + r * c[i] + s * d[i]
        if not (_exceeds(c[:size], limits[start + BATCH]) or _exceeds(d[:size], limits[start + BATCH])):
            return 1
        if start % (4 * BATCH) == 0 and _exceeds(d[:size], limits[len(limits) - 1]):
            break  # they have grown past what even the last coefficients could tame
    return 0


def project_out_classically(basis: Table, count: int, entries: Vector) -> float:
    entries[:count] = basis[:count] @ basis[count]
    basis[count] -= entries[:count] @ basis[:count]
    return basis[count] @ basis[count]


@reduction
def _dot(a: Vector, b: Vector) -> float:
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


@kernel(project_out_classically)
def project_out(basis: Table, count: int, entries: Vector) -> float:
    """Takes from row `count` its `entries` along the orthonormal rows before it, and returns its squared length."""
    w = basis[count]
    for row in range(count):
        known = basis[row]  # it is still in the cache when it is subtracted
        entry = entries[row] = _dot(known, w)
        for i in range(len(w)):
            w[i] -= entry * known[i]
    return _dot(w, w)


@kernel()
def factor_shifted(bands: Table, poles: Table, inverses: Block) -> None:
    """The inverse pivots of Z − pole, by row and pole. A complex number is a pair; `bands` holds Z's by rows."""
    for i in range(len(inverses)):
        coupling = bands[0, i] * bands[2, i - 1] if i else 0.0
        for p in range(len(poles)):
            real, imaginary = bands[1, i] - poles[p, 0], -poles[p, 1]
            if i:
                real, imaginary = real - coupling * inverses[i - 1, p, 0], imaginary - coupling * inverses[i - 1, p, 1]
            scale = 1 / (real * real + imaginary * imaginary)
            inverses[i, p, 0], inverses[i, p, 1] = real * scale, -imaginary * scale


@kernel()
def resolvents(bands: Table, inverses: Block, v: Vector, out: Block) -> None:
    """(Z − pole)⁻¹·v for every pole at once, so that their chains of dependent operations overlap."""
    size, count = inverses.shape[:2]
    for p in range(count):
        out[0, p, 0], out[0, p, 1] = v[0] * inverses[0, p, 0], v[0] * inverses[0, p, 1]
    for i in range(1, size):
        here, before, lower, given = _at(i), _at(i - 1), bands[0, _at(i)], v[_at(i)]
        for p in range(count):
            a, b = given - lower * out[before, p, 0], -lower * out[before, p, 1]
            c, d = inverses[here, p, 0], inverses[here, p, 1]
            out[here, p, 0], out[here, p, 1] = a * c - b * d, a * d + b * c
    for i in range(size - 2, -1, -1):
        here, after, upper = _at(i), _at(i + 1), bands[2, _at(i)]
        for p in range(count):
            a, b, c, d = out[after, p, 0], out[after, p, 1], inverses[here, p, 0], inverses[here, p, 1]
            real, imaginary = out[here, p, 0] - upper * (a * c - b * d), out[here, p, 1] - upper * (a * d + b * c)
            out[here, p, 0], out[here, p, 1] = real, imaginary
