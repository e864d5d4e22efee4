"""Heston's model, by Lewis's Fourier integral along Im z = −1/2."""

from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import exprel, log1p

from engine.models.closed_forms.fourier import lewis
from engine.models.closed_forms.lognormal import PAYOFFS, arrays, black, check_choice


def heston(
    payoff: str,
    spot: ArrayLike,
    variance: ArrayLike,
    strike: ArrayLike,
    tau: ArrayLike,
    rate: float,
    dividend: float,
    kappa: float,
    theta: float,
    xi: float,
    rho: float,
) -> np.ndarray:
    """A European call, put or digital. Points that share a `tau` share most of the work."""
    check_choice("payoff", payoff, PAYOFFS)
    spot, variance, strike, tau = arrays(spot, variance, strike, tau)
    forward = spot * np.exp((rate - dividend) * tau)
    total_variance = np.maximum(tau * (theta + (variance - theta) * exprel(-kappa * tau)), 0.0)
    # Black's formula is exact wherever the variance is not random or the outcome is already decided.
    value = np.array(black(payoff, forward, strike, np.sqrt(total_variance)))
    random = (total_variance > 0) & (forward > 0) & (strike > 0) & (xi > 1e-14)
    for time in np.unique(tau[random]):
        now = random & (tau == time)
        at_time = partial(characteristic, tau=time, kappa=kappa, theta=theta, xi=xi, rho=rho)
        value[now] = lewis(payoff, forward[now], strike[now], at_time, variance[now])
    return np.exp(-rate * tau) * value


def characteristic(
    u: np.ndarray, variance: np.ndarray, tau: float, *, kappa: float, theta: float, xi: float, rho: float
) -> np.ndarray:
    """As `lewis` takes it, with no division by xi and no branch to cross."""
    size = u**2 + 0.25
    pull = kappa - rho * xi / 2
    beta = pull - 1j * rho * xi * u
    root = np.sqrt(pull**2 + xi**2 * (0.25 + (1 - rho**2) * u**2) - 2j * rho * xi * pull * u)
    span = -np.expm1(-root * tau) / root
    limit = -size / (beta + root)
    small = xi**2 * limit * span / 2
    constant = kappa * theta * limit * (tau - span * log1p(small) / small)
    slope = -size * span / (2 + 2 * small)
    return np.exp(constant + slope * variance)
