"""The Black and Black-Scholes formulas."""

from collections.abc import Collection

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from engine.errors import ScenarioError, shown, suggestion

VANILLAS = ("call", "put")
PAYOFFS = (*VANILLAS, "digital-call", "digital-put")


def check_choice(field: str, value: str, allowed: Collection[str]) -> None:
    if value not in allowed:
        raise ScenarioError(field, f"no closed form for {shown(value)}; {suggestion(value, allowed)}")


def arrays(*values: ArrayLike) -> tuple[np.ndarray, ...]:
    return np.broadcast_arrays(*(np.asarray(value, dtype=float) for value in values))


def black(payoff: str, forward: np.ndarray, strike: np.ndarray, deviation: np.ndarray) -> np.ndarray:
    """The expected payoff of a lognormal with mean `forward`, whose logarithm has this standard deviation."""
    side = 1.0 if payoff.endswith("call") else -1.0
    with np.errstate(all="ignore"):
        moneyness = np.log(forward / strike) / deviation
        decided = (deviation == 0) | (forward <= 0) | (strike <= 0)
        moneyness = np.where(decided, np.where(forward == strike, 0.0, (forward - strike) * np.inf), moneyness)
    exercised = ndtr(side * (moneyness - deviation / 2))
    if payoff.startswith("digital"):
        return exercised
    return np.maximum(side * (forward * ndtr(side * (moneyness + deviation / 2)) - strike * exercised), 0.0)


def black_scholes(
    payoff: str, spot: ArrayLike, strike: ArrayLike, tau: ArrayLike, rate: float, dividend: float, sigma: ArrayLike
) -> np.ndarray:
    """A European call, put or digital on a geometric Brownian motion."""
    check_choice("payoff", payoff, PAYOFFS)
    spot, strike, tau, sigma = arrays(spot, strike, tau, sigma)
    return np.exp(-rate * tau) * black(payoff, spot * np.exp((rate - dividend) * tau), strike, sigma * np.sqrt(tau))
