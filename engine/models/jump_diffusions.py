"""Merton (1976), Kou (2002) and Bates (1996): a price that, at a steady rate, is also multiplied by exp(J).

The market is incomplete. As in those papers the hedge holds delta, and the risk of a jump earns no premium.
"""

from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from engine.arrays import Array
from engine.models import closed_forms
from engine.models.base import MU, Claim, Coordinate, MarketModel
from engine.models.black_scholes import SIGMA
from engine.models.heston import KAPPA, THETA, VARIANCE_EQUATION, XI, Heston
from engine.models.slv import RHO
from engine.parameters import Parameter
from engine.problem import BSDE
from engine.terms.jumps import Jumps, Landing
from engine.terms.laws import DoubleExponential, Law, Normal

INTENSITY = Parameter(
    "intensity",
    "Jump rate λ",
    "The expected number of jumps in a year, under the pricing measure.",
    0.5,
    low=0,
    high=1000,
    slider=(0, 5),
    unit="per year",
    required=True,
)
MEAN = Parameter(
    "mean",
    "Mean jump m",
    "Of J, the jump in the logarithm of the price.",
    -0.1,
    low=-5,
    high=2,
    slider=(-0.5, 0.5),
    required=True,
)
SD = Parameter(
    "sd", "Spread of jumps δ", "The standard deviation of J.", 0.15, low=0, high=2, slider=(0, 0.6), required=True
)
_GROWTH = replace(
    MU, help="The expected growth rate, jumps included; rate − dividend unless set. The hedge cancels it."
)
_DIFFUSION = replace(SIGMA, help="The volatility between jumps.")
_JUMPING = r"dS = (\mu - \lambda k) S\,dt + %s + (e^J - 1) S\,dN"
_NORMAL = r"J \sim N(m, \delta^2),\quad k = E[e^J - 1]"


class _Multiplied(Landing):
    proportional = True

    def __call__(self, t: float, x: Array, sizes: Array) -> Array:
        landing = np.array(x, dtype=float)
        landing[:, 0] *= np.exp(sizes)
        return landing


class JumpingPrice(MarketModel):
    typed_law: ClassVar = {"law": "normal", "mean": "{mean}", "sd": "{sd}"}
    scale_free = True

    @property
    def law(self) -> Law:
        return Normal(self.values["mean"], self.values["sd"])

    def moment(self, power: Array | float) -> Array:
        """E[exp(power·J)], for complex powers too."""
        return np.exp(power * self.values["mean"] + (power * self.values["sd"]) ** 2 / 2)

    @property
    def typed_jumps(self) -> dict[str, str]:
        return {"rate": "{intensity}", "to": "{0}*exp(J)", **self.typed_law}

    @property
    def jump_growth(self) -> Any:
        return self.values["intensity"] * (self.moment(1.0) - 1)

    def bsde_for(self, claim: Claim) -> BSDE:
        intensity = self.values["intensity"]
        return replace(super().bsde_for(claim), jumps=Jumps(intensity, _Multiplied(), self.law) if intensity else None)


class _ConstantVolatility(JumpingPrice):
    @property
    def coordinates(self) -> tuple[Coordinate, ...]:
        return (Coordinate("S", 100.0),)

    def volatilities(self, x: Array) -> Array:
        return self.values["sigma"] * x


class Merton(_ConstantVolatility):
    name = "merton"
    label = "Merton's jumps"
    parameters = (_DIFFUSION, INTENSITY, MEAN, SD, _GROWTH)
    equations = (_JUMPING % r"\sigma S\,dW", _NORMAL)
    reference_name = "Merton's series"

    def european(self, payoff: str, strike: float, tau: Array, x: Array, rate: float, dividend: float) -> Array:
        dynamics = (self.values[name] for name in ("sigma", "intensity", "mean", "sd"))
        return closed_forms.merton(payoff, x[..., 0], strike, tau, rate, dividend, *dynamics)


class Kou(_ConstantVolatility):
    name = "kou"
    label = "Kou's jumps"
    parameters = (
        _DIFFUSION,
        INTENSITY,
        Parameter("p", "Share of jumps up p", "The rest are down.", 0.4, low=0, high=1, slider=(0, 1), required=True),
        Parameter(
            "up",
            "Decay of jumps up η₁",
            "J is exponential with mean 1/η₁. At 1, the price would have no mean.",
            10.0,
            low=1.2,
            slider=(2, 50),
            log=True,
            required=True,
        ),
        Parameter(
            "down",
            "Decay of jumps down η₂",
            "−J is exponential with mean 1/η₂.",
            5.0,
            low=0,
            above=True,
            slider=(1, 50),
            log=True,
            required=True,
        ),
        _GROWTH,
    )
    equations = (
        _JUMPING % r"\sigma S\,dW",
        r"J \sim \mathrm{Exp}(\eta_1) \text{ or } {-\mathrm{Exp}}(\eta_2),\quad k = E[e^J - 1]",
    )
    reference_name = "Fourier integral"
    typed_law: ClassVar = {"law": "double-exponential", "p": "{p}", "up": "{up}", "down": "{down}"}

    @property
    def law(self) -> Law:
        return DoubleExponential(self.values["p"], self.values["up"], self.values["down"])

    def moment(self, power: Array | float) -> Array:
        p, up, down = (self.values[name] for name in ("p", "up", "down"))
        return p * up / (up - power) + (1 - p) * down / (down + power)

    def european(self, payoff: str, strike: float, tau: Array, x: Array, rate: float, dividend: float) -> Array:
        dynamics = (self.values["sigma"], self.values["intensity"], self.moment)
        return closed_forms.jump_diffusion(payoff, x[..., 0], strike, tau, rate, dividend, *dynamics)


class Bates(JumpingPrice, Heston):
    name = "bates"
    label = "Bates"
    parameters = (KAPPA, THETA, XI, RHO, INTENSITY, MEAN, SD, _GROWTH)
    equations = (_JUMPING % r"\sqrt{v} S\,dW^1", VARIANCE_EQUATION, _NORMAL)
    reference_name = "Bates's semi-analytic formula"

    def european(self, payoff: str, strike: float, tau: Array, x: Array, rate: float, dividend: float) -> Array:
        dynamics = (self.values[name] for name in ("kappa", "theta", "xi", "rho", "intensity", "mean", "sd"))
        return closed_forms.bates(payoff, x[..., 0], x[..., 1], strike, tau, rate, dividend, *dynamics)
