"""The recurrences that expand a phi-function: Chebyshev's, Arnoldi's, and the resolvents at fixed poles."""

import numpy as np

from engine.kernels.kernel import Block, Indices, Table, Vector, helper, kernel, reduction

BATCH = 4
"""Diagonals, and terms of a series, are taken this many at a time."""
ROWS = 128
_at = np.uint64  # an index that cannot count from the end needs no test


@helper
def _next_term(packed: Block, offsets: Indices, current: Vector, before: Vector, out: Vector, margin: int) -> None:
    """out = matrix·current − before."""
    for chunk in range(len(packed)):
        start = margin + chunk * ROWS
        total, earlier = out[start : start + ROWS], before[start : start + ROWS]
        for i in range(ROWS):
            total[i] = -earlier[i]
        for k in range(len(offsets) // BATCH * BATCH, len(offsets)):
            entries = packed[chunk, k]
            values = current[start + offsets[k] :]
            for i in range(ROWS):
                total[i] += entries[i] * values[i]
        for k in range(0, len(offsets) - BATCH + 1, BATCH):
            a, b, c, d = packed[chunk, k], packed[chunk, k + 1], packed[chunk, k + 2], packed[chunk, k + 3]
            p, q, r, s = start + offsets[k], start + offsets[k + 1], start + offsets[k + 2], start + offsets[k + 3]
            for i in range(ROWS):
                near = a[i] * current[_at(p + i)] + b[i] * current[_at(q + i)]
                total[i] += near + c[i] * current[_at(r + i)] + d[i] * current[_at(s + i)]


@reduction
def _exceeds(values: Vector, limit: float) -> bool:
    count = 0
    for i in range(len(values)):
        count += not abs(values[i]) <= limit
    return count > 0


@kernel()
def chebyshev_sum(
    packed: Block, offsets: Indices, coefficients: Table, limits: Vector, terms: Table, total: Table, margin: int
) -> int:
    """Adds Σ coefficients[:, k]·Tₖ to `total`, until the terms before k are within limits[k]. Says whether they were.

    `packed[chunk, k]` holds diagonal k of twice the argument of Tₖ, for `ROWS` rows. `terms` is zero but for T₀ in its
    first row, and each row has a margin on both sides that no diagonal reaches past.
    """
    size = total.shape[1]
    _next_term(packed, offsets, terms[0], terms[3], terms[1], margin)
    for i in range(terms.shape[1]):
        terms[1, i] *= 0.5
    a, b, c, d = terms[0, margin:], terms[1, margin:], terms[2, margin:], terms[3, margin:]
    for start in range(0, len(limits) - 1, BATCH):
        for row in range(0 if start else 2, BATCH):
            _next_term(packed, offsets, terms[row - 1], terms[row - 2], terms[row], margin)
        for function in range(len(total)):
            own, weights = total[function], coefficients[function, start:]
            p, q, r, s = weights[0], weights[1], weights[2], weights[3]
            for i in range(size):
                own[i] += p * a[i] + q * b[i] + r * c[i] + s * d[i]
        if not (_exceeds(c[:size], limits[start + BATCH]) or _exceeds(d[:size], limits[start + BATCH])):
            return 1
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
