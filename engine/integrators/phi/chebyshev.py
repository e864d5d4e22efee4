"""A Chebyshev series in Z: products only, for mildly stiff grids and for those too wide to factorise."""

import math
from functools import lru_cache

import numpy as np
from scipy.sparse import dia_array, eye_array, sparray

from engine.arrays import Array, multiplier
from engine.integrators.phi.functions import Column, sampled
from engine.kernels.kernel import compiled
from engine.kernels.loops.series import BATCH, ROWS, chebyshev_sum


def spectral_bound(matrix: sparray) -> float:
    """No eigenvalue is larger than this in size (Gershgorin)."""
    return float((abs(matrix) @ np.ones(matrix.shape[0])).max())


class Chebyshev:
    """The series is laid on [−bound, 0] but converges everywhere, so it is summed until its terms are small.

    Far from that interval the terms first grow and cancel, and the result is reported as not converged.
    """

    def __init__(self, matrix: sparray, bound: float) -> None:
        # Rounding the bound up lets grids of like stiffness share one set of coefficients.
        self._bound = 2 ** (math.ceil(4 * math.log2(max(bound, 1.0))) / 4)
        self._packed = None
        if isinstance(matrix, dia_array) and compiled(chebyshev_sum):
            self._packed = _packed(matrix, 4 / self._bound, 2.0)
        else:
            self._doubled = multiplier(
                (4 / self._bound) * matrix + 2 * eye_array(matrix.shape[0], format=matrix.format)
            )

    def apply(self, column: Column, v: Array, tolerance: float) -> tuple[Array, bool]:
        coefficients, tails = _series(column, self._bound)
        total = np.zeros((len(column), len(v)))
        if self._packed is not None:
            packed, offsets, margin = self._packed
            terms = np.zeros((BATCH, ROWS * len(packed) + 2 * margin))
            terms[0, margin : margin + len(v)] = v
            return total, bool(chebyshev_sum(packed, offsets, coefficients, tolerance / tails, terms, total, margin))
        batch = np.empty((BATCH, len(v)))
        batch[0], batch[1] = v, 0.5 * self._doubled(v)
        for start in range(0, len(tails) - 1, BATCH):
            for row in range(0 if start else 2, BATCH):
                np.subtract(self._doubled(batch[row - 1]), batch[row - 2], out=batch[row])
            total += coefficients[:, start : start + BATCH] @ batch
            if np.abs(batch[-2:]).max() * tails[start + BATCH] <= tolerance:
                return total, True
        return total, False


def _packed(matrix: dia_array, scale: float, shift: float) -> tuple[Array, Array, int]:
    """scale·matrix + shift·I by rows, in the order in which a product reads it; its offsets; and the largest."""
    size, own = matrix.shape[0], sorted({0, *matrix.offsets.tolist()})
    offsets = np.array(own, dtype=np.int64)
    rows = np.zeros((len(offsets), ROWS * -(-size // ROWS)))
    for entries, offset in zip(matrix.data, matrix.offsets.tolist(), strict=True):
        inside = entries[max(offset, 0) : max(size + min(offset, 0), 0)]
        np.multiply(inside, scale, out=rows[own.index(offset), max(-offset, 0) :][: len(inside)])
    rows[own.index(0), :size] += shift
    return rows.reshape(len(rows), -1, ROWS).swapaxes(0, 1).copy(), offsets, 4 * -(-int(np.abs(offsets).max()) // 4)


@lru_cache(maxsize=512)
def _series(column: Column, bound: float) -> tuple[Array, Array]:
    """The coefficients, a row for each function, and from each term on the sum of their sizes."""
    terms = BATCH * math.ceil((6 * math.sqrt(bound) + 24) / BATCH)
    count = 2 * terms
    samples = sampled(column, 0.5 * bound * (np.cos(np.pi * np.arange(count + 1) / count) - 1))
    coefficients = np.fft.rfft(np.hstack([samples, samples[:, -2:0:-1]])).real[:, : terms + 1].copy() / count
    coefficients[:, 0] /= 2
    return coefficients, np.maximum(np.cumsum(np.abs(coefficients).max(axis=0)[::-1])[::-1], 1e-16)
