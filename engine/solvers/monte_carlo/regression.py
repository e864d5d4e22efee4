"""One step's regression: the value and its gradient together, on a tensor Laguerre basis."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.polynomial.laguerre import lagvander
from scipy.linalg import cho_factor, cho_solve

from engine.arrays import Array
from engine.solvers.monte_carlo.paths import Move

_KEPT_VALUES = 4_000_000
_RIDGE = 1e-5


class Fit(NamedTuple):
    value: Array
    gradient: Array
    gains: Array
    """Z·ΔW. The fit has seen these shocks, which keeps it tame but gives the gains a slight mean."""
    fair_gains: Array
    """The same from a fit to the other half of the blocks: noisier, but of mean zero."""


class LaguerreBasis:
    """Products of Laguerre polynomials, up to `degree` in each coordinate, fitted to a sample of the state.

    Each coordinate is standardised, drawn in at the tails and laid over the range where the polynomials oscillate.
    They are then recombined to be orthonormal on the sample, which keeps the normal equations well conditioned.
    """

    def __init__(self, sample: Array, degree: int) -> None:
        self._degree, self._centre, spread = degree, np.median(sample, axis=0), sample.std(axis=0)
        self._spread = np.where(np.ptp(sample, axis=0) > 1e-10 * np.abs(self._centre), spread, np.inf)
        self._mixes = []
        for table in self._tables(sample):
            _, sizes, directions = np.linalg.svd(table / np.sqrt(len(sample)), full_matrices=False)
            independent = sizes > 1e-11 * sizes[0]
            self._mixes.append(directions[independent] / sizes[independent, None])

    def _tables(self, x: Array) -> Iterator[Array]:
        scaled = (np.arcsinh((x - self._centre) / self._spread) + 2) * self._degree / 2
        return (lagvander(coordinate, self._degree) for coordinate in scaled.T)

    def __call__(self, x: Array) -> Array:
        """One row for each function and one column for each point."""
        product = np.ones((1, len(x)))
        for mix, table in zip(self._mixes, self._tables(x), strict=True):
            product = (product[:, None] * (mix @ table.T)).reshape(-1, len(x))
        return product


def regress(moves: Sequence[Move], targets: Sequence[Array], degree: int, tick: Callable[[], None]) -> Iterator[Fit]:
    """Fits target ≈ value(start) + gradient(start) · shock, and yields the fit for each block.

    Fitting them together leaves only the hedging error as noise, and never divides by the diffusion.
    """
    basis = LaguerreBasis(np.concatenate([move.start for move in moves[:8]]), degree)
    kept: list[Array] = []
    grams, rights = [np.zeros(())] * 2, [np.zeros(())] * 2
    for index, (move, target) in enumerate(zip(moves, targets, strict=True)):
        tick()
        functions = basis(move.start)
        design = (np.vstack([np.ones(len(target)), move.shock.T])[:, None] * functions).reshape(-1, len(target))
        grams[index % 2] = grams[index % 2] + design @ design.T
        rights[index % 2] = rights[index % 2] + design @ target
        if functions.size * len(moves) <= _KEPT_VALUES:
            kept.append(functions)
    systems = [(grams[0] + grams[1], rights[0] + rights[1]), (grams[1], rights[1]), (grams[0], rights[0])]
    whole, *others = (_solved(*system).reshape(-1, len(functions)) for system in systems)
    for index, move in enumerate(moves):
        functions = kept[index] if index < len(kept) else basis(move.start)
        fitted, hedge = (whole @ functions).T, (others[index % 2][1:] @ functions).T
        if index == 0:
            # Where paths are few the gradient is wild, and a nonlinear driver would feed that into the next fit.
            low, high = np.quantile(fitted[:, 1:], [0.01, 0.99], axis=0)
            fence = 2 * low - high, 2 * high - low
        gains = (_gains(slopes, fence, move.shock) for slopes in (fitted[:, 1:], hedge))
        yield Fit(fitted[:, 0], np.clip(fitted[:, 1:], *fence), *gains)


def _gains(gradient: Array, fence: tuple[Array, Array], shock: Array) -> Array:
    # With collinear shocks large entries cancel, and clipping them apart would enlarge the gains.
    raw, clipped = (np.einsum("ni,ni->n", slopes, shock) for slopes in (gradient, np.clip(gradient, *fence)))
    return np.where(np.abs(raw) < np.abs(clipped), raw, clipped)


def _solved(gram: Array, right: Array) -> Array:
    sizes = np.sqrt(np.diag(gram))
    sizes = np.where(sizes > 0, sizes, 1.0)
    scaled = gram / np.outer(sizes, sizes) + _RIDGE * np.eye(len(sizes))
    return cho_solve(cho_factor(scaled, check_finite=False), right / sizes, check_finite=False) / sizes
