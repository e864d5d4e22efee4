"""The Brownian motions, and their correlation."""

import math
from functools import cache

import numpy as np
from scipy.special import ndtri

from engine.arrays import Array, as_array
from engine.terms.diagonal import Diagonal


@cache
def _normal_table() -> Array:
    """The normal law's mean in each of 2¹⁶ equally likely cells. Looking one up is five times as quick as drawing."""
    density = np.exp(-np.square(ndtri(np.linspace(0, 1, 2**16 + 1))) / 2)
    means = -np.diff(density)
    return (means / means.std()).astype(np.float32)


class Motions:
    """One correlation for every pair costs no more than none."""

    def __init__(self, count: int, diffusion: object) -> None:
        self.count = count
        self._roots: tuple[float, float] | None = None
        self._root: Array | None = None
        if not isinstance(diffusion, Diagonal) or diffusion.correlation is None or count == 1:
            return
        common = as_array(diffusion.correlation, "correlation")
        if common.ndim:
            matrix = diffusion.matrix(count)
            pairs = matrix[~np.eye(count, dtype=bool)]
            common = pairs[0] if np.ptp(pairs) == 0 else matrix
        if common.ndim or not -1 / (count - 1) <= common <= 1:
            diffusion.factor(count)  # refuses what is no correlation
            sizes, axes = np.linalg.eigh(diffusion.matrix(count))
            self._root = axes * np.sqrt(np.maximum(sizes, 0)) @ axes.T
        elif common:
            self._roots = math.sqrt(1 - common), math.sqrt(max(1 + (count - 1) * common, 0))

    def tied(self, independent: Array) -> Array:
        """Times the correlation's symmetric root."""
        if self._roots is not None:
            across, along = self._roots
            return across * independent + (along - across) * independent.mean(axis=-1, keepdims=True)
        return independent if self._root is None else independent @ self._root

    def untied(self, vector: Array) -> Array:
        """Undoes `tied`, as far as that can be done."""
        if self._roots is not None:
            across, along = (1 / root if root > 1e-6 else 0.0 for root in self._roots)
            return across * vector + (along - across) * vector.mean()
        return vector if self._root is None else np.linalg.lstsq(self._root, vector, rcond=1e-6)[0]

    def draw(self, random: np.random.Generator, paths: int, h: float) -> Array:
        size = paths * self.count
        cells = random.bit_generator.random_raw(-(-size // 4)).view(np.uint16)[:size].reshape(paths, self.count)
        return self.tied(np.multiply(_normal_table().take(cells, mode="wrap"), math.sqrt(h), dtype=float))
