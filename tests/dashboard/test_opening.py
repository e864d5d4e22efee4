"""The opening problem is right wherever its sliders go, on settings that follow it until they are set."""

import numpy as np
import pytest

import engine
from dashboard import address
from dashboard.controls.sidebar import Sidebar
from engine.scenario import build, declared, difference, edit
from engine.scenario.remedies import for_refusal
from engine.studies.variants import gathered

OPENING = address.read({}, ["solution"]).setup.scenario
SIGMA, PAYOFF = ("model", "sigma"), ("contract", "payoff")
SLIDERS = {one.path: one.parameter for one in declared(OPENING) if one.path[0] != "method" and one.parameter.slider}


def assert_right(scenario):
    setup, result = build(scenario), engine.run(scenario)
    exact = (
        setup.reference(0.0, setup.at) if setup.reference else engine.run(edit(scenario, ("method", "type"), "auto")).y
    )
    assert result.stable and result.y == pytest.approx(exact, rel=2e-3, abs=0.01), difference(scenario, "two-rate-call")
    return result


@pytest.mark.parametrize("count", [3, pytest.param(41, marks=pytest.mark.long)])
@pytest.mark.parametrize("path", SLIDERS, ids=str)
def test_it_is_right_along_each_slider(path, count):
    low, high = SLIDERS[path].slider
    low = OPENING["market"]["rate"] if path[-1] == "borrow_rate" else low  # a lower one is refused
    values = low + (high - low) * np.linspace(0, 1, count) ** 4  # the hard part of the volatility's is its low end
    for value in np.unique(values.round() if SLIDERS[path].kind == "integer" else values).tolist():
        result = assert_right(edit(OPENING, path, value))
        assert value not in (low, high) or result.warnings == []


@pytest.mark.parametrize(
    "edits",
    [
        {SIGMA: 1, ("contract", "maturity"): 5, ("at", 0): 150, ("contract", "strike"): 50},
        {SIGMA: 0.01, ("market", "rate"): -0.05, ("market", "borrow_rate"): 0.5, ("contract", "maturity"): 2},
        {PAYOFF: "calls", SIGMA: 0.06},
        {PAYOFF: "put", ("contract", "exercise"): "american"},
        {("contract", "barrier", "kind"): "up-out", ("contract", "barrier", "level"): 200},
        {SIGMA: 3, ("at", 0): 5000},
    ],
    ids=str,
)
def test_it_is_right_after_several_changes(edits):
    scenario = OPENING
    for path, value in edits.items():
        scenario = edit(scenario, path, value)
    assert_right(scenario)


@pytest.mark.parametrize(
    "edits",
    [{SIGMA: 0}, {("contract", "maturity"): 0}, {("contract", "strike"): 0}, {("at", 0): 0}, {SIGMA: 20}]
    + [{("model", "type"): name} for name in ("heston", "merton", "multi-black-scholes", "custom")],
    ids=str,
)
def test_any_problem_can_be_followed_and_comes_back_from_its_address(edits):
    scenario = edit(OPENING, *next(iter(edits.items())))
    query = address.write(difference(scenario, "two-rate-call"), "solution", {})
    assert scenario["method"]["follow"] == OPENING["method"]["follow"] and "n0" not in query
    assert address.read(address.arguments_of(query), ["solution"]).setup.scenario == scenario


def test_what_the_visitor_sets_stays_and_the_rest_follows(visit):
    sidebar = Sidebar(session := visit())
    for key, value in (("method.steps", 12), ("model.sigma", 1), ("method.axes.0.n0", 50), ("model.sigma", 0.01)):
        sidebar._edit(key, value)
    method = session.scenario["method"]
    assert (method["steps"], method["axes"][0]["right"], method["linear_part"]) == (12, 3000, "jacobian")
    assert sidebar.state["values"]["method.follow"] == ["linear_part"]
    sidebar._edit("method.follow", ["axes"])
    assert session.scenario["method"]["axes"][0]["right"] < 200
    sidebar._edit("method.follow", [])
    assert session.scenario["method"]["follow"] is None and not session.refused
    session.close()


def test_axes_that_a_file_or_a_button_sets_are_kept():
    assert gathered(build(OPENING), 5).method["follow"] == ["steps", "linear_part"]
    saved = OPENING | {"model": OPENING["model"] | {"sigma": 1}}
    assert build(saved).method["axes"] == OPENING["method"]["axes"]
    with pytest.raises(engine.ScenarioError, match=r"method\.follow"):
        build({"preset": "two-rate-call", "method": {"follow": ["axis"]}})


def test_a_remedy_leaves_it_following():
    (remedy,) = for_refusal(OPENING, ("market", "rate"), 0.9, engine.ScenarioError("market.borrow_rate", ""))
    assert remedy.scenario()["method"]["follow"] == OPENING["method"]["follow"]
