import math

import pytest
from scipy.special import ndtr

import engine


def custom(drift, diffusion, driver, terminal, at):
    model = {"type": "custom", "drift": drift, "diffusion": diffusion, "driver": driver, "terminal": terminal}
    return {"model": model, "contract": {"maturity": 1}, "at": at}


CASES = {
    "time-dependent volatility": (
        custom(["0.03*x1"], [["0.2*sqrt(2*t)*x1"]], "-0.06*t*y", "max(x1 - 100, 0)", [100]),
        9.413403384,
    ),
    "a jump": (custom(["0"], [["1"]], "0", "x1 > 0.3", [0]), ndtr(-0.3)),
    "two jumps": (
        custom(["0", "0"], [["1", "0"], ["0", "1"]], "0", "(x1 > 0.3)*(x2 > -0.2)", [0, 0]),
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
}


@pytest.mark.parametrize(("scenario", "exact"), CASES.values(), ids=CASES)
def test_closed_form(scenario, exact):
    result = engine.run(scenario)
    assert abs(result.y - exact) <= result.error_estimate <= result.choices["tolerance"]


def test_an_equation_with_no_solution_is_unstable():
    result = engine.run(custom(["0"], [["1"]], "y^2", "2", [0]))
    assert not result.stable and result.warnings


def test_a_terminal_value_undefined_where_paths_go_is_an_error():
    with pytest.raises(engine.ScenarioError, match="terminal: is not a finite number"):
        engine.run(custom(["0"], [["1"]], "0", "log(x1)", [1]))
