"""Rational functions with fixed poles: a handful of complex tridiagonal solves, made all at once."""

from collections.abc import Callable
from functools import cache, lru_cache

import numpy as np
from scipy.sparse import sparray

from engine.arrays import Array
from engine.integrators.linear import tridiagonal_solver
from engine.integrators.phi.functions import Column, phi, sampled
from engine.kernels.kernel import compiled
from engine.kernels.loops.series import factor_shifted, resolvents

_PAIRS = range(2, 10)
_PROBE_PAIRS = 4
_HALF_AND_WHOLE = (phi(0, 0.5), phi(0))
_SAMPLES = -9 * np.tan(np.linspace(0, np.pi / 2, 200, endpoint=False)) ** 2
_WEIGHT = (1 - _SAMPLES)[:, None]


class FixedPoles:
    """For a tridiagonal Z. The fit holds only near the negative real axis, so `trusted` tests it on Z first."""

    def __init__(self, matrix: sparray) -> None:
        self._bands = np.zeros((3, matrix.shape[0]))
        self._bands[0, 1:], self._bands[1], self._bands[2, :-1] = (matrix.diagonal(k) for k in (-1, 0, 1))
        self._solvers: dict[int, Callable[[Array], Array]] = {}

    def trusted(self) -> bool:
        """Whether two half steps make a whole one, on a vector that has every wavelength in it."""
        column = _HALF_AND_WHOLE
        half, whole = self._combine(column, _probe(self._bands.shape[1]), _PROBE_PAIRS)
        twice = self._combine(column, half, _PROBE_PAIRS)[0]
        return bool(np.abs(twice - whole).max() <= 10 * _fit(column, _PROBE_PAIRS)[1])

    def apply(self, column: Column, v: Array, tolerance: float) -> tuple[Array, bool]:
        size = float(np.abs(v).max())
        for pairs in _PAIRS:
            error = _fit(column, pairs)[1]
            if error * size <= tolerance:
                return self._combine(column, v, pairs), True
        result = self._combine(column, v, pairs)
        # The fit's error falls off like 1/|z|, so the stiff part of v counts only as much as it does in the result.
        return result, bool(error * 10 * np.abs(result).max() <= tolerance)

    def _combine(self, column: Column, v: Array, pairs: int) -> Array:
        if pairs not in self._solvers:
            self._solvers[pairs] = (_in_one_pass if compiled(resolvents) else _by_lapack)(self._bands, _poles(pairs))
        return _fit(column, pairs)[0] @ self._solvers[pairs](v).T


def _in_one_pass(bands: Array, poles: Array) -> Callable[[Array], Array]:
    """v ↦ the real and imaginary parts of (Z − pole)⁻¹·v, side by side for each pole, and a row for each node."""
    inverses, out = np.empty((2, bands.shape[1], len(poles), 2))
    factor_shifted(bands, poles.view(float).reshape(-1, 2), inverses)

    def solve(v: Array) -> Array:
        resolvents(bands, inverses, np.ascontiguousarray(v, dtype=float), out)
        return out.reshape(len(v), -1)

    return solve


def _by_lapack(bands: Array, poles: Array) -> Callable[[Array], Array]:
    shifted = np.empty((3, len(poles), bands.shape[1]), complex)
    shifted[:] = bands[:, None]
    shifted[1] -= poles[:, None]
    lower, diagonal, upper = shifted.reshape(3, -1)
    solve = tridiagonal_solver(lower[1:], diagonal, upper[:-1])
    return lambda v: solve(np.tile(v.astype(complex), len(poles))).reshape(len(poles), -1).T.copy().view(float)


@cache
def _poles(pairs: int) -> Array:
    """One of each conjugate pair of poles that suit whole and half steps alike, found by vector fitting.

    Each pass fits the functions with a shared denominator over the present poles, whose zeros are the next poles.
    """
    height = (np.arange(pairs) + 0.5) / pairs
    poles = pairs * (1.3 - 2.2 * height**2 + 3.5j * height)
    targets = sampled((0.5 * phi(1, 0.5), phi(1)), _SAMPLES)
    for _ in range(5):
        design = _design(poles)
        span = np.linalg.qr(design)[0]
        blocks = [target[:, None] * np.hstack([design, _WEIGHT]) for target in targets]
        unexplained = np.vstack([block - span @ (span.T @ block) for block in blocks])
        fitted = np.linalg.lstsq(unexplained[:, :-1], -unexplained[:, -1], rcond=1e-16)[0]
        residues = (fitted[:pairs] + 1j * fitted[pairs:]) / 2
        zeros = np.linalg.eigvals(np.diag([*poles, *poles.conj()]) - np.concatenate([residues, residues.conj()]))
        poles = zeros[np.argsort(-zeros.imag)[:pairs]]
    return poles


def _design(poles: Array) -> Array:
    fractions = _WEIGHT / (_SAMPLES[:, None] - poles)
    return np.hstack([fractions.real, -fractions.imag])


@cache
def _fit(column: Column, pairs: int) -> tuple[Array, float]:
    """Each function's weights of the resolvents' parts, and the largest error on the negative axis times 1 + |z|."""
    design, target = _design(_poles(pairs)), _WEIGHT * sampled(column, _SAMPLES).T
    fitted = np.linalg.lstsq(design, target, rcond=1e-15)[0]
    weights = np.stack([fitted[:pairs].T, -fitted[pairs:].T], axis=2).reshape(len(column), -1)
    return weights, float(np.abs(design @ fitted - target).max())


@lru_cache(maxsize=16)
def _probe(size: int) -> Array:
    position = np.arange(size) / size
    return np.cos(0.5 * np.pi * size * position**3 / 1.5 + 3 * position)  # a chirp, from flat to sawtooth
