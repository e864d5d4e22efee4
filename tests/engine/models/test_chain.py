import json
import pickle
from copy import deepcopy

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.linalg import expm

import engine
from engine.scenario import PRESETS, build, edit, resolve
from engine.scenario.declared import declared
from engine.scenario.differences import difference
from engine.scenario.equation import equation_of
from tests.reference_cases import EQUATIONS, MATRICES, assert_passes

CASES = {name: case for name, case in EQUATIONS.items() if case["scenario"]["model"]["type"] == "chain"} | MATRICES
Q = np.array([[-0.1, 0.08, 0.02], [0.05, -0.15, 0.1], [0, 0, 0]])
G = np.array([100.0, 100, 40])


def chain(method=None, contract=None, **model):
    base = {"type": "chain", "states": ["A", "B", "D"], "rates": Q.tolist(), "driver": "0", "terminal": G.tolist()}
    return {"model": base | model, "contract": {"maturity": 5} | (contract or {}), "method": method or {}}


@pytest.mark.parametrize("name", CASES)
def test_reference_cases(name):
    assert_passes(CASES[name], engine.run(CASES[name]["scenario"]))


def test_z_is_the_vector_of_jump_sizes():
    result = pickle.loads(pickle.dumps(engine.run(chain(start="b", upper="200 + t"))))
    exact, later = expm(5 * Q) @ G, expm(3.77 * Q) @ G
    assert result.y == pytest.approx(exact[1]) and result.z == pytest.approx(exact - exact[1], abs=1e-4)
    assert result.solution.y(1.23, ["D", "A"]) == pytest.approx(later[[2, 0]])
    assert result.solution.z(1.23, state="A") == pytest.approx(later - later[0], abs=1e-4)
    assert "at" not in result.scenario and result.points == 3 and not result.warnings


def test_each_state_has_its_own_formula_parameters_and_sight_of_the_others():
    drivers = ["-r*y + 2*(y[D] - y)", "-r*y + 3*(y[D] - y)", "-r*y + jumps(log(dy))"]
    rates = [[0, "0.8*r", "0.2*r"], ["r/4", 0, 0.1], [0, 0, 0]]
    result = engine.run(chain(driver=drivers, rates=rates, parameters={"r": [0.1, 0.2, 0.3]}))
    whole = Q - np.diag([0.1, 0.2, 0.3]) + np.array([[-2, 0, 2], [0, -3, 3], [0, 0, 0]])
    assert result.solution.y() == pytest.approx(expm(5 * whole) @ G)


@pytest.mark.parametrize("method", [{}, {"type": "grid", "integrator": "etdrk4", "steps": 40}])
@pytest.mark.parametrize("unit", [1, 86_400])
def test_steps_in_the_rates_and_the_driver_in_any_unit_of_time(method, unit):
    model = {"parameters": {"h": unit}, "driver": ["(1.3 < t/h < 1.301)*1000/h"] * 3}
    rates = [[f"{rate}*(1 + (t > 2.1*h))/h" for rate in row] for row in Q]
    result = engine.run(chain(method, {"maturity": 5 * unit}, rates=rates, **model))
    assert result.y == pytest.approx((expm(7.9 * Q) @ G)[0] + 1, abs=1e-5) and not result.warnings


def test_exercise_and_obstacles():
    def value(contract=None, **model):
        return engine.run(chain(None, contract, driver="-0.05*y", terminal=["t*(5 - t)", "1", "0"], **model)).y

    dates = np.linspace(0, 5, 2001)
    step, u = expm(dates[1] * (Q - 0.05 * np.eye(3))), np.array([0.0, 1, 0])
    for t in dates[-2::-1]:
        u = np.maximum(step @ u, [t * (5 - t), 1, 0])
    american = value({"exercise": "american"})
    assert american == pytest.approx(u[0], abs=1e-4)
    assert value(lower=["t*(5 - t)", "1", "0"]) == pytest.approx(american)
    assert value() < value({"exercise": "bermudan", "dates": [1, 2, 3]}) < american
    assert value({"exercise": "american"}, upper="3 + t") == pytest.approx(3)


