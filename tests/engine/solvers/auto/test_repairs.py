"""Equations that go where no first guess of a grid does, or whose formulas fail where they do not go."""

import math

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import gammainc, gammaincc, ndtr
from scipy.stats import norm, poisson

import engine
from engine import memory
from engine.chain.footprint import Footprint
from engine.scenario import build
from engine.solvers.auto import domain
from engine.solvers.auto.planning.reach import early_deviation
from engine.studies.replay.forwards import replay
from engine.studies.replay.paths import sample_paths
from tests.manufactured import ROUTES, manufactured
from tests.reference_cases import REPAIRS


def scenario(terminal, driver="0", drift="0", diffusion="1", at=0, maturity=1, tolerance=1e-3, contract=None, **more):
    def listed(given):
        return given if isinstance(given, list) else [given]

    model = {"drift": listed(drift), "diffusion": listed(diffusion), "driver": driver, "terminal": terminal, **more}
    return {
        "model": {"type": "custom", **model},
        "contract": {"maturity": maturity, **(contract or {})},
        "at": listed(at),
        "method": {"tolerance": tolerance},
    }


def fixed(rate, *to):
    return {"rate": rate, "law": "discrete", "values": [1], "to": list(to)}


def claims(up, mean):
    return {"law": "double-exponential", "p": up, "up": 1 / mean, "down": 1 / mean, "to": ["x + J"]}


def out(kind, level, rebate=1):
    return {"barrier": {"kind": f"{kind}-out", "level": level, "rebate": rebate}}


def merton(aversion, maturity, wealth=2):
    """With consumption, at a rate of 0.03, a Sharpe ratio of 0.4 and a discount of 0.04."""
    nu = (0.04 - (1 - aversion) * (0.03 + 0.08 / aversion)) / aversion
    value = ((1 + (nu - 1) * math.exp(-nu * maturity)) / nu) ** aversion * wealth ** (1 - aversion) / (1 - aversion)
    driver = f"{aversion / (1 - aversion)}*y_x^{1 - 1 / aversion} - 0.08*y_x^2/y_xx - 0.04*y"
    terminal = f"x^{1 - aversion}/{1 - aversion}"
    return scenario(terminal, driver, "0.03*x", "0", wealth, maturity, 1e-3 * abs(value)), value


def assert_right(result, exact, accuracy=0.0):
    tolerance = result.choices.get("tolerance") or result.scenario["method"]["tolerance"]
    assert result.stable and not result.warnings and result.error_estimate <= tolerance
    assert abs(result.y - exact) - accuracy <= min(tolerance, 3 * result.error_estimate)


@pytest.mark.parametrize("name", REPAIRS)
def test_reference_case(name):
    case, result = REPAIRS[name], engine.run(REPAIRS[name]["scenario"])
    if case.get("may_warn") and result.warnings:
        assert result.stable and abs(result.y - case["value"]) <= 3 * result.error_estimate + case["value_accuracy"]
    else:
        assert_right(result, case["value"], case["value_accuracy"])


@pytest.mark.parametrize("route", ROUTES)
def test_a_payoff_that_one_term_alone_reaches(route):
    problem, exact = manufactured(route, 1)
    assert_right(engine.run(problem), exact)


