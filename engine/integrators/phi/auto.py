"""Phi-functions to a tolerance: the cheapest evaluator for the matrix's shape, and a robust one behind it."""

import math
from collections.abc import Iterator

import numpy as np
from scipy.sparse import dia_array, sparray

from engine.arrays import Array
from engine.integrators.linear import bandwidth, is_banded
from engine.integrators.phi.chebyshev import Chebyshev, in_one_call, spectral_bound
from engine.integrators.phi.functions import Column, Evaluator
from engine.integrators.phi.poles import FixedPoles
from engine.integrators.phi.shift_invert import ShiftInvert

_LARGEST_FACTOR = 400_000_000  # entries
_CACHED_ENTRIES = 150_000


class AutoEvaluator:
    """`uses` is about how many vectors will share the cost of a factorisation."""

    def __init__(self, matrix: sparray, uses: int) -> None:
        self._candidates = _candidates(matrix, uses)
        self._current = next(self._candidates)

    def apply(self, column: Column, v: Array, tolerance: float) -> tuple[Array, bool]:
        while True:
            result, converged = self._current.apply(column, v, tolerance)
            if converged or not np.isfinite(v).all() or (fallback := next(self._candidates, None)) is None:
                return result, converged
            self._current = fallback


def _candidates(matrix: sparray, uses: int) -> Iterator[Evaluator]:
    size, width = matrix.shape[0], bandwidth(matrix)
    if width <= 1 and size >= 3:
        poles = FixedPoles(matrix)
        if poles.trusted():
            yield poles
        yield ShiftInvert(matrix)
        return
    diagonals = len(matrix.offsets) if isinstance(matrix, dia_array) else matrix.nnz / size
    if is_banded(matrix) or diagonals > 11:
        fill, factor_work = 2.0 * width * size, 0.35 * width**2 * size
    else:
        fill, factor_work = 8 * size * math.log2(size), 1000 * size**1.15
    bound = spectral_bound(matrix)
    # Rough times in nanoseconds; only their ratio matters.
    term_cost = 9e3 + 0.75 * diagonals * size
    if in_one_call(matrix):
        entries = np.count_nonzero(matrix.data)
        term_cost = 250 + entries * (0.25 if entries < _CACHED_ENTRIES else 0.6)
    series_cost = (3.2 * math.sqrt(bound) + 6) * term_cost
    krylov_cost = 9 * (3e4 + 60 * size + 0.45 * fill) + 3e5 + factor_work / uses
    if series_cost < krylov_cost or fill > _LARGEST_FACTOR:
        yield Chebyshev(matrix, bound)
    if fill <= _LARGEST_FACTOR:
        yield ShiftInvert(matrix)
