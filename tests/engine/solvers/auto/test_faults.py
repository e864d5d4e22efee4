"""Equations on which a grid fixed in advance gives a wrong number, or none."""

import math
import pickle

import numpy as np
import pytest
from scipy.special import ndtr

import engine
from engine.scenario import build
from engine.solvers.auto.planning import switches
from engine.solvers.auto.refining.ladder import Ladder
from tests.manufactured import manufactured
from tests.reference_cases import assert_passes, equations

FAULTS = equations("faults")
LONG = {"quadratic-3", "daily-volatility-cycle"}


def typed(terminal, driver="0", drift="0", diffusion="1", at=0, maturity=1, tolerance=1e-3):
    model = {"type": "custom", "drift": [drift], "diffusion": [[diffusion]], "driver": driver, "terminal": terminal}
    return engine.run(
        {"model": model, "contract": {"maturity": maturity}, "at": [at], "method": {"tolerance": tolerance}}
    )


def assert_right(result, exact):
    assert result.stable and not result.warnings
    assert abs(result.y - exact) <= min(result.choices["tolerance"], 3 * result.error_estimate)


@pytest.mark.parametrize("name", [pytest.param(name, marks=[pytest.mark.long] * (name in LONG)) for name in FAULTS])
def test_reference_case(name):
    assert_passes(FAULTS[name], engine.run(FAULTS[name]["scenario"]))


@pytest.mark.parametrize(
    ("family", "seed"), [("stiff", 2), ("stiff", 4), ("degenerate", 4), ("bounded", 2), ("fronts", 3), ("smooth", 1)]
)
def test_manufactured_problem(family, seed):
    scenario, exact = manufactured(family, seed)
    assert_right(engine.run(scenario), exact)


NEIGHBOURS = {
    "a terminal spike": ({"terminal": "50000*(abs(x - 0.53) < 1e-5)"}, math.exp(-(0.53**2) / 2) / (2 * math.pi) ** 0.5),
    "a source infinite at maturity": ({"terminal": "0", "driver": "(T - t)^-0.3"}, 1 / 0.7),
    "a diffusion that is small at zero, but not nil": (
        {"terminal": "x < 0", "diffusion": "sqrt(1e-5 + x^2)", "drift": "x/2", "at": 0.002},
        ndtr(-math.asinh(0.002 / 1e-5**0.5)),
    ),
    "a price below zero": ({"terminal": "x > -1", "diffusion": "x", "at": -1}, ndtr(0.5)),
    "a day in seconds": ({"terminal": "cos(x)", "diffusion": "1/sqrt(86400)", "maturity": 86400}, math.exp(-0.5)),
    "a value drawn from five deviations out": ({"terminal": "exp(5*x - 12.5)"}, 1),
    "a fast cycle in space": ({"terminal": "0", "driver": "cos(300*x)^2"}, 0.5 + 1 / 360_000),
}


@pytest.mark.parametrize(("given", "exact"), NEIGHBOURS.values(), ids=NEIGHBOURS)
def test_neighbour(given, exact):
    assert_right(typed(**given), exact)


@pytest.mark.parametrize(
    ("driver", "terminal", "maturity"), [("y^2", "2", 1), ("exp(y)", "cos(x)", 3), ("z^2/2", "x^2", 0.7)]
)
def test_a_true_blow_up_is_no_answer(driver, terminal, maturity):
    result = typed(terminal, driver, maturity=maturity)
    assert not result.stable and result.error_estimate == math.inf and "blows up" in result.warnings[0]


def test_one_grid_alone_is_no_answer(monkeypatch):
    monkeypatch.setattr(Ladder, "budget", 1)
    result = typed("cos(x)")
    assert not result.stable and result.error_estimate == math.inf and "cannot be trusted" in result.warnings[0]


def test_growth_that_allows_other_solutions_is_warned_of():
    assert "not unique" in typed("x", diffusion="x^2", at=1).warnings[0]
    assert_right(typed("x < 1", diffusion="x^2", at=1), 0.5 + ndtr(-2) + (1 - math.exp(-2)) / (2 * math.pi) ** 0.5)
    assert_right(typed("x", diffusion="0.2*x^1.2", at=1), 1)


def test_switches_too_many_to_follow_are_warned_of(monkeypatch):
    monkeypatch.setattr(Ladder, "budget", 20_000)
    monkeypatch.setattr(switches, "_MOST_IN_TIME", 3)
    monkeypatch.setattr(switches, "_MOST_ON_AXIS", {1: 3})
    assert "too often in time" in typed("0", "sin(20*t) > 0").warnings[0]
    assert "too often along x" in typed("0", "sin(3*x) > 0").warnings[0]


def test_an_american_put_has_no_ripples_at_its_exercise_boundary():
    solution = engine.run("american-put").solution
    t, x = np.array([[0], [0.31], [0.9]]), np.linspace(*solution.window[0], 2001)
    gamma = solution.gamma(t, x)
    assert gamma.min() >= -2e-4 and solution.delta(t, x).min() >= -1.0002
    assert gamma[0].max() == pytest.approx(0.0382, rel=0.05)


@pytest.mark.parametrize("preset", ["black-scholes-call", "two-rate-call"])
def test_the_window_is_within_ten_tolerances_until_just_before_maturity(preset):
    setup = build({"preset": preset, "method": {"type": "auto", "tolerance": 1e-4}})
    result = pickle.loads(pickle.dumps(engine.run(setup.scenario)))
    x = np.linspace(*result.solution.window[0], 1001)
    for t in (0, 0.3, 0.98, 0.993, 0.995):
        assert result.solution.y(t, x) == pytest.approx(setup.reference(t, x[:, None]), abs=1e-3)
    assert result.solution.y([0, 0.5], 100)[0] == result.y
