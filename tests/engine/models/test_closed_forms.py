"""Pinned prices are QuantLib's, for problems from the sources named beside them."""

import numpy as np
import pytest
from scipy.integrate import quad

from engine.errors import ScenarioError
from engine.models.closed_forms import black_scholes, black_scholes_barrier, hagan, heston

pytestmark = pytest.mark.filterwarnings("error")
PAYOFFS = ["call", "put", "digital-call", "digital-put"]


@pytest.mark.parametrize("payoff", PAYOFFS)
def test_black_scholes_is_the_discounted_expectation(payoff):
    def weighted(w):
        gain = (90 * np.exp(-0.075 * 2 + 0.3 * np.sqrt(2) * w) - 100) * (1 if "call" in payoff else -1)
        return (gain > 0) * (1 if "digital" in payoff else gain) * np.exp(-(w**2) / 2) / np.sqrt(2 * np.pi)

    kink = (np.log(100 / 90) + 0.15) / (0.3 * np.sqrt(2))
    expected = np.exp(0.02) * quad(weighted, -12, 12, points=[kink])[0]
    assert black_scholes(payoff, 90, 100, 2, -0.01, 0.02, 0.3) == pytest.approx(expected, abs=1e-10)


@pytest.mark.parametrize(
    "price",
    [
        lambda payoff, s, k, tau, vol: black_scholes(payoff, s, k, tau, 0, 0, vol),
        lambda payoff, s, k, tau, vol: heston(payoff, s, vol, k, tau, 0, 0, 1, 0, 0.5, -0.5),
        lambda payoff, s, k, tau, vol: hagan(payoff, s, vol, k, tau, 0, 0.5, 0.4, 0.3),
        lambda payoff, s, k, tau, vol: black_scholes_barrier(payoff, s, k, tau, 0, 0, vol, "up-out", 1e9, 0),
    ],
    ids=["black-scholes", "heston", "hagan", "barrier"],
)
@pytest.mark.parametrize(("payoff", "side"), [("call", 1), ("put", -1)])
def test_decided_outcomes_are_worth_the_payoff(price, payoff, side):
    spots = np.array([0.0, 50, 100, 150])
    for spot, strike, tau, vol in [
        (spots, 100, 0, 0.2),
        (spots, 100, 1, 0),
        (spots, [[0], [-5]], 1, 0.2),
        (0, 9, 1, 0.2),
    ]:
        expected = np.maximum(side * (spot - np.array(strike)), 0)
        np.testing.assert_allclose(price(payoff, spot, strike, tau, vol), expected, atol=1e-12)


@pytest.mark.parametrize(
    ("arguments", "value"),
    [
        (("call", 100, 0.04, 100, 1, 0.025, 0, 1.5, 0.04, 0.3, -0.9), 8.894869360054008),  # in 't Hout and Foulon
        (("call", 100, 0.04, 140, 10, 0, 0, 0.5, 0.04, 1, -0.9), 0.29577443579801965),  # PyFENG's test sets
        (("call", 1, 0.16, 2, 10, 0, 0, 1, 0.16, 2, -0.8), 0.04952114720879772),
        (("put", 100, 0.04, 80, 1, 0.01, 0.02, 4, 0.25, 1, -0.5), 7.9588781132567625),
    ],
)
def test_heston_prices(arguments, value):
    assert heston(*arguments) == pytest.approx(value, abs=1e-9)


@pytest.mark.parametrize("payoff", PAYOFFS)
@pytest.mark.parametrize("tau", [1 / 365, 15])
def test_heston_tends_to_black_scholes(payoff, tau):
    spots = np.array([1, 80, 99.5, 100, 130, 900])
    limit = black_scholes(payoff, spots, 100, tau, 0.03, 0.01, 0.2)
    np.testing.assert_allclose(
        heston(payoff, spots, 0.04, 100, tau, 0.03, 0.01, 2, 0.04, 1e-11, -0.7), limit, atol=1e-9
    )


