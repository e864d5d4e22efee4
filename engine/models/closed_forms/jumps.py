"""Prices under compound Poisson jumps J in the logarithm of the price, compensated so that the forward is fair."""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import exprel, gammaln, xlogy

from engine.models.closed_forms.fourier import lewis
from engine.models.closed_forms.lognormal import PAYOFFS, arrays, black, check_choice
from engine.models.closed_forms.stochastic_variance import characteristic

Moment = Callable[[np.ndarray | float], np.ndarray]
"""E[exp(s·J)] as a function of s."""


def merton(
    payoff: str,
    spot: ArrayLike,
    strike: ArrayLike,
    tau: ArrayLike,
    rate: float,
    dividend: float,
    sigma: ArrayLike,
    intensity: float,
    mean: float,
    sd: float,
) -> np.ndarray:
    """Normal jumps: given their number the price is lognormal, so this is a Poisson mixture of Black's formula."""
    check_choice("payoff", payoff, PAYOFFS)
    spot, strike, tau, sigma = arrays(spot, strike, tau, sigma)
    expected, growth = intensity * tau, mean + sd**2 / 2
    log_carry = (rate - dividend) * tau - expected * np.expm1(growth)
    # A call weights each number of jumps by the price that it brings, which moves the likeliest number.
    likeliest = expected.max(initial=0) * max(1.0, np.exp(growth))
    value = np.zeros(spot.shape)
    for count in range(int(likeliest + 10 * np.sqrt(likeliest)) + 16):
        log_weight = xlogy(count, expected) - expected - gammaln(count + 1)
        deviation = np.sqrt(sigma**2 * tau + count * sd**2)
        log_forward = log_carry + count * growth
        if payoff.startswith("digital"):
            value += np.exp(log_weight) * black(payoff, spot * np.exp(np.minimum(log_forward, 500)), strike, deviation)
        else:  # the weight goes inside, where it keeps a huge forward from overflowing
            value += black(payoff, spot * np.exp(log_forward + log_weight), strike * np.exp(log_weight), deviation)
    return np.exp(-rate * tau) * value


def jump_diffusion(
    payoff: str,
    spot: ArrayLike,
    strike: ArrayLike,
    tau: ArrayLike,
    rate: float,
    dividend: float,
    sigma: float,
    intensity: float,
    moment: Moment,
) -> np.ndarray:
    """Constant volatility and jumps of any law, such as Kou's."""
    check_choice("payoff", payoff, PAYOFFS)
    spot, strike, tau, variance = arrays(spot, strike, tau, sigma**2)

    def diffusion(u: np.ndarray, variance: np.ndarray, tau: float) -> np.ndarray:
        return np.exp(-variance * tau * (u**2 + 0.25) / 2)

    forward = spot * np.exp((rate - dividend) * tau)
    return np.exp(-rate * tau) * _expected(payoff, forward, variance, strike, tau, diffusion, intensity, moment)


def bates(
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
    intensity: float,
    mean: float,
    sd: float,
) -> np.ndarray:
    """Heston's variance and Merton's jumps."""
    check_choice("payoff", payoff, PAYOFFS)
    spot, variance, strike, tau = arrays(spot, variance, strike, tau)
    average = np.maximum(theta + (variance - theta) * exprel(-kappa * tau), 0.0)
    # Merton's series is exact wherever the variance is not random.
    value = np.array(merton(payoff, spot, strike, tau, rate, dividend, np.sqrt(average), intensity, mean, sd))
    random = (average > 0) & (xi > 1e-14)
    spot, variance, strike, tau = (array[random] for array in (spot, variance, strike, tau))
    value[random] = np.exp(-rate * tau) * _expected(
        payoff,
        spot * np.exp((rate - dividend) * tau),
        variance,
        strike,
        tau,
        partial(characteristic, kappa=kappa, theta=theta, xi=xi, rho=rho),
        intensity,
        lambda s: np.exp(s * mean + (s * sd) ** 2 / 2),
    )
    return value


def _expected(
    payoff: str,
    forward: np.ndarray,
    variance: np.ndarray,
    strike: np.ndarray,
    tau: np.ndarray,
    diffusion: Callable[[np.ndarray, np.ndarray, float], np.ndarray],
    intensity: float,
    moment: Moment,
) -> np.ndarray:
    """The expected payoff, where `diffusion(u, variance, tau)` is the characteristic function without jumps."""

    def whole(tau: float, shift: float, u: np.ndarray, variance: np.ndarray) -> np.ndarray:
        return diffusion(u, variance, tau) * np.exp(intensity * tau * (moment(0.5 + 1j * u) - 1) + shift / 2)

    value = np.array(black(payoff, forward, strike, np.zeros(tau.shape)))
    undecided = (tau > 0) & (forward > 0) & (strike > 0)
    for time in np.unique(tau[undecided]):
        now, shift = undecided & (tau == time), -intensity * time * float(moment(1.0) - 1)
        value[now] = lewis(payoff, forward[now], strike[now], partial(whole, time, shift), variance[now], shift)
    return value
