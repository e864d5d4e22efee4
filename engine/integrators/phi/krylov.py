"""The Arnoldi process, shared by the evaluators that project onto a Krylov space."""

import math
from collections.abc import Callable

import numpy as np

from engine.arrays import Array


class KrylovSpace:
    """An orthonormal basis of v, Av, A²v, …, and A's Hessenberg matrix in that basis."""

    def __init__(self, operator: Callable[[Array], Array], v: Array, largest: int) -> None:
        self._operator = operator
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
            known = self._basis[: column + 1]
            w = self._operator(known[-1])
            entries = known @ w
            w -= entries @ known
            removed, left = entries @ entries, w @ w
            if left < 1e-4 * removed:  # cancellation has spoiled the orthogonality
                correction = known @ w
                w -= correction @ known
                entries += correction
                left = w @ w
            self._hessenberg[: column + 1, column] = entries
            self.size += 1
            self.invariant = not left > 1e-28 * removed or self.size == len(w)
            if not self.invariant:
                self._hessenberg[column + 1, column] = length = math.sqrt(left)
                np.divide(w, length, out=self._basis[column + 1])
