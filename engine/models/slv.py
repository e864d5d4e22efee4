"""The paper's general stochastic local volatility form, on which the two-factor models are built."""

import numpy as np

from engine.arrays import Array
from engine.models.base import MarketModel
from engine.parameters import Parameter

RHO = Parameter(
    "rho",
    "Correlation ρ",
    "Between the moves of the asset and of its volatility factor.",
    -0.5,
    low=-1,
    high=1,
    slider=(-1, 1),
    required=True,
)
BETA = Parameter(
    "beta",
    "Elasticity β",
    "The diffusion grows like the price to this power; 1 is lognormal.",
    0.7,
    low=0,
    high=1,
    slider=(0, 1),
    required=True,
)


class StochasticLocalVolatility(MarketModel):
    """dS = mu·S dt + level(v)·local(S) dW¹ and dv = factor_drift(v) dt + factor_volatility(v) dW²."""

    def level(self, factors: Array) -> Array:
        raise NotImplementedError

    def local(self, prices: Array) -> Array:
        raise NotImplementedError

    def factor_volatility(self, factors: Array) -> Array:
        raise NotImplementedError

    def volatilities(self, x: Array) -> Array:
        prices, factors = x[..., : self.assets], x[..., self.assets :]
        return np.concatenate([self.level(factors) * self.local(prices), self.factor_volatility(factors)], axis=-1)

    @property
    def correlation(self) -> Array:
        return np.array([[1, self.values["rho"]], [self.values["rho"], 1]])
