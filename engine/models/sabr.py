"""SABR: a forward with constant elasticity, absorbed at zero or free to cross it, whose volatility is lognormal."""

from dataclasses import replace

import numpy as np

from engine.arrays import Array
from engine.models import closed_forms
from engine.models.base import MU, Coordinate, absorbed_power
from engine.models.slv import BETA, RHO, StochasticLocalVolatility
from engine.parameters import Parameter, choice


class Sabr(StochasticLocalVolatility):
    name = "sabr"
    label = "SABR"
    parameters = (
        replace(BETA, default=0.9),
        choice(
            "at_zero",
            "At zero",
            "Whether the forward stays at 0 once there, or may go negative, as a rate can; Fᵝ is then |F|ᵝ.",
            ["absorbed", "free"],
        ),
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
    equations = (r"dF = v\,|F|^\beta\,dW^1", r"dv = \nu v\,dW^2")
    forward = True
    reference_name = "Hagan's approximation"

    @property
    def absorbed(self) -> bool:
        """A lognormal forward never reaches zero, so it keeps its sign either way."""
        return bool(self.values["at_zero"] == "absorbed" or self.values["beta"] == 1)

    @property
    def coordinates(self) -> tuple[Coordinate, ...]:
        elasticity = self.values["beta"] if self.absorbed else 0.0
        return Coordinate("F", 100.0, self.absorbed, elasticity), Coordinate("v", 0.4)

    def remark(self, key: str) -> str:
        if key != "beta" or self.values["beta"] == 1:
            return ""
        if self.absorbed:
            return "The forward is absorbed at 0, even for β = 0. For one that may go negative, choose free below."
        return "The forward may go negative."

    def level(self, factors: Array) -> Array:
        return factors

    def local(self, prices: Array) -> Array:
        return absorbed_power(prices, self.values["beta"]) if self.absorbed else np.abs(prices) ** self.values["beta"]

    def factor_volatility(self, factors: Array) -> Array:
        return self.values["nu"] * factors

    def european(self, payoff: str, strike: float, tau: Array, x: Array, rate: float, dividend: float) -> Array | None:
        if payoff not in ("call", "put"):
            return None
        beta, nu, rho = (self.values[name] for name in ("beta", "nu", "rho"))
        terms = (payoff, x[..., 0], x[..., 1], strike, tau, rate)
        if self.absorbed:
            return closed_forms.hagan(*terms, beta, nu, rho)
        return closed_forms.normal_hagan(*terms, nu, rho) if beta == 0 else None
