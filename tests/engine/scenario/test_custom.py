"""The keys of a typed model, and the BSDE that each of them states."""

import json
from types import SimpleNamespace

import numpy as np
import pytest

import engine
from engine.errors import ScenarioError
from engine.scenario import Setup, build, declared
from tests.reference_cases import EQUATIONS, assert_passes, equations

HEAT = {"type": "custom", "drift": ["0"], "diffusion": [["1"]], "driver": "0", "terminal": "x1"}
POINTS = np.array([[1.0], [3.0]])


def typed(at=0, **model):
    return {"model": HEAT | model, "contract": {"maturity": 2}, "at": at}


@pytest.mark.parametrize("name", equations("typed"))
def test_equations_as_they_are_printed(name):
    assert_passes(EQUATIONS[name], engine.run(EQUATIONS[name]["scenario"]))


def test_every_typed_reference_case_is_read_and_saved_whole():
    for case in (case for case in EQUATIONS.values() if case["scenario"]["model"]["type"] == "custom"):
        setup = build(case["scenario"])
        assert build(json.loads(json.dumps(setup.scenario))).scenario == setup.scenario
        x = setup.at[None]
        assert np.isfinite(setup.bsde.drift_at(0.1, x) + setup.bsde.diffusion_at(0.1, x)[:, :, 0]).all(), case["id"]


def test_exact_becomes_the_reference():
    setup = build(typed(terminal="x^2", exact="x^2 + s*(T - t)", parameters={"s": 1}))
    np.testing.assert_allclose(setup.reference(0.5, POINTS), [2.5, 10.5])
    assert build(typed(exact=3)).reference(np.zeros((4, 1)), POINTS).shape == (4, 2)


def test_each_state_has_its_own_values():
    keys = {"states": ["A", "B"], "start": "B", "parameters": {"s": [1, 2]}, "rates": [[0, "s*t"], ["s", 0]]}
    bsde = build(typed(**keys, diffusion="s*x", terminal=["x", "s*(t < 1)"], driver="y[A]*(t > T/4)")).bsde
    assert [part.diffusion_at(0, POINTS)[1, 0, 0] for part in bsde.parts] == [3, 6]
    assert (bsde.start, bsde.rates_at(3).tolist(), bsde.switches) == (1, [[-3, 3], [2, -2]], (0.5,))
    assert bsde.own("driver")(1, POINTS, None, None, SimpleNamespace(states=np.array([[7, 8]]))) == 7


def test_jumps_take_their_law_from_the_parameters():
    jumps = {"rate": "k*x", "to": "x*exp(J)", "law": "discrete", "values": ["k", -1], "weights": [1, 3]}
    jumps = build(typed(jumps=jumps, parameters={"k": 2})).bsde.jumps
    assert (jumps.law.values, jumps.law.weights, jumps.rate_at(0, POINTS).tolist()) == ((2, -1), (0.25, 0.75), [2, 6])
    np.testing.assert_allclose(jumps.landing(0, POINTS, np.log([2, 3])), [[2], [9]])


@pytest.mark.parametrize(
    ("model", "features"),
    [
        ({}, set()),
        ({"drift": "-z"}, {"drift"}),
        ({"diffusion": "a", "definitions": {"a": "1 + y^2"}}, {"drift"}),
        ({"driver": "y_xx^+"}, {"driver"}),
        ({"lower": "x - 1", "upper": 5}, {"lower", "upper"}),
    ],
)
def test_the_kind_of_equation_follows_from_the_formulas(model, features):
    assert set(build(typed(**model)).bsde.features) == features


def test_one_formula_serves_every_coordinate():
    scenario = typed(at=2, dimension=2000, drift="1/d", diffusion="s*x", parameters={"s": list(range(2000))})
    setup = build(scenario)
    assert setup.bsde.diffusion.volatilities(setup.at[None])[0, 1999] == 3998
    assert setup.bsde.drift_at(0, setup.at[None]).sum() == pytest.approx(1)


def test_controls_need_no_paths_where_those_would_be_costly_or_undefined(monkeypatch):
    assert declared(typed(drift="1/x"))
    monkeypatch.setattr(Setup, "task", None)
    assert len(declared(typed(dimension=1000))) < 30


@pytest.mark.parametrize("model", [{"drift": "-z"}, {"driver": "-z2"}], ids=str)
def test_z_keeps_its_own_motion_under_correlation(model):
    axis = {"type": "uniform", "left": -4, "right": 4, "nodes": 5}
    method = {"type": "grid", "steps": 4, "boundary": "linear", "axes": [axis] * 2}
    scenario = typed(dimension=2, correlation=0.5, terminal="x2", **model) | {"method": method}
    result = engine.run(scenario)
    np.testing.assert_allclose([result.y, *result.z], [-2, 0, 1], atol=1e-3)


@pytest.mark.parametrize(
    ("model", "field", "words"),
    [
        ({"terminal": "y"}, "terminal", "belongs in the driver"),
        ({"diffusion": "z"}, "diffusion[0][0]", "cannot be used here"),
        ({"driver": "jumps(dy)", "states": "A, B"}, "driver", "rates or jumps"),
        ({"driver": ["0", "1"]}, "driver", "no states"),
        ({"driver": [["0"]]}, "driver[0]", "must be a formula"),
        ({"drift": []}, "drift", "entries"),
        ({"coordinates": ["S", "v"]}, "coordinates", "as many names"),
        ({"dimension": 3, "drift": ["0", "0"]}, "drift", "3 entries"),
        ({"dimension": 3, "terminal": "x^2"}, "terminal", "reduce it"),
        ({"dimension": 3, "correlation": -0.6}, "correlation", "-0.5 to 1"),
        ({"dimension": 2, "correlation": [[1, 0.5], [0.4, 1]]}, "correlation[0][1]", "symmetric"),
        ({"correlation": 0.5}, "correlation", "not a matrix"),
        ({"jumps": {"rate": 1, "to": "x + J"}}, "jumps.law", "missing"),
        ({"jumps": {"rate": 1, "to": "x + J", "law": "normal", "mean": 0, "up": 1}}, "jumps", "unknown key 'up'"),
        ({"jumps": {"rate": 1, "to": "x + J", "law": "normal", "mean": 0, "sd": "-1"}}, "jumps.sd", "at least 0"),
        ({"jumps": {"rate": 1, "to": "x + J", "law": "normal", "mean": "x", "sd": 1}}, "jumps.mean", "cannot be used"),
        ({"jumps": {"rate": -1, "to": "x + J", "law": "discrete", "values": 1}}, "jumps.rate", "at least 0"),
        ({"rates": [[0, "-k"], [1, 0]], "parameters": {"k": 1}}, "rates, from 1 to 2", "at least 0"),
        ({"definitions": {"a": "a"}}, "definitions.a", "circle"),
    ],
)
def test_bad_input_names_its_field(model, field, words):
    with pytest.raises(ScenarioError) as caught:
        build(typed(**model))
    assert (caught.value.field, words in caught.value.problem) == (f"model.{field}", True), caught.value
