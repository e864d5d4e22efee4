"""Merton, Kou and Bates: their closed forms against other sources, and the solver against those."""

import numpy as np
import pytest

import engine
from engine.models import closed_forms
from engine.scenario import build

HESTON = (1.5, 0.04, 0.3, -0.7)
JUMPS = (0.5, -0.1, 0.15)
PAYOFFS = ["call", "put", "digital-call", "digital-put"]


@pytest.mark.parametrize(
    ("payoff", "strike", "tau", "value"),
    [("call", 100, 1, 9.879219306262), ("put", 80, 0.25, 0.335357111713), ("call", 130, 3, 7.032736078292)],
)
def test_bates_against_quantlibs_bates_engine(payoff, strike, tau, value):
    price = closed_forms.bates(payoff, 100, 0.04, strike, tau, 0.03, 0.01, *HESTON, *JUMPS)
    assert price == pytest.approx(value, abs=1e-9)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("payoff", PAYOFFS)
@pytest.mark.parametrize(("intensity", "mean", "sd"), [JUMPS, (0, 0, 0), (40, 0.05, 0), (3, 0.8, 0.5)])
def test_mertons_series_equals_the_fourier_integral(payoff, intensity, mean, sd):
    terms = (np.array([0, 60, 100, 170]), 100, np.array([[0], [0.01], [2]]), 0.03, 0.01, 0.2, intensity)
    integral = closed_forms.jump_diffusion(payoff, *terms, lambda s: np.exp(s * mean + (s * sd) ** 2 / 2))
    assert closed_forms.merton(payoff, *terms, mean, sd) == pytest.approx(integral, abs=1e-8)


def test_bates_with_a_steady_variance_is_merton():
    merton = closed_forms.merton("put", 90, 100, 1, 0.03, 0, 0.2, *JUMPS)
    for xi in (0, 1e-7):
        assert closed_forms.bates("put", 90, 0.04, 100, 1, 0.03, 0, 1.5, 0.04, xi, 0, *JUMPS) == pytest.approx(merton)


@pytest.mark.parametrize("preset", ["merton-call", "kou-call"])
def test_the_hedge_cancels_mu_and_a_call_borrows_at_the_higher_rate(preset):
    market = {"rate": 0.01, "borrow_rate": 0.2, "dividend": 0.02}
    result = engine.run({"preset": preset, "model": {"mu": 0.3}, "market": market})
    reference = build({"preset": preset, "market": {"rate": 0.2, "dividend": 0.02}}).reference
    assert result.y == pytest.approx(float(reference(0, [100])), abs=3 * result.error_estimate)
    slope = float(reference(0, [100.01]) - reference(0, [99.99])) / 0.02
    assert result.delta[0] == pytest.approx(slope, abs=1e-3)


def test_an_american_put_under_mertons_jumps():
    contract = {"payoff": "put", "exercise": "american"}
    result = engine.run({"preset": "merton-call", "contract": contract, "method": {"tolerance": 2e-4}})
    assert result.y == pytest.approx(3.2412435, abs=2e-4)  # as merton-american in tests/data/equations.json
