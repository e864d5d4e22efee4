"""Rates and drivers that are infinite at some time, and what is said when a chain has no answer."""

import math

import numpy as np
import pytest

import engine
from engine.scenario import build
from engine.studies.finite_chain import FiniteChain


def scenario(hazard=0, maturity=1, **model):
    base = {"type": "chain", "rates": [[0, hazard], [0, 0]], "driver": "0", "terminal": [1, 0]}
    return {"model": base | model, "contract": {"maturity": maturity}, "method": {"tolerance": 1e-6}}


@pytest.mark.parametrize(
    ("hazard", "integral"),
    [
        ("0.2*(t + 1e-12)^(0.2 - 1)", (1 + 1e-12) ** 0.2 - 1e-12**0.2),
        ("0.05*(t + 1e-100)^-0.95", 1 - 1e-5),
        ("0.5*t^(-0.5)", 1),
        ("0.01*t^-0.99", 1),
        ("-log(t)", 1),
        ("0.2*(T - t)^-0.8", 1),
        ("0.5/sqrt(t*(1 - t))", math.pi / 2),
        ("0.5*abs(t - 0.5)^-0.5", math.sqrt(2)),
        ("0.5*((t - 0.3)^2)^-0.25", 0.3**0.5 + 0.7**0.5),
        ("0.1/(T - t)", math.inf),
        ("1/t^2", math.inf),
    ],
)
def test_survival_under_a_singular_hazard(hazard, integral):
    result = engine.run(scenario(hazard))
    assert abs(result.y - math.exp(-integral)) <= 3 * result.error_estimate + 1e-20 <= 3e-6
    assert result.stable and not result.warnings and result.solution.steps < 2000


def test_between_the_stored_times_and_in_the_law():
    weibull = scenario("0.2*t^-0.8")
    times = np.array([1e-30, 1e-6, 0.03, 0.5])
    assert engine.run(weibull).solution.y(times, 0) == pytest.approx(np.exp(times**0.2 - 1), abs=1e-6)
    assert FiniteChain(build(weibull)).law()[-1, 0] == pytest.approx(math.exp(-1), rel=5e-3)


def test_a_python_function_may_be_singular():
    solution = engine.solve_chain(lambda t: np.array([[-0.5, 0.5], [0, 0]]) * t**-0.5, [1, 0], None, 1, tolerance=1e-8)
    assert solution.y(0, 0) == pytest.approx(math.exp(-1), abs=1e-8) and not solution.warnings


@pytest.mark.parametrize(
    ("hazard", "integral"), [("0.2*(1 - t/T)^-0.8/T", 1), ("0.2*(T - t + 1e-12)^-0.8", 3**0.2 - 1e-12**0.2)]
)
def test_what_floating_point_hides_shows_in_the_estimate(hazard, integral):
    result = engine.run(scenario(hazard, 3))
    assert abs(result.y - math.exp(-integral)) <= 3 * result.error_estimate
    assert (result.error_estimate > 1e-6) == any("singular at t = 3" in warning for warning in result.warnings)


@pytest.mark.parametrize(("driver", "value"), [("0.5*t^-0.5", 2), ("-y/(T - t)", 0), ("(2 - y)/t", 2)])
def test_a_singular_driver(driver, value):
    result = engine.run(scenario(driver=driver))
    assert result.y == pytest.approx(value, abs=1e-6) and result.stable and not result.warnings


@pytest.mark.parametrize(
    ("driver", "words"),
    [
        ("1/t", "may have no solution"),
        ("y^2 + 1", "blows up near t = 0.2146"),
        ("exp(y)", "blows up near t = 0.632"),
        ("300*y", "The method failed"),
        ("-3*sqrt(y)", "The method failed"),
    ],
)
def test_the_equation_is_blamed_only_on_its_own_evidence(driver, words):
    result = engine.run(scenario(driver=driver))
    assert not result.stable and words in result.warnings[0]
    assert "failed" not in words or "blow" not in result.warnings[0]


def test_an_estimate_over_the_tolerance_warns():
    result = engine.run(scenario(1, driver="sin(y)") | {"method": {"tolerance": 1e-17}})
    assert result.error_estimate > 1e-17 and "was not met" in result.warnings[0]