BIRTHS_AND_DEATHS = {"rate": "2.5*x", "law": "discrete", "values": [1, -1], "weights": [1.5, 1], "to": ["x + J"]}
KNOWN = {
    "absorbed at zero": (scenario("x > 0", diffusion="2*x^0.75", at=1), gammainc(2, 2)),
    "a rebate on absorption": (scenario("0", diffusion="sqrt(x)", at=1, contract=out("down", 0)), math.exp(-2)),
    "a jump onto a barrier at zero": (
        scenario("0", diffusion="0.3*x", at=1, contract=out("down", 0), jumps=fixed(0.3, "0")),
        1 - math.exp(-0.3),
    ),
    "ruined by a dividend": (
        scenario("x > 0", diffusion="0.3*x", at=100, contract={"dividends": [[0.5, 70]]}),
        ndtr((math.log(100 / 70) - 0.0225) / math.sqrt(0.045)),
    ),
    "default in the tail of the sizes": (
        scenario(
            "x > 0",
            diffusion="0.3*x",
            at=1,
            tolerance=1e-5,
            jumps={"rate": 2, "law": "normal", "mean": 0, "sd": 1, "to": ["x*(J > -3)"]},
        ),
        math.exp(-2 * ndtr(-3)),
    ),
    "a large payoff seven deviations out": (scenario("1e12*(x > 7)", tolerance=1e-2), 1e12 * ndtr(-7)),
    "no noise, and a drift in the driver": (scenario("(x - 1.5)^+", "2*|y_x|", diffusion="0", tolerance=1e-2), 0.5),
    "a source that the driver's drift reaches": (
        scenario("0", "30*max(z, 0) + (x > 2)", diffusion="0.1", tolerance=3e-4),
        quad(lambda t: ndtr((3 * t - 2) / (0.1 * math.sqrt(t))), 0, 1, points=[2 / 3])[0],
    ),
    "a rate that steps in another coordinate": (
        scenario("x2", "0", ["0", "0"], ["1", "0"], [0, 0], jumps=fixed("2*(x1 > 0.3)", "x1", "x2 + 1")),
        2 * quad(lambda t: ndtr(-0.3 / math.sqrt(t)), 0, 1)[0],
    ),
    "a rate that is negative past the last death": (
        scenario("x", diffusion="0", at=5, jumps=fixed("x", "x - 1")),
        5 / math.e,
    ),
    "a source that is 0/0 at the start": (
        scenario("0", "sin(x)/x"),
        quad(lambda t: math.sqrt(math.pi / 2 / t) * math.erf(math.sqrt(t / 2)), 0, 1)[0],
    ),
    "a driver that is 0/0 where the payoff is flat": (
        scenario("x^+", "0.5*z^2/|z|"),
        0.5 * ndtr(0.5) + norm.pdf(0.5),
    ),
    "a driver with no value in a corner": (
        scenario("0", "sqrt(x1 - x2)^2", ["0", "0"], ["1", "1"], [9, 0]),
        9,
    ),
    "a driver that divides by y": (scenario("exp(x)", "0.5*z^2/y"), math.e),
    "Merton, bold": merton(0.5, 5),
    "Merton, cautious and for long": merton(3, 20),
    "liquidation from 1e8": (
        scenario("1e8", "-y^2/x", "0.3*x", "0.4*x", 1, tolerance=None),
        1 / (1e-8 * math.exp(-0.3) + (1 - math.exp(-0.3)) / 0.3),
    ),
    "exponential jumps over a level": (
        scenario(
            "0", diffusion="0", at=0.5, tolerance=1e-4, contract=out("up", 2), jumps={"rate": 3, **claims(1, 0.5)}
        ),
        sum(poisson.pmf(n, 3) * gammaincc(n, 3) for n in range(1, 60)),
    ),
    "a count that lands on the barrier": (
        scenario("0", diffusion="0", maturity=2, tolerance=1e-5, contract=out("up", 0.4), jumps=fixed(3, "x + 0.1")),
        poisson.sf(3, 6),
    ),
    "the extinction of a growing population": (
        scenario("x < 0.5", diffusion="0", at=3, maturity=10, tolerance=1e-4, jumps=BIRTHS_AND_DEATHS),
        (math.expm1(5) / (1.5 * math.exp(5) - 1)) ** 3,
    ),
    "one value of a large count": (
        scenario("x == 300", diffusion="0", maturity=3, tolerance=1e-4, jumps=fixed(100, "x + 1")),
        poisson.pmf(300, 300),
    ),
    "a barrier that Feller's condition keeps paths from": (
        scenario("0", "0", "0.5*(0.04 - x)", "0.2*sqrt(x)", 0.04, 10, contract=out("down", 0)),
        0,
    ),
    "two such barriers": (
        scenario("0", "0", "0.5 - x", "sqrt(x*(1 - x))", 0.3, 5, contract=out("double", [0, 1])),
        0,
    ),
    "a price that gets tiny, but hits zero only by a jump": (
        scenario("0", "0", "0", "0.8*x", 1, 100, contract=out("down", 0), jumps=fixed(0.005, "0")),
        -math.expm1(-0.5),
    ),
    "a pole on the barrier": (scenario("x", diffusion="0.4/sqrt(x)", at=1, contract=out("down", 0, 0)), 1),
    "dividends for five hundred years": (
        scenario("0", "x - 0.05*y", "0.03*x", "0.5*x", 1, 500),
        -50 * math.expm1(-10),
    ),
    "a wall that another coordinate's drift breaks": (
        scenario("x1", "0", ["x2", "0"], ["0.3*x1", "1"], [1, 0], 2),
        1,
    ),
    "a count that may be cashed on a date": (
        scenario("x", "-y", "0", "0", 0, 2, 1e-3, {"exercise": "bermudan", "dates": [1, 2]}, jumps=fixed(3, "x + 1")),
        sum(poisson.pmf(n, 3) * max(n, (n + 3) / math.e) for n in range(40)) / math.e,
    ),
    "a count against a strike": (
        scenario("(x >= 2) + (x - 2)^+", diffusion="0", tolerance=1e-5, jumps=fixed(3, "x + 1")),
        poisson.sf(1, 3) + 1 + 5 * math.exp(-3),
    ),
    "a price that another component pushes through zero": (
        scenario(["30", "x < 0"], ["0", "-y[A]*y_x"], "0", "0.1*x", 1, 0.1, 0.01, states=["A", "B"], start="B"),
        1,
    ),
    "a solution that is zero under a driver that is 0/0": (scenario("0", "-y_x^2/y_xx"), 0),
    "ruin at any time": (
        scenario("0", "0", "1.2", "0", 2, 5000, contract=out("down", 0), jumps={"rate": 1, **claims(0, 1)}),
        math.exp(-1 / 3) / 1.2,
    ),
    "ever hitting a level, against the drift": (
        scenario("0", drift="0.5", at=1, maturity=1e6, contract=out("down", 0)),
        math.exp(-1),
    ),
    "ruin by withdrawals, while wealth grows by thirty e-folds": (
        scenario("0", "0", "0.3*x - 1", "0.4*x", 5, 100, 1e-4, out("down", 0)),
        gammainc(2.75, 2.5),  # Dufresne's law
    ),
    "which way a repelled path leaves": (scenario("x > 0", drift="0.1*x", at=1, maturity=80), ndtr(0.2**0.5)),
    "a smooth step that pays to be reached": (
        scenario("10*(1 + tanh(x - 8))", "z^2", tolerance=1e-4),
        math.log(quad(lambda w: math.exp(20 + 20 * math.tanh(w - 8)) * norm.pdf(w), -9, 16, points=[0, 9])[0]) / 2,
    ),
    "a perpetual put whose boundary falls beside a node": (
        scenario("(100 - x)^+", "-0.05*y", "0.05*x", "0.3*x", 100, 500, 1e-3, {"exercise": "american"}),
        900 / 19 * 1.9 ** (-10 / 9),
    ),
    "a perpetual put": (
        scenario("(1 - x)^+", "-0.045*y", "0.045*x", "0.3*x", 1, 1e5, 1e-4, {"exercise": "american"}),
        0.25,
    ),
    "a hazard that is infinite at first": (scenario("1", "-0.5*y/sqrt(t)", tolerance=1e-5), math.exp(-1)),
    "a rate of jumps that is infinite at first": (
        scenario("x > 0", diffusion="0.2*x", at=1, jumps=fixed("0.5/sqrt(t)", "0")),
        math.exp(-1),
    ),
    "one jump for three coordinates": (
        scenario(
            "cos(sum(x))", at=[0] * 3, tolerance=0.05, dimension=3, jumps=fixed(1, "x1 + 0.3", "x2 + 0.3", "x3 + 0.3")
        ),
        math.exp(-2.5 + math.cos(0.9)) * math.cos(math.sin(0.9)),
    ),
}


