"""The laws of a jump's size J: each gives a rule for its expectations, and draws from it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import roots_legendre

from engine.arrays import Array, as_array
from engine.errors import ScenarioError, shown
from engine.spelling import as_number

_DEVIATIONS = 8.0
_MEAN_SIZES = 120.0  # far enough for exp(J) times the density to have died out, down to a rate of 1.15


class Law:
    def rule(self, count: int) -> tuple[Array, Array]:
        """About `count` sizes, and their probabilities."""
        raise NotImplementedError

    def draw(self, random: np.random.Generator, count: int) -> Array:
        raise NotImplementedError

    def panels(self, count: int) -> Array | None:
        """The ends of about `count` stretches on which `density` is smooth; None if there is no density."""
        return None

    def density(self, sizes: Array) -> Array:
        """Up to a factor."""
        raise NotImplementedError

    def _read(self, name: str, allowed: str = "", holds: bool = True) -> float:
        value = as_number(getattr(self, name), f"jumps.{name}")
        if not holds:
            raise ScenarioError(f"jumps.{name}", f"must be {allowed}, not {value:g}")
        object.__setattr__(self, name, value)
        return value


@dataclass(frozen=True)
class Normal(Law):
    mean: float
    sd: float

    def __post_init__(self) -> None:
        self._read("mean")
        self._read("sd", "at least 0", self._read("sd") >= 0)

    def rule(self, count: int) -> tuple[Array, Array]:
        if self.sd == 0:
            return np.array([self.mean]), np.ones(1)
        # Even steps resolve a kink far better than Hermite's, which spread thin, and are as good on smooth functions.
        scores = np.linspace(-_DEVIATIONS, _DEVIATIONS + min(self.sd, 3), count)
        weights = np.exp(-0.5 * scores**2)
        return self.mean + self.sd * scores, weights / weights.sum()

    def draw(self, random: np.random.Generator, count: int) -> Array:
        return random.normal(self.mean, self.sd, count)

    def panels(self, count: int) -> Array | None:
        return self.rule(max(count, 24))[0] if self.sd else None

    def density(self, sizes: Array) -> Array:
        return np.exp(-0.5 * ((sizes - self.mean) / self.sd) ** 2)


@dataclass(frozen=True)
class DoubleExponential(Law):
    """Up with probability `p` and mean size 1/`up`, or else down with mean size 1/`down`."""

    p: float
    up: float
    down: float

    def __post_init__(self) -> None:
        self._read("p", "from 0 to 1", 0 <= self._read("p") <= 1)
        for name in ("up", "down"):
            self._read(name, "above 0", self._read(name) > 0)

    def rule(self, count: int) -> tuple[Array, Array]:
        places, weights = roots_legendre(count // 2 + 8)
        angles = 0.5 * (places + 1) * math.asinh(_MEAN_SIZES)
        sizes = np.sinh(angles)
        weights = weights * np.cosh(angles) * np.exp(-sizes)
        weights = np.concatenate([self.p * weights, (1 - self.p) * weights]) / weights.sum()
        return np.concatenate([sizes / self.up, -sizes / self.down])[weights > 0], weights[weights > 0]

    def draw(self, random: np.random.Generator, count: int) -> Array:
        return random.exponential(size=count) / np.where(random.random(count) < self.p, self.up, -self.down)

    def panels(self, count: int) -> Array:
        sizes = np.sinh(np.linspace(0, math.asinh(_MEAN_SIZES), count // (1 + (0 < self.p < 1)) + 8))
        return np.union1d(sizes * (self.p > 0) / self.up, -sizes * (self.p < 1) / self.down)

    def density(self, sizes: Array) -> Array:
        rates = np.where(sizes > 0, self.up, self.down)
        return np.asarray(np.where(sizes > 0, self.p, 1 - self.p) * rates * np.exp(-rates * np.abs(sizes)))


@dataclass(frozen=True)
class Discrete(Law):
    """`weights` are in proportion to the probabilities, and equal unless given."""

    values: Sequence[float]
    weights: Sequence[float] | None = None

    def __post_init__(self) -> None:
        values = np.atleast_1d(as_array(self.values, "jumps.values"))
        if values.ndim != 1 or not values.size or not np.isfinite(values).all():
            raise ScenarioError("jumps.values", f"must be a list of numbers, not {shown(self.values)}")
        given = np.ones(len(values)) if self.weights is None else self.weights
        weights = np.atleast_1d(as_array(given, "jumps.weights"))
        if weights.shape != values.shape or not (weights >= 0).all() or not 0 < weights.sum() < math.inf:
            problem = f"must be {len(values)} numbers, none negative and not all zero, not {shown(self.weights)}"
            raise ScenarioError("jumps.weights", problem)
        object.__setattr__(self, "values", tuple(values.tolist()))
        object.__setattr__(self, "weights", tuple((weights / weights.sum()).tolist()))

    def rule(self, count: int) -> tuple[Array, Array]:
        weights = np.array(self.weights)
        return np.array(self.values)[weights > 0], weights[weights > 0]

    def draw(self, random: np.random.Generator, count: int) -> Array:
        return random.choice(self.values, count, p=self.weights)