@pytest.mark.parametrize(("tau", "rho"), [(1 / 365, -0.999), (1, -1), (15, 1)])
def test_a_heston_digital_is_the_slope_in_the_strike(tau, rho):
    model = (tau, 0.02, 0.0, 0.3, 0.04, 1.0, rho)
    low, high = heston("put", 100, 0.04, [99.699, 99.701], *model)
    assert heston("digital-put", 100, 0.04, 99.7, *model) == pytest.approx((high - low) / 0.002, abs=1e-6)


def test_a_heston_surface_equals_its_points():
    spot, variance, tau = np.linspace(0, 200, 5)[:, None], np.linspace(0, 1, 70), np.array([0.01, 1])[:, None, None]
    model = (0.03, 0.0, 1.5, 0.04, 0.6, -0.7)
    surface = heston("call", spot, variance, 100, tau, *model)
    for i, j, k in [(0, 2, 0), (1, 1, 3), (1, 4, 69)]:
        assert surface[i, j, k] == pytest.approx(heston("call", spot[j, 0], variance[k], 100, tau[i, 0, 0], *model))


def test_hagan_at_and_around_the_money():
    model = (0.4, 100, 1, 0.05, 0.9, 0.4, 0.3)
    forwards = 100 + np.array([-1e-2, 0, 1e-2])
    calls = hagan("call", forwards, *model)
    assert calls[1] == pytest.approx(9.726770, abs=5e-7)
    assert abs(np.diff(calls, 2)[0]) < 2e-6
    np.testing.assert_allclose(calls - hagan("put", forwards, *model), np.exp(-0.05) * (forwards - 100), atol=1e-12)
    assert abs(hagan("call", 100, *model, as_printed=True) - calls[1]) > 0.1


@pytest.mark.parametrize(
    ("kind", "call", "put"),
    [
        ("down-out", 6.792436575025226, 2.294749633343089),  # Haug's table
        ("up-out", 2.358019790844062, 5.493227672371938),
        ("down-in", 4.01094185044907, 6.567705376687984),
        ("up-in", 8.448206354250173, 3.3720750572790745),
    ],
)
def test_barriers(kind, call, put):
    level, past = (95, [95, 80]) if "down" in kind else (105, [105, 120])
    market = (100, 0.5, 0.08, 0.04, 0.25)
    for payoff, value in [("call", call), ("put", put)]:
        assert black_scholes_barrier(payoff, 100, *market, kind, level, 3) == pytest.approx(value, abs=1e-10)
        expected = 3 if "out" in kind else black_scholes(payoff, past, *market)
        np.testing.assert_allclose(black_scholes_barrier(payoff, past, *market, kind, level, 3), expected)


def test_a_rebate_under_a_negative_rate_integrates_the_hitting_density():
    rate, sigma, distance = -0.05, 0.2, np.log(1.1)
    drift = -(sigma**2) / 2

    def discounted(t):
        return (
            distance
            / np.sqrt(2 * np.pi * sigma**2 * t**3)
            * np.exp(-((distance - drift * t) ** 2) / (2 * sigma**2 * t) - rate * t)
        )

    price = black_scholes_barrier("call", 100, 200, 3, rate, rate, sigma, "up-out", 110, 1)
    assert price == pytest.approx(quad(discounted, 0, 3)[0], abs=1e-9)


@pytest.mark.parametrize("sigma", [0, 1e-7, 1e-4])
def test_a_barrier_reached_by_drift_alone(sigma):
    prices = black_scholes_barrier("call", [100, 90], 80, 1, 0.1, 0, sigma, "up-out", 105, 2)
    np.testing.assert_allclose(prices, [2 * 100 / 105, 90 - 80 * np.exp(-0.1)], atol=1e-6)


def test_an_unknown_payoff_is_refused():
    with pytest.raises(ScenarioError, match="payoff: no closed form"):
        hagan("digital-call", 100, 0.4, 100, 1, 0, 0.9, 0.4, 0.3)
