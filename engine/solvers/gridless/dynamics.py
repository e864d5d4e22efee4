"""The forward equation: its noise, and a step along it."""

import math
from dataclasses import dataclass

import numpy as np

from engine.arrays import Array, require_finite
from engine.problem import BSDE
from engine.solvers.gridless.motions import Motions
from engine.terms.diagonal import Diagonal


@dataclass(frozen=True)
class Loading:
    """The diffusion at some points: (n, d) if `diagonal`, else (n, d, m). A constant one has no first axis."""

    values: Array
    diagonal: bool

    def move(self, noise: Array) -> Array:
        """σ·ΔB."""
        if self.diagonal:
            return self.values * noise
        return noise @ self.values.T if self.values.ndim == 2 else np.einsum("nij,nj->ni", self.values, noise)

    def z(self, gradient: Array) -> Array:
        if self.diagonal:
            return self.values * gradient
        return gradient @ self.values if self.values.ndim == 2 else np.einsum("nij,ni->nj", self.values, gradient)

    @property
    def sizes(self) -> Array:
        """Each coordinate's volatility."""
        return self.values if self.diagonal else np.sqrt(np.einsum("...ij,...ij->...i", self.values, self.values))

    def iterated(self, change: Array, sizes: Array, noise: Array, h: float) -> Array:
        """`change` in the diffusion, times (ΔB² − h)/√h for the one motion B that each coordinate feels."""
        if self.diagonal:
            squares = noise * noise
            squares -= h
            squares *= change
            squares *= 1 / math.sqrt(h)
            return squares
        product = Loading(change, False).move(noise) * self.move(noise)
        product -= h * np.einsum("...ij,...ij->...i", change, self.values)
        return product / np.where(sizes > 0, math.sqrt(h) * sizes, np.inf)

    @property
    def inverse(self) -> Array:
        """Takes z back to the gradient, as far as the noise reaches."""
        if self.diagonal:
            return np.divide(1, self.values, out=np.zeros(self.values.shape), where=self.values != 0)
        return np.linalg.pinv(self.values)

    def gradient(self, z: Array) -> Array:
        return z * self.inverse if self.diagonal else np.sum(z[..., None] * self.inverse, axis=-2)


class Dynamics:
    def __init__(self, bsde: BSDE, at: Array) -> None:
        self._bsde, self.at = bsde, at
        self.diagonal = isinstance(bsde.diffusion, Diagonal)
        points = np.tile(at, (len(at) % 2 + 2, 1))  # never d of them, which would leave shapes in doubt
        require_finite(bsde.drift_at(0.0, points), points, "drift")
        given = require_finite(self._diffusion(0.0, points), points, "diffusion")
        self.motions = Motions(given.shape[-1], bsde.diffusion)
        self.constant = given.strides[0] == 0
        """Whether the diffusion is the same at every point, which shows in its having been broadcast."""
        self.separate = not self.constant and self._each_follows_its_own(points[:1])
        self.entries = 0 if self.diagonal or self.constant else given[0].size
        """Those of the diffusion matrix, if each path has one of its own."""
        self.width = len(at) + self.entries // 8
        """The work of moving one path, as the number of coordinates that would take as long."""

    @property
    def order(self) -> int:
        """Of the step's bias, where everything is smooth."""
        return 2 if self.constant or self.separate else 1

    def loading(self, t: float, x: Array) -> Loading:
        """Zero where the diffusion is undefined, as a root is once a step has overshot zero."""
        values = self._diffusion(t, x)
        values = values[0] if values.strides[0] == 0 else values
        return Loading(values if np.isfinite(values.sum()) else np.where(np.isnan(values), 0.0, values), self.diagonal)

    def step(self, start: float, end: float, x: Array, loading: Loading, noise: Array) -> Array:
        """Platen's explicit scheme of weak order 2 (Kloeden and Platen 1992, 15.1), coordinate by coordinate.

        Where one coordinate's diffusion follows another, it is Euler's in the diffusion and Heun's in the drift.
        """
        h, drift = end - start, self.drift(start, x)
        ahead, moved = x + h * drift if drift.ndim > 1 or drift.any() else x, loading.move(noise)
        landed = ahead + moved
        if (change := self.drift(end, landed) - drift).ndim > 1 or change.any():
            change *= h / 2
            landed += change
        if self.separate:
            sizes = loading.sizes
            reach = math.sqrt(h) * sizes
            up, down = self.loading(end, ahead + reach), self.loading(end, ahead - reach)
            bend = up.move(noise) + down.move(noise)  # in place from here: these passes are most of the solver's time
            bend -= 2 * moved
            bend += loading.iterated(up.values - down.values, sizes, noise, h)
            bend *= 1 / 4
            landed += bend
        elif self._bsde.time_dependent:
            landed += (self.loading(end, x).move(noise) - moved) / 2
        return landed

    def drift(self, t: float, x: Array) -> Array:
        """One row only, if it is the same at every point."""
        values = self._bsde.drift_at(t, x)
        return values[0] if values.strides[0] == 0 else values

    def _diffusion(self, t: float, x: Array) -> Array:
        diffusion = self._bsde.diffusion
        if not isinstance(diffusion, Diagonal):
            return self._bsde.diffusion_at(t, x)
        return diffusion.volatilities(t, x) if self._bsde.time_dependent else diffusion.volatilities(x)

    def _each_follows_its_own(self, point: Array) -> bool:
        random, t = np.random.default_rng(0), self._bsde.maturity / 2
        spread = np.abs(self.loading(t, point).sizes) * math.sqrt(t) + 1e-3 * np.abs(point)
        one, other = point + spread * random.standard_normal((2, 17, point.size))
        kept = random.random(one.shape) < 0.5
        return np.array_equal(self._diffusion(t, one)[kept], self._diffusion(t, np.where(kept, one, other))[kept], True)
