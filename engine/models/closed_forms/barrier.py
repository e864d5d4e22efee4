"""Continuously watched barriers under Black-Scholes, by the reflection principle.

Reflected terms are a huge weight times a tiny tail when the volatility is low, so they are multiplied as logarithms.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import log_ndtr, ndtr

from engine.models.closed_forms.lognormal import VANILLAS, arrays, black_scholes, check_choice

_KINDS = ("up-out", "down-out", "up-in", "down-in")
_NO_NOISE = 1e-9


def black_scholes_barrier(
    payoff: str,
    spot: ArrayLike,
    strike: ArrayLike,
    tau: ArrayLike,
    rate: float,
    dividend: float,
    sigma: float,
    kind: str,
    level: float,
    rebate: float,
) -> np.ndarray:
    """A knock-out, whose rebate is paid at the hit, or a knock-in, whose rebate is paid at maturity if never hit."""
    check_choice("payoff", payoff, VANILLAS)
    check_choice("kind", kind, _KINDS)
    spot, strike, tau = arrays(spot, strike, tau)
    side = 1.0 if kind.startswith("down") else -1.0  # the direction from the barrier to the living spots
    carry, discount = rate - dividend, np.exp(-rate * tau)
    vanilla = black_scholes(payoff, spot, strike, tau, rate, dividend, sigma)
    forward, deviation = spot * np.exp(carry * tau), sigma * np.sqrt(tau)

    with np.errstate(all="ignore"):
        barrier = np.log(level / spot)

        def survives_beyond(end: np.ndarray, drift: float) -> np.ndarray:
            reflected = log_ndtr(side * (2 * barrier + drift * tau - end) / deviation)
            return ndtr(side * (drift * tau - end) / deviation) - np.exp(2 * drift * barrier / sigma**2 + reflected)

        def forward_beyond(end: np.ndarray) -> np.ndarray:
            asset, cash = (survives_beyond(end, carry + sign * sigma**2 / 2) for sign in (1, -1))
            return discount * (forward * asset - strike * cash)

        threshold = side * np.maximum(side * np.log(np.maximum(strike, 0.0) / spot), side * barrier)
        knock_out = side * forward_beyond(threshold)
        if (payoff == "call") != (side > 0):  # the payoff lies between the barrier and the strike
            knock_out -= side * forward_beyond(barrier)
        survival = survives_beyond(barrier, carry - sigma**2 / 2)
        at_hit = _discount_at_hit(barrier, side, tau, rate, carry - sigma**2 / 2, np.float64(sigma))

        past = side * (spot - level) <= 0
        hit = past | (side * (forward - level) <= 0)
        certain = past | (deviation < _NO_NOISE) | (spot <= 0) | (level <= 0)
        knock_out = np.where(certain, np.where(hit, 0.0, vanilla), np.clip(knock_out, 0.0, vanilla))
        survival = np.where(certain, ~hit, survival)
        at_hit = np.where(past, 1.0, np.where(certain, np.where(hit, np.exp(-rate * barrier / carry), 0.0), at_hit))

    if kind.endswith("out"):
        return knock_out + rebate * at_hit
    return vanilla - knock_out + rebate * discount * survival


def _discount_at_hit(
    barrier: np.ndarray, side: float, tau: np.ndarray, rate: float, drift: float, sigma: float
) -> np.ndarray:
    """The value of 1 paid when the log-spot first reaches `barrier`, if that is before maturity."""
    # A negative rate can make the root imaginary; the two terms are then conjugate.
    root = np.sqrt(complex(drift**2 + 2 * rate * sigma**2)) * np.copysign(1.0, drift)
    powers = (drift + root) / sigma**2, (-2 * rate / (drift + root) if drift + root else 0.0)
    tails = (log_ndtr(side * (barrier + sign * root * tau) / (sigma * np.sqrt(tau))) for sign in (1, -1))
    return np.real(sum(np.exp(power * barrier + tail) for power, tail in zip(powers, tails, strict=True)))
