"""Heston (1993): a lognormal asset whose variance is a mean-reverting square-root process."""

from typing import ClassVar

import numpy as np

from engine.arrays import Array
from engine.models import closed_forms
from engine.models.base import MU, Coordinate
from engine.models.slv import RHO, StochasticLocalVolatility
from engine.parameters import Parameter

KAPPA = Parameter(
    "kappa",
    "Mean reversion κ",
    "How fast the variance returns to θ (the paper's η).",
    1.5,
    low=0,
    high=1000,
    slider=(0, 8),
    unit="per year",
    required=True,
)
THETA = Parameter(
    "theta",
    "Long-run variance θ",
    "The level that the variance returns to.",
    0.04,
    low=0,
    high=400,
    slider=(0, 0.5),
    required=True,
)
XI = Parameter(
    "xi",
    "Volatility of variance ξ",
    "The size of the variance's own moves (the paper's α).",
    0.3,
    low=0,
    high=20,
    slider=(0, 2),
    required=True,
)
VARIANCE_EQUATION = r"dv = \kappa(\theta - v)\,dt + \xi\sqrt{v}\,dW^2"


class SquareRootVariance(StochasticLocalVolatility):
    factor_drift_parameters = ("kappa", "theta")

    def level(self, factors: Array) -> Array:
        return np.sqrt(np.maximum(factors, 0))

    def factor_drift(self, factors: Array) -> Array:
        return self.values["kappa"] * (self.values["theta"] - factors)

    def factor_volatility(self, factors: Array) -> Array:
        return self.values["xi"] * self.level(factors)


class Heston(SquareRootVariance):
    name = "heston"
    label = "Heston"
    parameters: ClassVar[tuple[Parameter, ...]] = (KAPPA, THETA, XI, RHO, MU)
    equations: ClassVar[tuple[str, ...]] = (r"dS = \mu S\,dt + \sqrt{v}\,S\,dW^1", VARIANCE_EQUATION)
    scale_free = True
    reference_name = "Heston's semi-analytic formula"

    @property
    def coordinates(self) -> tuple[Coordinate, ...]:
        return Coordinate("S", 100.0), Coordinate("v", 0.04, elasticity=0.5)

    def local(self, prices: Array) -> Array:
        return prices

    def square_root_variance(self) -> tuple[float, ...]:
        return tuple(self.values[name] for name in ("kappa", "theta", "xi", "rho"))

    def european(self, payoff: str, strike: float, tau: Array, x: Array, rate: float, dividend: float) -> Array:
        dynamics = self.square_root_variance()
        return closed_forms.heston(payoff, x[..., 0], x[..., 1], strike, tau, rate, dividend, *dynamics)
