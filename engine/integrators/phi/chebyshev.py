"""A Chebyshev series in Z: products only, for mildly stiff grids and for those too wide to factorise."""

import math

import numpy as np
from scipy.sparse import eye_array, sparray

from engine.arrays import Array
from engine.integrators.phi.functions import Column, sampled

_BATCH = 6


def spectral_bound(matrix: sparray) -> float:
    """No eigenvalue is larger than this in size (Gershgorin)."""
    return float((abs(matrix) @ np.ones(matrix.shape[0])).max())


class Chebyshev:
    """The series is laid on [−bound, 0] but converges everywhere, so it is summed until its terms are small.

    Far from that interval the terms first grow and cancel, and the result is reported as not converged.
    """

    def __init__(self, matrix: sparray, bound: float) -> None:
        self._bound = max(bound, 1.0)
        self._doubled = (4 / self._bound) * matrix + 2 * eye_array(matrix.shape[0], format=matrix.format)
        self._terms = _BATCH * math.ceil((6 * math.sqrt(self._bound) + 24) / _BATCH)
        self._series: dict[Column, tuple[Array, Array]] = {}

    def apply(self, column: Column, v: Array, tolerance: float) -> tuple[Array, bool]:
        if column not in self._series:
            self._series[column] = self._expand(column)
        coefficients, tails = self._series[column]
        total = np.zeros((len(column), len(v)))
        batch = np.empty((_BATCH, len(v)))
        # T₋₂ = T₂ and T₋₁ = T₁ would cost a product each, so the first two rows are set by hand.
        batch[0], batch[1] = v, 0.5 * (self._doubled @ v)
        for start in range(0, self._terms, _BATCH):
            for row in range(0 if start else 2, _BATCH):
                np.subtract(self._doubled @ batch[row - 1], batch[row - 2], out=batch[row])
            total += coefficients[:, start : start + _BATCH] @ batch
            size = np.abs(batch[-2:]).max()
            if size * tails[start + _BATCH] <= tolerance:
                return total, True
        return total, False

    def _expand(self, column: Column) -> tuple[Array, Array]:
        count = 2 * self._terms
        samples = sampled(column, 0.5 * self._bound * (np.cos(np.pi * np.arange(count + 1) / count) - 1))
        coefficients = np.fft.rfft(np.hstack([samples, samples[:, -2:0:-1]])).real[:, : self._terms + 1] / count
        coefficients[:, 0] /= 2
        tails = np.cumsum(np.abs(coefficients).max(axis=0)[::-1])[::-1]
        return coefficients, np.maximum(tails, 1e-16)