@pytest.mark.parametrize("name", KNOWN)
def test_known_answer(name):
    assert_right(engine.run(KNOWN[name][0]), KNOWN[name][1])


WARNED = {
    "barely reach": (
        scenario("0", "0", "0.5*(0.04 - x)", "sqrt(0.045*x)", 0.04, 10, contract=out("down", 0)),
        gammaincc(1 / 9, 0.04 / 0.045 / math.expm1(5)),
    ),
    "a pole in time": (scenario("1", "-0.2*t^-0.8*y", tolerance=1e-5), math.exp(-1)),
    "land exactly on a barrier": (
        scenario(
            "0", diffusion="0", at=1, maturity=2, tolerance=0.1, contract=out("up", 1.5**4), jumps=fixed(3, "1.5*x")
        ),
        poisson.sf(3, 6),
    ),
}


@pytest.mark.parametrize("words", WARNED)
def test_what_cannot_be_resolved_is_covered_and_said(words):
    result = engine.run(WARNED[words][0])
    assert words in " ".join(result.warnings) and abs(result.y - WARNED[words][1]) <= result.error_estimate < 1


def test_a_domain_that_cannot_be_put_right_is_warned_of(monkeypatch):
    monkeypatch.setattr(domain, "_solved", lambda ladder, plan, m: ladder.solve(plan, m)[0] if near(plan) else None)

    def near(plan):
        return plan.axes[0].nodes(1)[-1] < 2

    result = engine.run(scenario("(x - 3)^+", "jumps(29*dy^+)", diffusion="0.1", jumps=fixed(1, "x + 0.1")))
    assert "domain cut-off" in result.warnings[0] and result.error_estimate > 0.04


