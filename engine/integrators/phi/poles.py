"""Rational functions with fixed poles: a handful of complex tridiagonal solves, made in one LAPACK call."""

from functools import cache

import numpy as np
from scipy.linalg import hankel
from scipy.sparse import sparray

from engine.arrays import Array
from engine.integrators.linear import Solve, tridiagonal_solver
from engine.integrators.phi.functions import Column, phi, sampled

_PAIRS = range(2, 8)
_PROBE_PAIRS = 5
_MAP = 9.0  # z = 9·(x − 1)/(x + 1) takes [−1, 1] to the negative axis
_SAMPLES = -_MAP * np.tan(np.linspace(0, np.pi / 2, 200, endpoint=False)) ** 2


class FixedPoles:
    """For a tridiagonal Z. The fit holds only near the negative real axis, so `trusted` tests it on Z first."""

    def __init__(self, matrix: sparray) -> None:
        self._lower, self._upper = np.append(matrix.diagonal(-1), 0), np.append(matrix.diagonal(1), 0)
        self._diagonal = matrix.diagonal()
        self._solvers: dict[int, Solve] = {}

    def trusted(self) -> bool:
        """Whether two half steps make a whole one, on a vector that has every wavelength in it."""
        column = (phi(0, 0.5), phi(0))
        half, whole = self._combine(column, _probe(len(self._diagonal)), _PROBE_PAIRS)
        twice = self._combine(column, half, _PROBE_PAIRS)[0]
        return bool(np.abs(twice - whole).max() <= 10 * _fit(column, _PROBE_PAIRS)[1])

    def apply(self, column: Column, v: Array, tolerance: float) -> tuple[Array, bool]:
        size = np.abs(v).max()
        pairs = next((pairs for pairs in _PAIRS if _fit(column, pairs)[1] * size <= tolerance), _PAIRS[-1])
        result = self._combine(column, v, pairs)
        # The fit's error falls off like 1/|z|, so the stiff part of v counts only as much as it does in the result.
        return result, bool(_fit(column, pairs)[1] * min(size, 10 * np.abs(result).max()) <= tolerance)

    def _combine(self, column: Column, v: Array, pairs: int) -> Array:
        if pairs not in self._solvers:
            lower, upper = (np.tile(band, pairs)[:-1].astype(complex) for band in (self._lower, self._upper))
            self._solvers[pairs] = tridiagonal_solver(lower, (self._diagonal - _poles(pairs)[:, None]).ravel(), upper)
        stacked = np.empty((pairs, len(v)), complex)
        stacked[:] = v
        resolvents = self._solvers[pairs](stacked.ravel()).reshape(pairs, -1)
        return (_fit(column, pairs)[0] @ resolvents).real


@cache
def _poles(pairs: int) -> Array:
    """One of each conjugate pair of poles of a near-best rational approximation to the exponential.

    This is the Carathéodory-Fejér construction, stretched so that half steps are fitted as well as whole ones.
    """
    x = np.cos(2 * np.pi * np.arange(1024) / 1024)
    chebyshev = np.fft.rfft(np.exp(_MAP * (x - 1) / (x + 1 + 1e-16))).real / 1024
    roots = np.roots(np.linalg.svd(hankel(chebyshev[1:76]))[2][2 * pairs])
    outside = roots[np.argsort(-np.abs(roots))[: 2 * pairs]]
    poles = _MAP * ((outside - 1) / (outside + 1)) ** 2
    return 1.25 * poles[np.argsort(-poles.imag)[:pairs]]


@cache
def _fit(column: Column, pairs: int) -> tuple[Array, float]:
    """Residues for each function of the column, and the largest error on the negative axis times 1 + |z|."""
    weight = (1 - _SAMPLES)[:, None]
    fractions = weight / (_SAMPLES[:, None] - _poles(pairs))
    design, target = np.hstack([fractions.real, -fractions.imag]), weight * sampled(column, _SAMPLES).T
    fitted = np.linalg.lstsq(design, target, rcond=1e-15)[0]
    return (fitted[:pairs] + 1j * fitted[pairs:]).T, float(np.abs(design @ fitted - target).max())


def _probe(size: int) -> Array:
    position = np.arange(size) / size
    return np.cos(0.5 * np.pi * size * position**3 / 1.5 + 3 * position)  # a chirp, from flat to sawtooth
