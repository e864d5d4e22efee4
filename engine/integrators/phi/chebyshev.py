"""A Chebyshev series in Z: products only, for mildly stiff grids and for those too wide to factorise."""

import math
from functools import lru_cache

import numpy as np
from scipy.sparse import eye_array, sparray

from engine.arrays import Array, multiplier
from engine.integrators.phi.functions import Column, sampled

_BATCH = 4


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
        self._doubled = multiplier((4 / self._bound) * matrix + 2 * eye_array(matrix.shape[0], format=matrix.format))

    def apply(self, column: Column, v: Array, tolerance: float) -> tuple[Array, bool]:
        coefficients, tails = _series(column, self._bound)
        total = np.zeros((len(column), len(v)))
        batch = np.empty((_BATCH, len(v)))
        batch[0], batch[1] = v, 0.5 * self._doubled(v)
        for start in range(0, len(tails) - 1, _BATCH):
            for row in range(0 if start else 2, _BATCH):
                np.subtract(self._doubled(batch[row - 1]), batch[row - 2], out=batch[row])
            total += coefficients[:, start : start + _BATCH] @ batch
            if np.abs(batch[-2:]).max() * tails[start + _BATCH] <= tolerance:
                return total, True
        return total, False


@lru_cache(maxsize=512)
def _series(column: Column, bound: float) -> tuple[Array, Array]:
    """The coefficients, a row for each function, and from each term on the sum of their sizes."""
    terms = _BATCH * math.ceil((6 * math.sqrt(bound) + 24) / _BATCH)
    count = 2 * terms
    samples = sampled(column, 0.5 * bound * (np.cos(np.pi * np.arange(count + 1) / count) - 1))
    coefficients = np.fft.rfft(np.hstack([samples, samples[:, -2:0:-1]])).real[:, : terms + 1] / count
    coefficients[:, 0] /= 2
    return coefficients, np.maximum(np.cumsum(np.abs(coefficients).max(axis=0)[::-1])[::-1], 1e-16)
