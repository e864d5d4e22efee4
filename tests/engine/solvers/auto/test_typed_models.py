import math

import pytest
from scipy.integrate import quad
from scipy.special import i0, ndtr

import engine
from engine.models.closed_forms import black_scholes


def custom(drift, diffusion, driver, terminal, at):
    model = {"type": "custom", "drift": drift, "diffusion": diffusion, "driver": driver, "terminal": terminal}
    return {"model": model, "contract": {"maturity": 1}, "at": at}


def time_above(level):
    """How long a Brownian motion from 0 is expected to spend above `level` in unit time."""
    return quad(lambda t: ndtr(-level / math.sqrt(t)), 0, 1)[0]


PLANE = (["0", "0"], [["1", "0"], ["0", "1"]])
STEP_VOLATILITY = (["0.05*x1"], [["(0.1 + 0.3*(t > 0.37))*x1"]], "-0.05*y")
STEP_CALL = float(black_scholes("call", 100, 100, 1, 0.05, 0, math.sqrt(0.37 * 0.1**2 + 0.63 * 0.4**2)))

CASES = {
    "time-dependent volatility": (
        custom(["0.03*x1"], [["0.2*sqrt(2*t)*x1"]], "-0.06*t*y", "max(x1 - 100, 0)", [100]),
        9.413403384,
    ),
    "a jump": (custom(["0"], [["1"]], "0", "x1 > 0.3", [0]), ndtr(-0.3)),
    "two jumps": (
        custom(*PLANE, "0", "(x1 > 0.3)*(x2 > -0.2)", [0, 0]),
        ndtr(-0.3) * ndtr(0.2),
    ),
    "a drift hidden in the driver": (
        custom(["0"], [["0.2"]], "5*z1", "max(x1 - 1, 0)", [0]),
        0.2 / math.sqrt(2 * math.pi),
    ),
    "a zero terminal value": (custom(["0"], [["1"]], "1", "0", [0]), 1),
    "a square-root process": (
        custom(["0.5*(0.04 - x1)"], [["0.5*sqrt(x1)"]], "0", "x1^2", [0.04]),
        0.0016 + 0.01 * (1 - 1 / math.e),
    ),
    "a process between two walls": (
        custom(["0.5 - x1"], [["sqrt(x1*(1 - x1))"]], "0", "x1^2", [0.5]),
        1 / 3 - math.exp(-3) / 12,
    ),
    "a narrow bump": (
        custom(["0"], [["1"]], "0", "exp(-5000*(x1 - 0.77)^2)", [0]),
        0.01 * math.exp(-(0.77**2) / 2.0002) / 1.0001**0.5,
    ),
    "one noise for two coordinates": (
        custom(["0", "0"], [["1"], ["1"]], "0", "abs(x1 + x2)", [0, 0]),
        2 * math.sqrt(2 / math.pi),
    ),
    "a stiff driver": (custom(["0"], [["1"]], "-200*(y - cos(t))", "sin(x1)", [0]), 40_000 / 40_001),
    "a collapse from a penalty": (
        {**custom(["0"], [["1"]], "-y^2", "1e6", [0]), "method": {"tolerance": 1e-3}},
        1 / 1.000001,
    ),
    "a volatility that steps in time": (custom(*STEP_VOLATILITY, "max(x1 - 100, 0)", [100]), STEP_CALL),
    "a brief coupon": (custom(["0"], [["1"]], "500*(0.371 < t < 0.373)", "x1", [0]), 1),
    "a brief smooth pulse": (
        custom(["0"], [["1"]], "100*exp(-(t - 0.41)^2/2e-6)", "x1", [0]),
        100 * math.sqrt(2e-6 * math.pi),
    ),
    "a narrow corridor": (
        custom(["0"], [["1"]], "abs(x1 - 0.53) < 0.02", "0", [0]),
        time_above(0.51) - time_above(0.55),
    ),
    "killing on one side, by the arcsine law": (custom(["0"], [["1"]], "-2*(x1 > 0.2)*y", "1", [0.2]), i0(1) / math.e),
    "a volatility that steps in space": (
        custom(["0"], [["1 + 2*(x1 > 0.3)"]], "0", "x1 > 1", [0]),
        ndtr(-0.3 - 0.7 / 3) / 2,  # skew Brownian motion
    ),
    "a coupon in one quadrant": (
        custom(*PLANE, "(x1 > 1.3)*(x2 > 0.1)", "0", [0, 0]),
        quad(lambda t: ndtr(-1.3 / math.sqrt(t)) * ndtr(-0.1 / math.sqrt(t)), 0, 1)[0],
    ),
    "a slanted jump": (custom(*PLANE, "0", "x1 + 0.7*x2 > 0.3", [0, 0]), ndtr(-0.3 / math.sqrt(1.49))),
    "a jump almost along an axis": (custom(*PLANE, "0", "0.05*x1 + x2 > 0.3", [0, 0]), ndtr(-0.3 / math.sqrt(1.0025))),
    "an exchange of two assets correlated at 0.995": (
        custom(["0", "0"], [["0.3*x1", "0"], ["0.299*x2", "0.03*x2"]], "0", "max(x1 - x2, 0)", [100, 99]),
        float(black_scholes("call", 100, 99, 1, 0, 0, math.hypot(0.001, 0.03))),
    ),
    "growth a hundred times the volatility": (
        custom(["0.5*x1"], [["0.005*x1"]], "-0.5*y", "max(x1 - 164, 0)", [100]),
        float(black_scholes("call", 100, 164, 1, 0.5, 0, 0.005)),
    ),
    "drift a hundred times the volatility": (custom(["10"], [["0.1"]], "0", "x1 > 10.05", [0]), ndtr(-0.5)),
}


@pytest.mark.parametrize(("scenario", "exact"), CASES.values(), ids=CASES)
def test_closed_form(scenario, exact):
    result = engine.run(scenario)
    assert abs(result.y - exact) <= result.error_estimate <= result.choices["tolerance"]


def test_early_exercise_is_worthless_on_a_call_whose_volatility_steps():
    scenario = custom(*STEP_VOLATILITY, "max(x1 - 100, 0)", [100])
    result = engine.run(scenario | {"contract": {"maturity": 1, "exercise": "american"}})
    assert abs(result.y - STEP_CALL) <= result.error_estimate <= result.choices["tolerance"]


def test_a_moving_grid_gives_the_solution_at_later_times():
    solution = engine.run(custom(["10"], [["0.1"]], "0", "x1 > 10.05", [0])).solution
    assert solution.y(0.75, 7.5) == pytest.approx(ndtr(-1), abs=1e-4)
    assert solution.z(0.75, 7.55) == pytest.approx(2 / math.sqrt(2 * math.pi), rel=1e-3)


def test_an_equation_with_no_solution_is_unstable():
    result = engine.run(custom(["0"], [["1"]], "y^2", "2", [0]))
    assert not result.stable and result.warnings


def test_a_terminal_value_undefined_where_paths_go_is_an_error():
    with pytest.raises(engine.ScenarioError, match="terminal: is not a finite number"):
        engine.run(custom(["0"], [["1"]], "0", "log(x1)", [1]))
