"""One step's regression: the value and its gradient together, on a tensor Laguerre basis."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
from numpy.polynomial.laguerre import lagvander
from scipy.linalg import cho_factor, cho_solve

from engine.arrays import Array
from engine.solvers.lsmc_paths import Move

_KEPT_VALUES = 4_000_000
_RIDGE = 1e-7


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


def regress(
    moves: Sequence[Move], targets: Sequence[Array], degree: int, tick: Callable[[], None]
) -> Iterator[tuple[Array, Array]]:
    """Fits target ≈ value(start) + gradient(start) · shock, and yields both for each block of paths.

    Fitting them together leaves only the hedging error as noise, and never divides by the diffusion.
    """
    basis = LaguerreBasis(np.concatenate([move.start for move in moves[:8]]), degree)
    kept: list[Array] = []
    gram, right = np.zeros(()), np.zeros(())
    for move, target in zip(moves, targets, strict=True):
        tick()
        functions = basis(move.start)
        design = (np.vstack([np.ones(len(target)), move.shock.T])[:, None] * functions).reshape(-1, len(target))
        gram, right = gram + design @ design.T, right + design @ target
        if functions.size * len(moves) <= _KEPT_VALUES:
            kept.append(functions)
    sizes = np.sqrt(np.diag(gram))
    sizes = np.where(sizes > 0, sizes, 1.0)
    scaled = gram / np.outer(sizes, sizes) + _RIDGE * np.eye(len(sizes))
    coefficients = cho_solve(cho_factor(scaled, check_finite=False), right / sizes, check_finite=False) / sizes
    coefficients = coefficients.reshape(1 + moves[0].start.shape[1], -1)
    for index, move in enumerate(moves):
        fitted = coefficients @ (kept[index] if index < len(kept) else basis(move.start))
        yield fitted[0], fitted[1:].T
