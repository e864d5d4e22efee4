"""Black and Scholes: one asset with constant volatility."""

from engine.arrays import Array
from engine.models import closed_forms
from engine.models.base import MU, Coordinate, MarketModel
from engine.parameters import Parameter
from engine.problem import Barrier

SIGMA = Parameter(
    "sigma",
    "Volatility σ",
    "The standard deviation of a year's log return.",
    0.2,
    low=0,
    high=20,
    slider=(0.01, 1),
    required=True,
)


class BlackScholes(MarketModel):
    name = "black-scholes"
    label = "Black-Scholes"
    parameters = (SIGMA, MU)
    equations = (r"dS = \mu S\,dt + \sigma S\,dW",)
    scale_free = lognormal = True
    reference_name = "Black-Scholes formula"

    @property
    def coordinates(self) -> tuple[Coordinate, ...]:
        return (Coordinate("S", 100.0),)

    def volatilities(self, x: Array) -> Array:
        return self.values["sigma"] * x

    def european(self, payoff: str, strike: float, tau: Array, x: Array, rate: float, dividend: float) -> Array:
        return closed_forms.black_scholes(payoff, x[..., 0], strike, tau, rate, dividend, self.values["sigma"])

    def with_barrier(
        self, payoff: str, strike: float, tau: Array, x: Array, rate: float, dividend: float, barrier: Barrier
    ) -> Array | None:
        if payoff not in ("call", "put") or barrier.kind == "double-out":
            return None
        terms = (rate, dividend, self.values["sigma"], barrier.kind, barrier.levels[0], barrier.rebate)
        return closed_forms.black_scholes_barrier(payoff, x[..., 0], strike, tau, *terms)
