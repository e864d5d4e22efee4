import pytest

import engine
from engine.solvers.auto.refining.ladder import Ladder
from tests.random_problems import random_problem
from tests.reference_cases import MARKET

# `make accuracy` runs all ninety. These take seconds each, and have near twins among the rest.
LEFT_TO_THE_BENCHMARK = {
    "krekel-4d-K50-rho0.5",
    "krekel-4d-K100-rho0.5",
    "krekel-4d-K100-rho0.95",
    "heston-pyfeng1-call-K100",
    "heston-pyfeng6-call-K2",
}
SEEDS = {"black-scholes": 60, "barrier": 40, "heston": 10, "two-assets": 10, "typed": 10}


@pytest.mark.parametrize("name", [name for name in MARKET if name not in LEFT_TO_THE_BENCHMARK])
def test_literature_case_is_within_its_estimate_and_tolerance(name):
    case = MARKET[name]
    result = engine.run(case["scenario"])
    assert abs(result.y - case["value"]) - case["value_accuracy"] <= result.error_estimate
    assert result.error_estimate <= case["scenario"]["method"]["tolerance"] and not result.warnings
    if "delta" in case:
        assert result.delta[0] == pytest.approx(case["delta"], rel=1e-4)
        assert result.gamma[0, 0] == pytest.approx(case["gamma"], rel=1e-3)


@pytest.mark.parametrize(
    ("family", "seed"), [(family, seed) for family, count in SEEDS.items() for seed in range(count)]
)
def test_random_problem_is_within_its_estimate(family, seed):
    scenario, exact = random_problem(family, seed)
    result = engine.run(scenario)
    assert abs(result.y - exact) <= result.error_estimate <= result.choices["tolerance"]


def test_a_shear_too_steep_for_the_grid_is_not_trusted():
    scenario, exact = random_problem("heston", 249)  # rho −0.99 with xi 0.05, over thirteen years
    result = engine.run(scenario)
    assert abs(result.y - exact) <= result.error_estimate


def test_out_of_budget_it_returns_its_best_with_a_true_estimate(monkeypatch):
    monkeypatch.setattr(Ladder, "budget", 300_000)
    case = MARKET["hout-foulon-1-S80"]
    result = engine.run({**case["scenario"], "method": {"tolerance": 1e-9}})
    assert 1e-9 < abs(result.y - case["value"]) <= result.error_estimate < 0.01
    assert "was not reached" in result.warnings[0]


def test_a_tolerance_below_rounding_ends_with_a_warning():
    case = MARKET["benchop-standard-call-S100"]
    result = engine.run({**case["scenario"], "method": {"tolerance": 1e-15}})
    assert abs(result.y - case["value"]) <= result.error_estimate < 1e-8 and result.warnings


def test_the_two_rate_call_gets_its_true_price_with_no_settings():
    result = engine.run({"preset": "two-rate-call", "method": {"type": "auto"}})
    assert abs(result.y - 26.420849) <= result.error_estimate <= 1e-3
