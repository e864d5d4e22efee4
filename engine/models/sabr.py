"""SABR: a forward with constant elasticity, absorbed at zero, whose volatility is lognormal."""

from dataclasses import replace

from engine.arrays import Array
from engine.models import closed_forms
from engine.models.base import MU, Coordinate, absorbed_power
from engine.models.slv import BETA, RHO, StochasticLocalVolatility
from engine.parameters import Parameter


class Sabr(StochasticLocalVolatility):
    name = "sabr"
    label = "SABR"
    parameters = (
        replace(BETA, default=0.9),
        Parameter(
            "nu",
            "Volatility of volatility ν",
            "The size of the volatility's own moves (the paper's α).",
            0.4,
            low=0,
            high=20,
            slider=(0, 2),
            required=True,
        ),
        RHO,
        replace(MU, help="The forward's real-world growth rate; 0 unless set. The hedge cancels it."),
    )
    equations = (r"dF = v\,F^\beta\,dW^1", r"dv = \nu v\,dW^2")
    forward = True
    reference_name = "Hagan's approximation"

    @property
    def coordinates(self) -> tuple[Coordinate, ...]:
        return Coordinate("F", 100.0, elasticity=self.values["beta"]), Coordinate("v", 0.4)

    def level(self, factors: Array) -> Array:
        return factors

    def local(self, prices: Array) -> Array:
        return absorbed_power(prices, self.values["beta"])

    def factor_volatility(self, factors: Array) -> Array:
        return self.values["nu"] * factors

    def european(self, payoff: str, strike: float, tau: Array, x: Array, rate: float, dividend: float) -> Array | None:
        if payoff not in ("call", "put"):
            return None
        dynamics = (self.values[name] for name in ("beta", "nu", "rho"))
        return closed_forms.hagan(payoff, x[..., 0], x[..., 1], strike, tau, rate, *dynamics)