def test_too_few_hand_set_steps_are_measured_and_warned_of():
    result = engine.run(chain({"type": "steps", "integrator": "euler", "steps": 3}))
    error = result.y - (expm(5 * Q) @ G)[0]
    assert result.error_estimate is None and f"about {abs(error):.1g} too high" in result.warnings[0]


def test_repairs_are_said_and_maturity_zero_gives_the_terminal_value():
    assert "diagonal is repaired" in engine.run(MATRICES["rates-round4"]["scenario"]).warnings[0]
    assert engine.run(chain(None, {"maturity": 0}, start="D")).y == 40


@pytest.mark.parametrize("name", ["rating-migration", "disability-annuity", "stiff-queue"])
def test_a_card_survives_files_links_and_edits(name):
    scenario = resolve(name)
    assert resolve(json.loads(json.dumps(scenario))) == scenario == resolve(difference(scenario, "heston-call"))
    by_hand = edit(scenario, ("method", "type"), "steps")
    assert {"integrator", "steps", "start", "table"} <= {entry.path[-1] for entry in declared(by_hand)}
    assert edit(edit(by_hand, ("model", "type"), "heston"), ("model", "type"), "chain")["model"]["type"] == "chain"
    assert resolve(difference(resolve("heston-call"), name)) == resolve("heston-call")
    assert "Equivalent ODEs" in equation_of(build(name)).blocks


def test_a_table_of_one_kind_replaces_the_presets():
    table = {"probabilities": np.eye(5)}
    assert engine.run({"preset": "rating-migration", "model": table}).y == pytest.approx(100 * np.exp(-0.3))


def test_the_cards_values_come_from_elsewhere():
    ratings = build("rating-migration").chain.Q
    stressed = ratings + np.triu(ratings, 1) - np.diag(np.triu(ratings, 1).sum(axis=1))
    queue = np.diag([40.0] * 7, 1) + np.diag([100.0] * 6 + [0], -1)

    def forward(t, p):
        ill, die = 0.0004 + 10 ** (0.06 * (30 + t) - 5.46), 0.0005 + 10 ** (0.038 * (30 + t) - 4.12)
        paid = np.exp(-0.03 * t) * (p[1] - 0.01 * p[0] * (t < 30))
        return [0.005 * p[1] - (ill + die) * p[0], ill * p[0] - (0.005 + die) * p[1], paid]

    values = {
        "rating-migration": np.exp(-0.3) * (expm(10 * stressed) @ [100, 100, 100, 100, 40])[2],
        "stiff-queue": expm(10 * (queue - np.diag(queue.sum(axis=1))))[0, -1],
        "disability-annuity": solve_ivp(forward, (0, 35), [1, 0, 0], "DOP853", rtol=1e-12, atol=1e-13).y[2, -1],
    }
    assert values == pytest.approx({name: PRESETS[name].check.value for name in values}, abs=1e-8)


@pytest.mark.parametrize(
    ("scenario", "field", "words"),
    [
        (chain() | {"at": [1]}, "at", "model.start"),
        (chain(None, {"barrier": {"kind": "up-out", "level": 1}}), "contract.barrier", "absorbing"),
        (chain(None, {"dividends": [[1, 1]]}), "contract.dividends", "driver"),
        (chain({"type": "lsmc"}), "method.type", "does not apply to a chain"),
        (chain({"type": "grid", "boundary": "linear"}), "method.boundary", "unknown key"),
        (chain(start="C"), "model.start", "not a state"),
        (chain(terminal=[1, 2]), "model.terminal", "one for each state"),
        (chain(driver="z"), "model.driver", "z"),
        (chain(driver="log(y - 50)"), "model.driver", "state D"),
        (chain(lower="2", upper="1"), "model.lower", "exceed"),
        (chain(rates=None, states=None), "model.rates", "missing"),
        (chain(rates="ratings.csv"), "model.rates", "command line"),
        (chain(rates=expm(Q).tolist()), "model.rates", "give them as probabilities"),
        (chain(probabilities=expm(Q).tolist()), "model.probabilities", "only one"),
        (chain(rates=[[0, "t - 1", 0], [0] * 3, [0] * 3]), "model.rates, from A to B", "at t = "),
    ],
)
def test_bad_input_names_its_field(scenario, field, words):
    with pytest.raises(engine.ScenarioError, match=words) as caught:
        engine.run(deepcopy(scenario))
    assert caught.value.field == field
