import pytest

import engine
from engine.models import MODELS
from engine.scenario import build, edit
from engine.scenario.as_formulas import as_formulas

TWO_RATES = {"rate": 0.02, "borrow_rate": 0.09, "dividend": 0.01}
SPREAD = {"maturity": 0.5, "payoff": "calls", "strikes": [95, 105], "amounts": [1, -2]}
PRICE = {"type": "uniform", "left": 0, "right": 200, "nodes": 21}
FACTOR = {"type": "uniform", "left": 0, "right": 0.8, "nodes": 5}


def difference(scenario):
    formulas = as_formulas(scenario)
    assert formulas["model"]["type"] == "custom"
    return engine.run(formulas).y - engine.run(scenario).y


@pytest.mark.parametrize("traded", ["assets", "all"])
@pytest.mark.parametrize("name", [name for name in MODELS if MODELS[name].takes_market])
def test_every_model_gives_the_same_number_on_a_grid_that_reaches_zero(name, traded):
    values = {parameter.name: parameter.default for parameter in MODELS[name].parameters}
    model = MODELS[name](values)
    factors = len(model.coordinates) - model.assets
    price = {**PRICE, "nodes": 21 if factors < 2 else 7}
    scenario = {
        "model": {"type": name, **values, "mu": 0.05},
        "market": {**TWO_RATES, "traded": traded},
        "contract": SPREAD,
        "at": [100] * model.assets + [0.2] * factors,
        "method": {"type": "grid", "steps": 20, "axes": [price] * model.assets + [FACTOR] * factors},
    }
    assert abs(difference(scenario)) < 2e-5


@pytest.mark.parametrize(
    "contract",
    [
        {},
        {"payoff": "digital-call"},
        {"payoff": "digital-put"},
        {"payoff": "put", "exercise": "american"},
        {"barrier": {"kind": "up-in", "level": 130, "rebate": 2}},
    ],
    ids=str,
)
def test_black_scholes_contracts_agree_to_rounding_even_with_a_first_order_method(contract):
    method = {"integrator": "lawson-euler", "axes": [{"n0": 30}]}
    assert abs(difference({"preset": "two-rate-call", "contract": contract, "method": method})) < 1e-6


def test_the_two_rate_driver_reads_as_in_the_textbook():
    model = as_formulas("two-rate-call")["model"]
    assert {key: value for key, value in model.items() if value and key != "parameters"} == {
        "type": "custom",
        "coordinates": ["S"],
        "drift": ["mu*S"],
        "diffusion": [["sigma*S"]],
        "driver": "-r*y + (R - r)*cash^- - (mu - r)*z/sigma",
        "terminal": "(S - K)^+",
        "definitions": {"cash": "y - z/sigma"},
    }
    assert model["parameters"]["sigma"] == {"value": 0.2, "min": 0.01, "max": 1}


def test_a_slider_of_the_formulas_moves_the_answer_as_the_built_in_one_does():
    scenario = {"preset": "two-rate-call", "method": {"axes": [{"n0": 30}]}}
    moved = edit(as_formulas(scenario), ("model", "parameters", "sigma"), 0.35)
    assert engine.run(moved).y == pytest.approx(engine.run({**scenario, "model": {"sigma": 0.35}}).y, abs=1e-6)


def test_a_model_that_needs_its_parameters_as_floats_is_written_with_numbers(monkeypatch):
    monkeypatch.setattr(MODELS["black-scholes"], "volatilities", lambda self, x: float(self.values["sigma"]) * x)
    assert as_formulas("two-rate-call")["model"]["diffusion"] == [["0.2*S"]]


def test_zero_volatility_keeps_the_hedge():
    method = {"boundary": "linear", "steps": 50, "axes": [{"n0": 50}]}
    assert abs(difference({"preset": "two-rate-call", "model": {"sigma": 0}, "method": method})) < 1e-3


def test_a_turned_grid_keeps_its_coordinates():
    scenario = {"preset": "basket-call", "method": {"level": 5, "steps": 20}}
    assert as_formulas(scenario)["at"] == [100, 0, 0.4, 0.3]
    assert abs(difference(scenario)) < 2e-5


def several(count, **contract):
    correlation = [[1 if i == j else 0.2 for i in range(count)] for j in range(count)]
    return {
        "model": {"type": "multi-black-scholes", "sigma": [0.2] * count, "correlation": correlation},
        "market": {"rate": 0.03},
        "contract": {"maturity": 1, "payoff": "call", "strike": 100, **contract},
        "at": [100] * count,
    }


def test_a_payoff_on_the_best_asset():
    assert as_formulas(several(2, on="max"))["model"]["terminal"] == "(max(S1, S2) - K)^+"


def test_many_assets_become_a_vector():
    scenario = several(30)
    scenario["model"]["correlation"] = 0.2
    model = as_formulas(scenario)["model"]
    assert model["parameters"][model["correlation"]]["value"] == 0.2
    assert (model["dimension"], model["diffusion"], model["terminal"]) == (30, "sigma*x", "(mean(x) - K)^+")


def test_formulas_stay_as_they_are():
    assert as_formulas("default-risk") == build("default-risk").scenario


def test_a_barrier_that_formulas_cannot_watch_is_refused():
    with pytest.raises(engine.ScenarioError, match=r"contract\.barrier"):
        as_formulas(several(2, on="min", barrier={"kind": "up-out", "level": 130}))
