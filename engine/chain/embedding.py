"""A generator whose exponential is, or comes near, a given matrix of transition probabilities."""

from collections.abc import Iterator

import numpy as np
from scipy.linalg import expm, logm

from engine.arrays import Array
from engine.environment import ignoring_warning

_EXACT = 1e-12


def balanced(rates: Array) -> Array:
    """The rates between states, with the diagonal that makes each row sum to zero."""
    generator = np.array(rates, dtype=float)
    np.fill_diagonal(generator, 0.0)
    np.fill_diagonal(generator, -generator.sum(axis=1))
    return generator


def generator_of(probabilities: Array) -> tuple[Array, float]:
    """Rates per period, and the largest gap between their exponential and `probabilities`."""
    best, least = np.zeros_like(probabilities), np.inf
    for candidate in _candidates(probabilities):
        candidate[np.diag(probabilities) == 1] = 0.0
        gap = float(np.abs(expm(candidate) - probabilities).max())
        if gap < least:
            best, least = candidate, gap
        if least < _EXACT:
            break
    return best, least


def _candidates(probabilities: Array) -> Iterator[Array]:
    """The logarithm under the two repairs of Israel, Rosenthal and Wei (2001).

    Where no real logarithm exists, one does for a mixture with the identity.
    """
    identity = np.eye(len(probabilities))
    for share in (0.0, 1e-6, 1e-3, 0.03, 0.2, 0.51):
        mixture = (1 - share) * probabilities + share * identity
        eigenvalues = np.linalg.eigvals(mixture)
        if ((np.abs(eigenvalues.imag) < 1e-9) & (eigenvalues.real < 1e-9)).any():
            continue
        with ignoring_warning("logm result"), np.errstate(all="ignore"):  # the gap measures the accuracy
            logarithm = np.real(logm(mixture))
        kept = np.where((identity == 0) & (logarithm < _EXACT), 0.0, logarithm)
        yield balanced(kept)
        size = np.abs(kept).sum(axis=1, keepdims=True)
        yield balanced(kept - np.abs(kept) * kept.sum(axis=1, keepdims=True) / np.where(size > 0, size, 1.0))
        if share == 0:
            return
