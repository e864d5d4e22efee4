"""SABR: a forward with constant elasticity and lognormal volatility. It is absorbed at zero unless set free."""

from dataclasses import replace
from typing import Any

from engine.arrays import Array
from engine.errors import ScenarioError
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
            "Whether the forward stays at 0 once there or, with β = 0, may go negative as a rate can.",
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
    equations = (r"dF = v\,F^\beta\,dW^1", r"dv = \nu v\,dW^2")
    forward = True
    reference_name = "Hagan's approximation"

    def __init__(self, values: dict[str, Any]) -> None:
        super().__init__(values)
        beta, free = values["beta"], values["at_zero"] == "free"
        if free and 0 < beta < 0.5:
            raise ScenarioError(
                "beta",
                f"must be 0 for a forward that is free at zero, not {beta:g}: "
                "up to 0.5 the equation does not say how it leaves zero",
            )
        self.absorbed = not (free and beta == 0)

    @property
    def coordinates(self) -> tuple[Coordinate, ...]:
        return Coordinate("F", 100.0, self.absorbed, self.values["beta"]), Coordinate("v", 0.4)

    def remark(self, key: str) -> str:
        if key != "beta":
            return ""
        if not self.absorbed:
            return "The forward may go negative."
        if self.values["at_zero"] == "free":
            return "With β from 0.5 on the forward cannot cross 0. Set β to 0."
        return "The forward is absorbed at 0, even for β = 0. For one that may go negative, set β to 0 and choose free."

    def level(self, factors: Array) -> Array:
        return factors

    def local(self, prices: Array) -> Array:
        return absorbed_power(prices, self.values["beta"]) if self.absorbed else prices**0

    def factor_volatility(self, factors: Array) -> Array:
        return self.values["nu"] * factors

    def european(self, payoff: str, strike: float, tau: Array, x: Array, rate: float, dividend: float) -> Array | None:
        if payoff not in ("call", "put"):
            return None
        beta, nu, rho = (self.values[name] for name in ("beta", "nu", "rho"))
        terms = (payoff, x[..., 0], x[..., 1], strike, tau, rate)
        if self.absorbed:
            return closed_forms.hagan(*terms, beta, nu, rho)
        return closed_forms.normal_hagan(*terms, nu, rho)
