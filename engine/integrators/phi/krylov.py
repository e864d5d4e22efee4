"""The Arnoldi process, shared by the evaluators that project onto a Krylov space."""

import math
from collections.abc import Callable

import numpy as np

from engine.arrays import Array
from engine.kernels.loops.series import project_out, project_out_classically

_SHORT = 16


class KrylovSpace:
    """An orthonormal basis of v, Av, A²v, …, and A's Hessenberg matrix in that basis."""

    def __init__(self, operator: Callable[[Array], Array], v: Array, largest: int, classical: bool = False) -> None:
        """`classical` keeps to that Gram-Schmidt process, for a basis too small to converge, which rounding moves."""
        self._operator, self._project_out = operator, project_out_classically if classical else project_out
        self._twice_from = largest if classical else _SHORT
        self._largest = min(largest, len(v))
        self.norm = math.sqrt(v @ v)
        self.size = 0
        self.invariant = not 0 < self.norm < math.inf
        """Whether A maps the space into itself, which makes the projection exact."""
        # Memory is taken up only as rows are written.
        self._basis = np.empty((self._largest + 1, len(v)))
        self._hessenberg = np.zeros((self._largest + 1, self._largest))
        if not self.invariant:
            self._basis[0] = v / self.norm

    @property
    def full(self) -> bool:
        return self.invariant or self.size == self._largest

    @property
    def basis(self) -> Array:
        return self._basis[: self.size]

    @property
    def hessenberg(self) -> Array:
        return self._hessenberg[: self.size, : self.size]

    def grow(self, size: int) -> None:
        while self.size < size and not self.full:
            column = self.size
            self._basis[column + 1] = self._operator(self._basis[column])
            w, entries = self._basis[column + 1], np.empty(column + 1)
            left = self._project_out(self._basis, column + 1, entries)
            removed = entries @ entries
            # Cancellation spoils the orthogonality. In a long basis even a little adds up, to false eigenvalues.
            if left < 1e-4 * removed or column >= self._twice_from:
                left = self._project_out(self._basis, column + 1, correction := np.empty(column + 1))
                entries += correction
            self._hessenberg[: column + 1, column] = entries
            self.size += 1
            self.invariant = not left > 1e-28 * removed or self.size == len(w)
            if not self.invariant:
                self._hessenberg[column + 1, column] = length = math.sqrt(left)
                w /= length
