"""Jäckel and Kahl's Hyp Hyp model: hyperbolic local volatility times a hyperbolic function of a Gaussian factor."""

from dataclasses import replace

import numpy as np

from engine.arrays import Array
from engine.models.base import MU, Coordinate
from engine.models.heston import KAPPA
from engine.models.slv import BETA, RHO, StochasticLocalVolatility
from engine.parameters import Parameter


class HypHyp(StochasticLocalVolatility):
    name = "hyphyp"
    label = "HypHyp"
    parameters = (
        replace(
            BETA,
            label="Skew β",
            help="Bends the local volatility; 1 is lognormal.",
            default=0.25,
            above=True,
            slider=(0.05, 1),
        ),
        replace(KAPPA, help="How fast the factor returns to zero.", default=0.5),
        Parameter(
            "sigma0",
            "Volatility σ₀",
            "The overall level of volatility.",
            0.25,
            low=0,
            high=20,
            slider=(0.01, 1),
            required=True,
        ),
        Parameter(
            "alpha",
            "Factor spread α",
            "The factor's long-run standard deviation.",
            0.3,
            low=0,
            high=20,
            slider=(0, 1.5),
            required=True,
        ),
        RHO,
        MU,
    )
    equations = (
        r"dS = \mu S\,dt + \sigma_0 F(S)\,(v + \sqrt{v^2 + 1})\,dW^1",
        r"dv = -\kappa v\,dt + \alpha\sqrt{2\kappa}\,dW^2",
    )

    @property
    def coordinates(self) -> tuple[Coordinate, ...]:
        return Coordinate("S", 100.0), Coordinate("v", 0.4, positive=False, elasticity=0.0)

    def level(self, factors: Array) -> Array:
        return self.values["sigma0"] * (factors + np.sqrt(factors**2 + 1))

    def local(self, prices: Array) -> Array:
        beta = self.values["beta"]
        return ((1 - beta + beta**2) * prices + (beta - 1) * (np.hypot(prices, beta * (1 - prices)) - beta)) / beta

    def factor_drift(self, factors: Array) -> Array:
        return -self.values["kappa"] * factors

    def factor_volatility(self, factors: Array) -> Array:
        return np.full_like(factors, self.values["alpha"] * np.sqrt(2 * self.values["kappa"]))
