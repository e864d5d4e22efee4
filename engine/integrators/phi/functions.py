"""The phi-functions, φ₀(z) = exp(z) and φₖ₊₁(z) = (φₖ(z) − 1/k!) / z, and linear combinations of them."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, cached_property
from typing import Protocol

import numpy as np
from scipy.linalg import expm

from engine.arrays import Array


@dataclass(frozen=True)
class Phi:
    """The function z ↦ Σ weight · φₖ(c·z), as its terms (k, c, weight)."""

    terms: tuple[tuple[int, float, float], ...] = ()

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        """Columns are looked up in caches at every stage."""
        return hash(self.terms)

    def __add__(self, other: "Phi") -> "Phi":
        total: dict[tuple[int, float], float] = {}
        for k, c, weight in self.terms + other.terms:
            total[k, c] = total.get((k, c), 0.0) + weight
        return Phi(tuple((k, c, weight) for (k, c), weight in sorted(total.items()) if weight))

    def __rmul__(self, factor: float) -> "Phi":
        return Phi(tuple((k, c, factor * weight) for k, c, weight in self.terms))

    def __neg__(self) -> "Phi":
        return -1 * self

    def __sub__(self, other: "Phi") -> "Phi":
        return self + -other

    def __bool__(self) -> bool:
        return bool(self.terms)

    def __call__(self, z: Array) -> Array:
        return sum((weight * _scalar_phi(k, c * z) for k, c, weight in self.terms), np.zeros_like(z))


ZERO = Phi()
Column = tuple[Phi, ...]
"""The functions that a step applies to one vector."""


class Evaluator(Protocol):
    """Applies functions of one matrix Z = h·Q to vectors."""

    def apply(self, column: Column, v: Array, tolerance: float) -> tuple[Array, bool]:
        """f(Z)·v for each f in the column, one to a row, and whether each entry is within about `tolerance`."""


def phi(k: int, c: float = 1.0) -> Phi:
    return Phi(((k, c, 1.0),))


def on_first_unit_vector(column: Column, matrix: Array) -> Array:
    """f(matrix)·e₁ for each f in the column, from the exponential of one small augmented matrix."""
    highest, multiples, weights = _layout(column)
    size = len(matrix)
    augmented = np.zeros((size + highest, size + highest))
    augmented[:size, :size] = matrix
    for k in range(highest):
        augmented[size + k - 1 if k else 0, size + k] = 1
    # Column 0 of exp(c·augmented) holds φ₀(c·matrix)·e₁, and column size + k − 1 holds cᵏ·φₖ(c·matrix)·e₁.
    squares = [expm(augmented / multiples[0])]
    while 2 ** len(squares) <= max(multiples[1:]):
        squares.append(squares[-1] @ squares[-1])
    blocks = []
    for multiple in multiples[1:]:
        first, *others = (square for bit, square in enumerate(squares) if multiple >> bit & 1)
        block = first[:, [0, *range(size, size + highest)]]
        for square in others:
            block = square @ block
        blocks.append(block[:size])
    return weights @ np.hstack(blocks).T


@cache
def _layout(column: Column) -> tuple[int, list[int], Array]:
    """The highest k; a common denominator of the c's, then their numerators; and the weight of each (c, k)."""
    terms = [term for function in column for term in function.terms]
    highest = max(k for k, _, _ in terms)
    shares = sorted({c for _, c, _ in terms})
    parts = math.lcm(*(Fraction(c).limit_denominator(1024).denominator for c in shares))
    weights = np.zeros((len(column), len(shares), highest + 1))
    for row, function in enumerate(column):
        for k, c, weight in function.terms:
            weights[row, shares.index(c), k] = weight / c**k
    return highest, [parts, *(round(c * parts) for c in shares)], weights.reshape(len(column), -1)


def sampled(column: Sequence[Callable[[Array], Array]], z: Array) -> Array:
    return np.array([function(z) for function in column])


def _scalar_phi(k: int, z: Array) -> Array:
    small = np.abs(z) < 1  # where the recurrence cancels
    series = np.polyval([1 / math.factorial(k + n) for n in range(18, -1, -1)], np.where(small, z, 0))
    large = np.where(small, 1, z)
    value = np.exp(large)
    for order in range(k):
        value = (value - 1 / math.factorial(order)) / large
    return np.where(small, series, value)
