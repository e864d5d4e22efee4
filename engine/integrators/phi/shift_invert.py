"""Shift-and-invert Arnoldi: a Krylov space of (I − γZ)⁻¹, whose size does not depend on the stiffness."""

import math

import numpy as np
from scipy.sparse import sparray

from engine.arrays import Array
from engine.integrators.linear import shifted_solver
from engine.integrators.phi.functions import Column, on_first_unit_vector
from engine.integrators.phi.krylov import KrylovSpace

_LARGEST_BASIS = 160
_GAIN = 1.3  # in the logarithm of the error, about, from one more vector
_BASIS_VALUES = 100_000_000


class ShiftInvert:
    """One factorisation serves every vector."""

    def __init__(self, matrix: sparray, shift: float = 0.1) -> None:
        self._shift, self._solve = shift, shifted_solver(matrix, shift)
        self._largest = min(_LARGEST_BASIS, _BASIS_VALUES // matrix.shape[0])
        self._sizes: dict[Column, int] = {}

    def apply(self, column: Column, v: Array, tolerance: float) -> tuple[Array, bool]:
        # Starting one solve along keeps a rough v, whose stiff part can be 10⁸ times the answer, out of the basis.
        space = KrylovSpace(self._solve, self._solve(v), self._largest)
        if space.invariant:
            return np.full((len(column), len(v)), 0.0 if space.norm == 0 else np.nan), True
        space.grow(self._sizes.get(column, 4))
        while True:
            coordinates = self._coordinates(column, space)
            # The last two terms of the expansion stand for the ones left out.
            terms = np.abs(coordinates[:, -2:]).max(axis=0) * np.abs(space.basis[-2:]).max(axis=1)
            terms[:-1] *= 0.25
            excess = 0.0 if space.invariant else terms.max() / tolerance
            if excess <= 1 or space.full:
                break
            missing = int(np.log(excess)) if np.isfinite(excess) else 0
            space.grow(space.size + max(1, min(missing, 8), space.size // 5))
        self._sizes[column] = max(3, space.size - int(-math.log(excess + 1e-9) / _GAIN) if excess < 1 else space.size)
        return coordinates @ space.basis, bool(excess <= 1)

    def _coordinates(self, column: Column, space: KrylovSpace) -> Array:
        try:
            inverse = np.linalg.inv(space.hessenberg)
            projected = (np.eye(space.size) - inverse) / self._shift
            return space.norm * on_first_unit_vector(column, projected) @ inverse.T
        except (np.linalg.LinAlgError, OverflowError):
            return np.full((len(column), space.size), np.nan)
