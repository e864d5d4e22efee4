"""The eigenvalues that decide an explicit method's step, and the least number of steps that they allow."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigvals, eigvalsh_tridiagonal
from scipy.sparse import csr_array, diags_array, sparray
from scipy.sparse.linalg import ArpackError, ArpackNoConvergence, eigs

from engine.arrays import Array
from engine.errors import ScenarioError

DENSE_LIMIT = 400
_REAL_LIMIT = 1000  # a real tridiagonal spectrum is much cheaper
_EXTREMES = 6


@dataclass(frozen=True, eq=False)
class Spectrum:
    values: Array
    complete: bool
    """False if only the extremes were computed."""

    @property
    def extreme(self) -> complex:
        return complex(self.values[np.argmax(np.abs(self.values))])


def spectrum(matrix: sparray) -> Spectrum:
    matrix = csr_array(matrix)
    if not np.isfinite(matrix.data).all():
        raise ScenarioError("method.axes", "the equation has no finite value at some node or time, and so no spectrum")
    size, entries = matrix.shape[0], matrix.tocoo()
    tridiagonal = size > 1 and np.abs(entries.row - entries.col).max(initial=0) <= 1
    if tridiagonal:
        # Only the products of opposite entries matter; sharing each evenly makes the eigenvalues well conditioned.
        diagonal, products = matrix.diagonal(), matrix.diagonal(1) * matrix.diagonal(-1)
        beside = np.sqrt(np.abs(products))
        if (products >= 0).all():
            return _real_spectrum(diagonal, beside)
        matrix = diags_array([beside * np.sign(products), diagonal, beside], offsets=[-1, 0, 1], format="csr")
    if size <= DENSE_LIMIT:
        return Spectrum(eigvals(matrix.toarray()), True)
    return Spectrum(_extremes(matrix, tridiagonal), False)


def _real_spectrum(diagonal: Array, beside: Array) -> Spectrum:
    size = len(diagonal)
    if size <= _REAL_LIMIT:
        return Spectrum(eigvalsh_tridiagonal(diagonal, beside).astype(complex), True)
    ends = [eigvalsh_tridiagonal(diagonal, beside, "i", (index, index)) for index in (0, size - 1)]
    return Spectrum(np.concatenate(ends).astype(complex), False)


def _extremes(matrix: csr_array, tridiagonal: bool) -> Array:
    """The largest eigenvalues and, where they stand out, those furthest from the real axis."""
    bound = float(abs(matrix).sum(axis=1).max())
    start = np.random.default_rng(0).standard_normal(matrix.shape[0])

    def search(**options: object) -> Array:
        try:
            return eigs(matrix, _EXTREMES, v0=start, ncv=30, return_eigenvectors=False, **options)
        except ArpackNoConvergence as partial:
            return partial.eigenvalues
        except (ArpackError, RuntimeError):
            return np.empty(0, complex)

    largest = search(which="LM", tol=1e-3 if tridiagonal else 1e-5, maxiter=40)
    if tridiagonal:  # the leftmost eigenvalues of a fine axis crowd together, and inverting spreads them out
        largest = np.concatenate([largest, search(sigma=-1.000001 * bound, tol=1e-8, maxiter=40)])
    if len(largest) == 0:
        largest = search(which="LM", tol=2e-2, maxiter=40)
    if len(largest) == 0:
        largest = np.array([-bound], complex)  # no eigenvalue is larger (Gershgorin), so this errs on the safe side
    found = np.concatenate([largest, search(which="LI", tol=1e-2, maxiter=8)])
    return np.unique(np.concatenate([found, found.conj()]))


def amplified(values: Array, amplification: Callable[[Array], Array], maturity: float, steps: int) -> Array:
    """Which eigenvalues the method makes grow where the equation does not.

    A slow mode near the imaginary axis may lie just outside the region and do no harm: it counts once it doubles.
    """
    z = values * (maturity / steps)
    with np.errstate(all="ignore"):
        excess = np.log(np.abs(amplification(z))) - np.maximum(z.real, 0)
    return excess > np.where(np.abs(z) > 1, 1e-12, math.log(2) / steps)


def least_stable_steps(values: Array, amplification: Callable[[Array], Array], maturity: float) -> int:
    """The number of equal steps from which on no eigenvalue is amplified."""

    def stable(steps: int) -> bool:
        return not amplified(values, amplification, maturity, steps).any()

    high = max(1, math.ceil(np.abs(values).max() * maturity))
    while not stable(high):
        high *= 2
    # Come down gently: a stability region can have islands, which a bisection from 1 might land on.
    low = high
    while low > 0 and stable(low):
        high, low = low, int(0.9 * low)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if stable(middle) else (middle, high)
    return high
