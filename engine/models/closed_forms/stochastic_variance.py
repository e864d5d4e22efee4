"""Heston's model, by Lewis's Fourier integral along Im z = −1/2."""

from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import exprel, log1p

from engine.models.closed_forms.fourier import fourier_integral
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
    digital = payoff.startswith("digital")
    for time in np.unique(tau[random]):
        now = random & (tau == time)
        f, k = forward[now], strike[now]
        integrand = partial(_integrand, digital=digital, tau=time, kappa=kappa, theta=theta, xi=xi, rho=rho)
        integral = fourier_integral(integrand, np.log(f / k), variance[now]) / np.pi
        if digital:
            above = np.clip(np.sqrt(f / k) * integral, 0.0, 1.0)
            value[now] = above if payoff == "digital-call" else 1 - above
        else:
            lesser = np.clip(np.sqrt(f * k) * integral, 0.0, np.minimum(f, k))  # E[min(S, K)]
            value[now] = (f if payoff == "call" else k) - lesser
    return np.exp(-rate * tau) * value


def _integrand(
    u: np.ndarray, variance: np.ndarray, *, digital: bool, tau: float, kappa: float, theta: float, xi: float, rho: float
) -> np.ndarray:
    """The characteristic function times the payoff's transform, with no division by xi and no branch to cross."""
    size = u**2 + 0.25
    pull = kappa - rho * xi / 2
    beta = pull - 1j * rho * xi * u
    root = np.sqrt(pull**2 + xi**2 * (0.25 + (1 - rho**2) * u**2) - 2j * rho * xi * pull * u)
    span = -np.expm1(-root * tau) / root
    limit = -size / (beta + root)
    small = xi**2 * limit * span / 2
    constant = kappa * theta * limit * (tau - span * log1p(small) / small)
    slope = -size * span / (2 + 2 * small)
    return np.exp(constant + slope * variance) / (0.5 + 1j * u if digital else size)
