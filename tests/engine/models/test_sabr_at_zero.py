"""SABR's forward is absorbed at zero unless it is set free."""

import math

import pytest

import engine
from engine.scenario import build, declared

STEADY = {"nu": 0, "rho": 0}


def put(forward=0.005, **model):
    return {
        "model": {"type": "sabr", "beta": 0, "nu": 0.3, "rho": -0.2, **model},
        "market": {"rate": 0},
        "contract": {"maturity": 2, "payoff": "put", "strike": 0.002},
        "at": [forward, 0.008],
    }


def bachelier_put(forward, strike):
    deviation = 0.008 * math.sqrt(2)
    score = (strike - forward) / deviation
    density, below = math.exp(-(score**2) / 2) / math.sqrt(2 * math.pi), math.erfc(-score / math.sqrt(2)) / 2
    return deviation * (score * below + density)


@pytest.mark.parametrize("forward", [0.005, 0, -0.005])
def test_a_free_forward_with_steady_volatility_is_bacheliers(forward):
    assert engine.run(put(forward, at_zero="free", **STEADY)).y == pytest.approx(
        bachelier_put(forward, 0.002), abs=1e-7
    )


def test_by_default_it_is_absorbed_as_the_method_of_images_has_it():
    images = bachelier_put(0.005, 0.002) - bachelier_put(0.005, -0.002)
    assert engine.run(put(**STEADY)).y == pytest.approx(images, abs=1e-7)


def test_hagans_normal_formula_is_the_free_forwards_reference():
    setup = build(put(at_zero="free"))
    assert engine.run(setup.scenario).y == pytest.approx(float(setup.reference(0, setup.at)), rel=2e-3)


def test_the_choice_is_said_beside_beta_and_refused_where_it_is_ambiguous():
    remarks = [{entry.path[-1]: entry.remark for entry in declared(put(at_zero=way))} for way in ("absorbed", "free")]
    assert "absorbed at 0" in remarks[0]["beta"] and remarks[1]["beta"] == "The forward may go negative."
    with pytest.raises(engine.ScenarioError, match=r"model\.beta: must be 0"):
        build(put(at_zero="free", beta=0.3))
