"""The fitted guess of u at one time: a smooth function of the features, plus a parabola in each coordinate."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from engine.arrays import Array
from engine.solvers.gridless.features import Feature, Outlook, traced_features
from engine.solvers.gridless.tracing import Traced, gradients

_MIXED_UNITS = (0, 0, 20, 40, 56, 64, 64)  # by the number of features


@dataclass(frozen=True)
class Basis:
    """1, the standardised features s, and units √(1 + (w·s + c)²), which bend once and are straight far out."""

    centre: Array
    scale: Array
    directions: Array
    offsets: Array

    @classmethod
    def over(cls, features: Array, richness: float) -> "Basis":
        """Units along each feature bend at its quantiles; the others mix the features. Richness 0 gives a plane."""
        centre, scale = features.mean(axis=0), features.std(axis=0)
        scale = np.where(scale > 1e-12 * np.abs(centre), scale, np.inf)
        standard, count = (features - centre) / scale, features.shape[1]
        directions, offsets = [np.empty((count, 0))], [np.empty(0)]
        if richness and count:
            along = round(richness * (12 if count <= 2 else 8))
            knots = np.quantile(standard, ndtr(np.linspace(-2.6, 2.6, along)), axis=0)
            widths = np.maximum(1.5 * np.gradient(knots, axis=0), 0.05)
            for index in range(count):
                directions.append(np.eye(count)[:, [index]] / widths[:, index])
                offsets.append(-knots[:, index] / widths[:, index])
            random, mixed = np.random.default_rng(0), round(richness * _MIXED_UNITS[count])
            sizes, axes = np.linalg.eigh(standard.T @ standard / len(standard))
            spokes = random.standard_normal((count, mixed))
            directions.append(axes / np.sqrt(sizes + 0.02) @ (0.6 * spokes / np.linalg.norm(spokes, axis=0)))
            offsets.append(random.uniform(-1.2, 1.2, mixed))
        return cls(centre, scale, np.hstack(directions), np.concatenate(offsets))

    def design(self, features: Array, moves: Array) -> Array:
        """Each function's value, plus its change to first order when the features move."""
        standard, moves = (features - self.centre) / self.scale, moves / self.scale
        inner, units = self._units(standard)
        return np.hstack(
            [np.ones((len(units), 1)), standard + moves, units + inner / units * (moves @ self.directions)]
        )

    def combined(self, features: Array, coefficients: Array) -> tuple[Array, Array]:
        """The value, and its slope in each feature."""
        standard = (features - self.centre) / self.scale
        constant, linear, curved = np.split(coefficients, [1, 1 + len(self.centre)])
        inner, units = self._units(standard)
        inner /= units
        slopes = (linear + inner @ (self.directions * curved).T) / self.scale
        return constant + standard @ linear + units @ curved, slopes

    def _units(self, standard: Array) -> tuple[Array, Array]:
        inner = np.dot(standard, self.directions)
        inner += self.offsets
        units = inner * inner
        units += 1
        return inner, np.sqrt(units, out=units)


@dataclass(frozen=True)
class Parabolas:
    """Σ slopeᵢ·(xᵢ − centreᵢ) + bendᵢ·(xᵢ − centreᵢ)²: what the features miss, to second order in each coordinate."""

    centre: Array
    slope: Array
    bend: Array

    def __call__(self, x: Array) -> tuple[Array, Array]:
        offset = x - self.centre
        bent = offset * self.bend
        return offset @ self.slope + np.einsum("ni,ni->n", bent, offset), self.slope + 2 * bent

    def about(self, centre: Array) -> "Parabolas":
        """The same but for a constant."""
        return Parabolas(centre, self.slope + 2 * self.bend * (centre - self.centre), self.bend)


@dataclass(frozen=True)
class Surrogate:
    features: tuple[Feature, ...]
    outlook: Outlook
    basis: Basis
    coefficients: Array
    parabolas: Parabolas | None
    bounds: tuple[float, float]
    """On the value: far from the paths it was fitted on, a steep driver would amplify its guess."""

    def __call__(self, x: Array) -> tuple[Array, Array]:
        """The value and the gradient."""
        return self.given(*traced_features(self.features, self.outlook, x))

    def given(self, state: Traced, features: list[Traced]) -> tuple[Array, Array]:
        value, slopes = self.basis.combined(stacked(features, len(state)), self.coefficients)
        (gradient,) = gradients(list(zip(features, slopes.T, strict=True)), [state])
        gradient = np.zeros(state.shape) if gradient is None else gradient
        if self.parabolas is None:
            return value.clip(*self.bounds), gradient
        more, steeper = self.parabolas(state.value)
        return (value + more).clip(*self.bounds), gradient + steeper


def stacked(features: list[Traced], paths: int) -> Array:
    """Side by side. Zero stands in where one is undefined, as it may be on a state that the problem never shows it."""
    values = np.array([feature.value for feature in features], dtype=float).reshape(-1, paths).T
    return values if np.isfinite(values.sum()) else np.nan_to_num(values, posinf=0, neginf=0)
