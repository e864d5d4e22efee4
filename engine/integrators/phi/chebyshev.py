"""A Chebyshev series in Z: products only, for mildly stiff grids and for those too wide to factorise."""

import math
from functools import lru_cache

import numpy as np
from scipy.sparse import dia_array, eye_array, sparray

from engine.arrays import Array, aligned_zeros, multiplier
from engine.integrators.linear import block_width
from engine.integrators.phi.functions import Column, sampled
from engine.kernels.kernel import compiled
from engine.kernels.lanes import whole_lanes
from engine.kernels.loops.series import BATCH, chebyshev_sum


def spectral_bound(matrix: sparray) -> float:
    """No eigenvalue is larger than this in size (Gershgorin)."""
    return float((abs(matrix) @ np.ones(matrix.shape[0])).max())


def in_one_call(matrix: sparray) -> bool:
    """Whether a kernel can sum a whole series in this matrix."""
    return isinstance(matrix, dia_array) and compiled(chebyshev_sum)


class Chebyshev:
    """The series is laid on [−bound, 0] but converges everywhere, so it is summed until its terms are small.

    Far from that interval the terms first grow and cancel, and the result is reported as not converged.
    """

    def __init__(self, matrix: sparray, bound: float) -> None:
        # Rounding the bound up lets grids of like stiffness share one set of coefficients.
        self._bound = 2 ** (math.ceil(4 * math.log2(max(bound, 1.0))) / 4)
        self._packed = None
        if in_one_call(matrix):
            self._packed = _ByLines(matrix, 4 / self._bound, 2.0)
        else:
            self._doubled = multiplier(
                (4 / self._bound) * matrix + 2 * eye_array(matrix.shape[0], format=matrix.format)
            )

    def apply(self, column: Column, v: Array, tolerance: float) -> tuple[Array, bool]:
        coefficients, tails = _series(column, self._bound)
        if self._packed is not None:
            return self._packed.series(coefficients, tolerance / tails, v)
        total = np.zeros((len(column), len(v)))
        batch = np.empty((BATCH, len(v)))
        batch[0], batch[1] = v, 0.5 * self._doubled(v)
        for start in range(0, len(tails) - 1, BATCH):
            for row in range(0 if start else 2, BATCH):
                np.subtract(self._doubled(batch[row - 1]), batch[row - 2], out=batch[row])
            total += coefficients[:, start : start + BATCH] @ batch
            if np.abs(batch[-2:]).max() * tails[start + BATCH] <= tolerance:
                return total, True
        return total, False


class _ByLines:
    """scale·matrix + shift·I, with the nodes renumbered so that the lines along the grid's slowest axis lie in a row.

    On a line in a face of the grid, many diagonals are zero. A sparse grid's components are mostly faces.
    """

    def __init__(self, matrix: dia_array, scale: float, shift: float) -> None:
        size, offsets, lines = matrix.shape[0], sorted({0, *matrix.offsets.tolist()}), block_width(matrix) or 1
        rows = np.zeros((len(offsets), size))
        for entries, offset in zip(matrix.data, matrix.offsets.tolist(), strict=True):
            inside = entries[max(offset, 0) : max(size + min(offset, 0), 0)]
            np.multiply(inside, scale, out=rows[offsets.index(offset), max(-offset, 0) :][: len(inside)])
        rows[offsets.index(0)] += shift
        self._length, padded = size // lines, whole_lanes(size // lines)
        stretches = rows.reshape(len(rows), -1, lines).transpose(2, 0, 1)
        line, diagonal = np.nonzero(stretches.any(axis=2))
        packed = aligned_zeros(len(line), padded)
        packed[:, : self._length] = stretches[line, diagonal]
        along, across = np.divmod(line + np.array(offsets)[diagonal], lines)
        self._shape, self._margin = (lines, padded), whole_lanes(int(np.abs(along).max(initial=0)))
        self._matrix = packed, self._margin + across * padded + along, np.bincount(line, minlength=lines).cumsum()

    def series(self, coefficients: Array, limits: Array, v: Array) -> tuple[Array, bool]:
        size, margin, length = math.prod(self._shape), self._margin, self._length
        terms, total = np.zeros((BATCH, size + 2 * margin)), np.zeros((len(coefficients), size))
        terms[0, margin : margin + size].reshape(self._shape)[:, :length] = v.reshape(length, -1).T
        converged = chebyshev_sum(*self._matrix, coefficients, limits, terms, total, margin)
        return total.reshape(-1, *self._shape)[..., :length].swapaxes(1, 2).reshape(len(total), -1), bool(converged)


@lru_cache(maxsize=512)
def _series(column: Column, bound: float) -> tuple[Array, Array]:
    """The coefficients, a row for each function, and from each term on the sum of their sizes."""
    terms = BATCH * math.ceil((6 * math.sqrt(bound) + 24) / BATCH)
    count = 2 * terms
    samples = sampled(column, 0.5 * bound * (np.cos(np.pi * np.arange(count + 1) / count) - 1))
    coefficients = np.fft.rfft(np.hstack([samples, samples[:, -2:0:-1]])).real[:, : terms + 1].copy() / count
    coefficients[:, 0] /= 2
    return coefficients, np.maximum(np.cumsum(np.abs(coefficients).max(axis=0)[::-1])[::-1], 1e-16)
