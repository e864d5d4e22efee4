import json
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import engine
from engine.scenario import PRESETS, declared, resolve

TWO_ASSETS = {
    "model": {"type": "multi-black-scholes", "sigma": [0.2, 0.3], "correlation": [[1, 0.5], [0.5, 1]]},
    "market": {"rate": 0.03},
    "contract": {"maturity": 1, "payoff": "call", "strike": 100},
    "at": [100, 100],
}


def over(preset, **sections):
    return {"preset": preset, **sections}


def correlated(rows):
    return over(
        "american-put", model={"type": "multi-black-scholes", "sigma": [0.2] * 3, "correlation": rows}, at=[1] * 3
    )


BAD = [
    (over("two-rate-call", model={"sigma": math.nan}), "model.sigma", "finite"),
    (over("two-rate-call", model={"sigma": -0.2}), "model.sigma", "-0.2"),
    (over("two-rate-call", model={"sigma": True}), "model.sigma", "number"),
    (over("two-rate-call", model={"sigam": 0.2}), "model.sigam", "did you mean 'sigma'"),
    (over("two-rate-call", metod={}), "metod", "did you mean 'method'"),
    (over("two-rate-cal"), "preset", "did you mean 'two-rate-call'"),
    (over("sabr-call", model={"rho": 1.2}), "model.rho", "from -1 to 1"),
    (over("two-rate-call", method={"axes": [{"centre": 250}]}), "method.axes[0].centre", "between"),
    (over("two-rate-call", method={"axes": [{"n0": 10**9}]}), "method.axes[0].n0", "999,999"),
    (over("sabr-call", method={"axes": [{"n0": 5000}, {"nodes": 5000}]}), "method.axes", "2,000,000"),
    (over("two-rate-call", method={"axes": [{"left": -5}]}), "method.axes[0].left", "at least 0"),
    (over("two-rate-call", method={"axes": [{"g1": 1e-300}]}), "method.axes[0]", "above the one before"),
    (over("hyphyp-calls", method={"axes": [{"parts": [{"right": 99}, {}]}, {}]}), "method.axes[0].parts[1].left", "99"),
    (over("two-rate-call", method={"steps": 2.5}), "method.steps", "whole"),
    (over("two-rate-call", method={"integrator": "hochost"}), "method.integrator", "hochost4"),
    (over("two-rate-call", method={"level": 5}), "method.level", "sparse"),
    (over("basket-call", method={"level": 3}), "method.level", "at least 4"),
    (over("basket-call", method={"level": 40}), "method.level", "limit"),
    (over("two-rate-call", at=[250]), "at", "outside"),
    (over("sabr-call", at=[100]), "at", "2 entries"),
    (over("heston-call", at=[100, -0.1]), "at[1]", "at least 0"),
    (over("two-rate-call", market={"borrow_rate": 0.001}), "market.borrow_rate", "at least"),
    (over("two-rate-call", contract={"strikes": [1, 2]}), "contract.strikes", "strike"),
    (over("call-spread", contract={"amounts": [1]}), "contract.amounts", "2 entries"),
    (over("two-rate-call", contract={"barrier": {"level": 120}}), "contract.barrier.kind", "missing"),
    (over("two-rate-call", contract={"barrier": {"kind": "up-out", "level": 300}}), "contract.barrier.level", "200"),
    (over("two-rate-call", version=2), "version", "later release"),
    (over("optimal-control", market={"rate": 0.1}), "market", "driver"),
    (over("optimal-control", model={"driver": "z2"}), "model.driver", "z2"),
    (over("american-put", model={"type": "heston"}), "model.kappa", "missing"),
    (correlated([[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]]), "model.correlation", "semi-definite"),
    (correlated([[1, 0, 0.1], [0, 1, 0], [0, 0, 1]]), "model.correlation[0][2]", "symmetric"),
    (correlated([[1, 0, 0], [0, 0.5, 0], [0, 0, 1]]), "model.correlation[1][1]", "diagonal"),
    (correlated([[1, 0], [0, 1]]), "model.correlation", "3 × 3"),
    ({**TWO_ASSETS, "contract": {**TWO_ASSETS["contract"], "on": "min", "weights": [1, 1]}}, "contract.weights", "min"),
    ({}, "model.type", "missing"),
    ([1, 2], "scenario", "table"),
]


@pytest.mark.parametrize(("scenario", "field", "words"), BAD, ids=[f"{field} {words}" for _, field, words in BAD])
def test_bad_input_names_its_field(scenario, field, words):
    with pytest.raises(engine.ScenarioError) as caught:
        engine.run(scenario)
    assert caught.value.field == field and words in str(caught.value) and "\n" not in str(caught.value)


@pytest.mark.parametrize("name", PRESETS)
def test_a_resolved_scenario_is_plain_json_and_resolves_to_itself(name):
    document = resolve(name)
    assert resolve(json.loads(json.dumps(document))) == document


def test_names_and_numbers_are_read_as_people_type_them():
    typed = {" Preset": "Two-Rate-Call ", "MARKET": {"Borrow Rate": "7%", "rate": " −0.01"}, "at": np.array([100])}
    assert resolve(typed) == resolve(over("two-rate-call", market={"borrow_rate": 0.07, "rate": -0.01}))


def test_keys_override_a_preset_one_by_one_and_leave_it_unchanged():
    before = resolve("hyphyp-calls")
    changed = resolve(
        over("hyphyp-calls", contract={"payoff": "put", "strike": 90}, method={"axes": [{}, {"nodes": 5}]})
    )
    assert changed["method"]["axes"] == [before["method"]["axes"][0], {**before["method"]["axes"][1], "nodes": 5}]
    assert "strikes" not in changed["contract"] and resolve("hyphyp-calls") == before


junk = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers() | st.text(max_size=5),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=4) | st.integers(), inner, max_size=2),
    max_leaves=5,
)


@settings(max_examples=150)
@given(st.sampled_from(list(PRESETS)), st.data(), junk)
def test_any_value_anywhere_is_accepted_or_named(name, data, value):
    document = resolve(name)
    path = data.draw(st.sampled_from([entry.path for entry in declared(document)]))
    path, parent = path[: data.draw(st.integers(1, len(path)))], document
    for depth, key in enumerate(path[:-1]):
        # Some controls, such as the number of dividends, stand for no key of their own.
        if not isinstance(parent[key], list if isinstance(path[depth + 1], int) else dict):
            path = path[: depth + 1]
            break
        parent = parent[key]
    parent[path[-1]] = value
    try:
        assert resolve(document)["version"] == 1
    except engine.ScenarioError as error:
        assert error.field and "\n" not in str(error)
