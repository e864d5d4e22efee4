"""The SABR expansion of Hagan, Kumar, Lesniewski and Woodward (2002)."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from engine.models.closed_forms.lognormal import VANILLAS, arrays, black, check_choice


def hagan(
    payoff: str,
    forward: ArrayLike,
    volatility: ArrayLike,
    strike: ArrayLike,
    tau: ArrayLike,
    rate: float,
    beta: float,
    nu: float,
    rho: float,
    *,
    as_printed: bool = False,
) -> np.ndarray:
    """A call or put on a SABR forward: an approximation, good while ``nu² · tau`` is small.

    `as_printed` gives the formula as it is printed in Kaneko (2023), whose tables use the original.
    """
    check_choice("payoff", payoff, VANILLAS)
    forward, volatility, strike, tau = arrays(forward, volatility, strike, tau)
    with np.errstate(all="ignore"):
        log_ratio = np.log(forward / strike)
        level = (forward * strike) ** ((1 - beta) / 2)
        z = nu / volatility * log_ratio * (level ** (1 + beta) if as_printed else level)
        local = volatility / level
        convexity = (2 - 3 * rho**2) / 24 * (1.0 if as_printed else nu**2)
        term = 1 + (((1 - beta) * local) ** 2 / 24 + rho * beta * nu * local / 4 + convexity) * tau
        skew = ((1 - beta) * log_ratio) ** 2
        implied = local * term / (1 + skew / 24 + skew**2 / 1920) * _smile(z, rho)
    alive = (forward > 0) & (strike > 0) & (volatility > 0)
    deviation = np.where(alive, np.maximum(implied, 0.0), 0.0) * np.sqrt(tau)
    discount = np.exp(-rate * tau)
    if not as_printed:
        return discount * black(payoff, forward, strike, deviation)
    # The printed d1 and d2 hold the rate, as if the forward were a spot, and the factors before them do not.
    grown = forward / discount
    cash = black(f"digital-{payoff}", grown, strike, deviation) * strike * (1 if payoff == "call" else -1)
    return discount * (discount * (black(payoff, grown, strike, deviation) + cash) - cash)


def normal_hagan(
    payoff: str,
    forward: ArrayLike,
    volatility: ArrayLike,
    strike: ArrayLike,
    tau: ArrayLike,
    rate: float,
    nu: float,
    rho: float,
) -> np.ndarray:
    """The same for beta 0 and a forward that may go negative, by Bachelier's formula at the implied volatility."""
    check_choice("payoff", payoff, VANILLAS)
    forward, volatility, strike, tau = arrays(forward, volatility, strike, tau)
    gain = (forward - strike) * (1 if payoff == "call" else -1)
    with np.errstate(all="ignore"):
        smile = _smile(nu / volatility * (forward - strike), rho)
        deviation = volatility * smile * (1 + (2 - 3 * rho**2) / 24 * nu**2 * tau) * np.sqrt(tau)
        score = gain / deviation
        value = gain * ndtr(score) + deviation * np.exp(-(score**2) / 2) / np.sqrt(2 * np.pi)
    return np.exp(-rate * tau) * np.where(deviation > 0, value, np.maximum(gain, 0))


def _smile(z: np.ndarray, rho: float) -> np.ndarray:
    """z / chi(z), in forms that do not cancel near z = 0 or for large negative z."""
    root = np.sqrt((z - rho) ** 2 + 1 - rho**2)
    chi = np.log(np.where(z > rho, (root + z - rho) / (1 - rho), (1 + rho) / (root - z + rho)))
    return np.where(np.abs(z) < 1e-4, 1 - rho * z / 2 + (2 - 3 * rho**2) * z**2 / 12, z / chi)