@pytest.mark.parametrize(
    ("given", "field"),
    [({"driver": "log(x)", "at": 1}, "model.driver"), ({"jumps": fixed("x", "x + 1"), "at": 1}, "model.jumps.rate")],
)
def test_a_formula_with_no_value_where_paths_go_is_refused(given, field):
    with pytest.raises(engine.ScenarioError) as error:
        engine.run(scenario("x", **given))
    assert error.value.field == field


def test_a_failure_without_evidence_is_the_methods():
    (warning,) = engine.run(scenario("1", "-3 + sqrt(y)")).warnings
    assert warning.startswith("The method failed") and "may have no solution" not in warning


def test_a_thin_feature_keeps_an_axis_from_idling():
    result = engine.run(scenario("x1 + x2 + 5e4*(|x1 - 0.5| < 1e-5)", "0", ["0", "0"], ["1", "1"], [0, 0], 1, 1e-2))
    assert_right(result, norm.pdf(0.5))


def test_jumps_that_no_grid_can_hold_are_refused_before_any_is_built():
    jumps = {"rate": 1, "law": "normal", "mean": 0, "sd": 0.3, "to": "x + J*mean(x)"}
    with pytest.raises(engine.ScenarioError, match="cannot fit a grid with these jumps in 5 dimensions"):
        engine.run(scenario("cos(sum(x))", at=[1] * 5, dimension=5, jumps=jumps))


def test_jumps_that_move_each_coordinate_by_itself_take_no_more_memory_than_the_grid():
    def needed(to):
        jumps = {"rate": 1, "law": "normal", "mean": 0, "sd": 0.3, "to": to}
        bsde = build(scenario("0", at=[1] * 5, dimension=5, jumps=jumps)).bsde
        return Footprint(bsde, [np.linspace(0, 2, 9)] * 5).bytes([9] * 5, matrices=False)

    assert needed("x*exp(J)") < 0.2e9 and needed("x + J*mean(x)") > 8e9


@pytest.mark.parametrize(
    ("nodes", "integrator", "field"), [(100, "hochost4", "axes"), (30, "crank-nicolson", "integrator")]
)
def test_a_hand_set_size_that_the_machine_cannot_hold_is_refused(monkeypatch, nodes, integrator, field):
    monkeypatch.setattr(memory, "machine_bytes", lambda: 4e8)
    bsde = build(scenario("cos(sum(x))", at=[0] * 3, dimension=3, correlation=0.3)).bsde
    with pytest.raises(engine.ScenarioError, match=r"would need about .* GB") as error:
        engine.solve(bsde, [np.linspace(-4, 4, nodes)] * 3, integrator=integrator)
    assert error.value.field == field


def test_a_bond_that_may_default_is_level_right_down_to_zero():
    result = engine.run(scenario("100*(x > 0)", "0", "0.1*x", "0.2*x", 100, 2, jumps=fixed(0.1, "0")))
    x = np.geomspace(0.05, result.solution.window[0, 1], 400)
    assert result.solution.y(0, x) == pytest.approx(100 * math.exp(-0.2), abs=1) and x[-1] < 400
    assert result.solution.y(0, 0) == 0


@pytest.mark.parametrize("pole", [{"driver": "-0.5/sqrt(t)*y"}, {"jumps": fixed("0.5/sqrt(t)", "x + 1")}])
def test_a_pole_in_time_is_warned_of_on_even_steps_and_leaves_paths_whole(pole):
    by_hand = engine.run(scenario("cos(x)", **pole) | {"method": {"type": "grid", "integrator": "crank-nicolson"}})
    assert not by_hand.stable or "pole in time" in by_hand.warnings[0]
    result = engine.run(scenario("cos(x)", **pole))
    paths = sample_paths(result.solution, result.at, 20, 64, 0)
    assert replay(paths, result.y, 64).miss < 0.3


def test_a_default_axis_stops_short_of_a_utilitys_pole():
    assert build(merton(2, 1)[0] | {"method": {"type": "grid"}}).axes[0][0] > 0


def test_the_pull_of_a_stable_value_is_no_discount():
    """A bistable front arrives from twenty deviations away, though all that lies near the start is damped."""
    assert build(scenario("x > 20", "500*y*(1 - y)*(y - 0.17)")).task.horizon == 1
    assert build(scenario("0", "1e9 - 500*y")).task.horizon == pytest.approx(0.04)


def test_noise_that_is_integrated_twice_is_not_taken_for_exponential_growth():
    task = build(scenario("x3", "0", ["0", "x1", "x2"], ["1", "0", "0"], [0] * 3)).task
    assert early_deviation(task, 2, 1.0) == math.inf
