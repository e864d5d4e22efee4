"""One step's regression: the value and its gradient together, on a tensor basis of polynomials."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from engine.arrays import Array
from engine.solvers.monte_carlo.basis import PolynomialBasis, combinations, sums
from engine.solvers.monte_carlo.paths import Move

_KEPT_VALUES = 4_000_000
_SAMPLE = 8192
_RIDGE = 1e-5


class Fit(NamedTuple):
    value: Array
    gradient: Array
    gains: Array
    """Z·ΔW. The fit has seen these shocks, which keeps it tame but gives the gains a slight mean."""
    fair_gains: Array
    """The same from a fit to the other half of the blocks: noisier, but of mean zero."""


def regress(moves: Sequence[Move], targets: Sequence[Array], degree: int, tick: Callable[[], None]) -> Iterator[Fit]:
    """Fits target ≈ value(start) + gradient(start) · shock, and yields the fit for each block.

    Fitting them together leaves only the hedging error as noise, and never divides by the diffusion.
    """
    basis = PolynomialBasis(np.concatenate([move.start for move in moves[:2]])[:_SAMPLE], degree)
    factors = 1 + moves[0].shock.shape[1]
    one, other = np.triu_indices(factors)
    kept: list[list[Array]] = []
    moments, rights = [np.zeros(())] * 2, [np.zeros(())] * 2
    for index, (move, target) in enumerate(zip(moves, targets, strict=True)):
        tick()
        tables = basis.tables(move.start, doubled=True)
        weights = np.vstack([np.ones(len(target)), move.shock.T])
        moments[index % 2] = moments[index % 2] + sums(weights[one] * weights[other], tables)
        rights[index % 2] = rights[index % 2] + sums(weights * target, basis.cut(tables)).ravel()
        if sum(table.size for table in tables) * (index + 1) <= _KEPT_VALUES:
            kept.append(basis.cut(tables))
    pair = np.empty((factors, factors), int)
    pair[one, other] = pair[other, one] = np.arange(len(one))
    grams = [basis.gram(half)[pair].swapaxes(1, 2).reshape(len(rights[0]), -1) for half in moments]
    systems = [(grams[0] + grams[1], rights[0] + rights[1]), (grams[1], rights[1]), (grams[0], rights[0])]
    whole, *others = (_solved(*system).reshape(factors, -1) for system in systems)
    coefficients = [np.vstack([whole, half[1:]]) for half in others]
    for index, move in enumerate(moves):
        fitted = combinations(coefficients[index % 2], kept[index] if index < len(kept) else basis.tables(move.start))
        slopes, hedge = fitted[1:factors], fitted[factors:]
        if index == 0:
            # Where paths are few the gradient is wild, and a nonlinear driver would feed that into the next fit.
            low, high = np.quantile(slopes, [0.01, 0.99], axis=1, keepdims=True)
            fence = 2 * low - high, 2 * high - low
        gains = (_gains(gradient, fence, move.shock.T) for gradient in (slopes, hedge))
        yield Fit(fitted[0], np.clip(slopes, *fence).T, *gains)


def _gains(gradient: Array, fence: tuple[Array, Array], shock: Array) -> Array:
    # With collinear shocks large entries cancel, and clipping them apart would enlarge the gains.
    raw, clipped = (np.einsum("in,in->n", slopes, shock) for slopes in (gradient, np.clip(gradient, *fence)))
    return np.where(np.abs(raw) < np.abs(clipped), raw, clipped)


def _solved(gram: Array, right: Array) -> Array:
    sizes = np.sqrt(np.diag(gram))
    sizes = np.where(sizes > 0, sizes, 1.0)
    scaled = gram / np.outer(sizes, sizes) + _RIDGE * np.eye(len(sizes))
    return cho_solve(cho_factor(scaled, check_finite=False), right / sizes, check_finite=False) / sizes
