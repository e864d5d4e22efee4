"""The polynomials that a step's regression uses, and the sums over paths that it needs of them."""

import math
from collections.abc import Sequence

import numpy as np

from engine.arrays import Array
from engine.kernels.loops.polynomials import by_recurrence


class PolynomialBasis:
    """Products of polynomials up to `degree` in each coordinate: the span of the paper's Laguerre basis.

    Each coordinate is standardised and drawn in at the tails. Its polynomials are orthonormal on a sample of the
    state, which keeps the normal equations well conditioned.
    """

    def __init__(self, sample: Array, degree: int) -> None:
        self._centre, spread = np.median(sample, axis=0), sample.std(axis=0)
        self._spread = np.where(np.ptp(sample, axis=0) > 1e-10 * np.abs(self._centre), spread, np.inf)
        self._recurrences = [_recurrence(coordinate, 2 * degree + 1) for coordinate in self._scaled(sample)]
        self.shape = tuple(min(degree + 1, len(shifts)) for shifts, _ in self._recurrences)

    def _scaled(self, x: Array) -> Array:
        return np.arcsinh((x.T - self._centre[:, None]) / self._spread[:, None], order="C")

    def tables(self, x: Array, doubled: bool = False) -> list[Array]:
        """For each coordinate, a row for each polynomial and a column for each point; `doubled` doubles the degree."""
        return [
            _polynomials(coordinate, shifts if doubled else shifts[:count], scales)
            for coordinate, (shifts, scales), count in zip(self._scaled(x), self._recurrences, self.shape, strict=True)
        ]

    def cut(self, doubled: Sequence[Array]) -> list[Array]:
        return [table[:count] for table, count in zip(doubled, self.shape, strict=True)]

    def gram(self, moments: Array) -> Array:
        """Σ weight·φᵢ·φⱼ for each weight, from the `sums` of the doubled tables.

        A product of two polynomials is one of twice the degree, so there are far fewer sums than pairs.
        """
        gram = moments.reshape(len(moments), *(len(shifts) for shifts, _ in self._recurrences))
        for recurrence, count in zip(self._recurrences, self.shape, strict=True):
            gram = np.tensordot(gram, _products(*recurrence, count), (1, 2))
        rows = range(1, gram.ndim, 2)
        return gram.transpose(0, *rows, *(row + 1 for row in rows)).reshape(len(gram), *[math.prod(self.shape)] * 2)


def sums(weights: Array, tables: Sequence[Array]) -> Array:
    """Σ weight·φ over the points: a row for each row of `weights`, and a column for each product φ of the tables."""
    half = len(tables) // 2
    return (_outer([weights, *tables[:half]]) @ _outer(tables[half:]).T).reshape(len(weights), -1)


def combinations(coefficients: Array, tables: Sequence[Array]) -> Array:
    """Σ coefficient·φ at each point, for each row of `coefficients`."""
    half = len(tables) // 2
    last = _outer(tables[half:])
    partial = coefficients.reshape(-1, len(last)) @ last
    if half == 0:
        return partial
    return np.einsum("rkn,kn->rn", partial.reshape(len(coefficients), -1, last.shape[1]), _outer(tables[:half]))


def _outer(tables: Sequence[Array]) -> Array:
    product = tables[0]
    for table in tables[1:]:
        product = (product[:, None] * table).reshape(-1, table.shape[1])
    return product


def _recurrence(x: Array, most: int) -> tuple[Array, Array]:
    """scaleₖ₊₁·pₖ₊₁ = (x − shiftₖ)·pₖ − scaleₖ·pₖ₋₁, by Stieltjes's procedure. It ends early on few distinct values."""
    shifts, scales = [float(x.mean())], [0.0]
    before, current = np.zeros(len(x)), np.ones(len(x))
    while len(shifts) < most:
        following = (x - shifts[-1]) * current - scales[-1] * before
        scale = math.sqrt(following @ following / len(x))
        if not scale > 1e-7:
            break
        before, current = current, following / scale
        shifts.append(float((x * current) @ current) / len(x))
        scales.append(scale)
    return np.array(shifts), np.array(scales)


def _polynomials(x: Array, shifts: Array, scales: Array) -> Array:
    by_recurrence(x, shifts, scales, table := np.empty((len(shifts), len(x))))
    return table


def _products(shifts: Array, scales: Array, count: int) -> Array:
    """Entry (i, j, k) is the coefficient of pₖ in pᵢ·pⱼ: the recurrence, with its own matrix in the place of x."""
    matrix = np.diag(shifts) + np.diag(scales[1:], 1) + np.diag(scales[1:], -1)
    rows = [np.zeros((count, len(shifts))), np.eye(count, len(shifts))]
    for k in range(1, count):
        rows.append((rows[-1] @ matrix - shifts[k - 1] * rows[-1] - scales[k - 1] * rows[-2]) / scales[k])
    return np.array(rows[1:])
