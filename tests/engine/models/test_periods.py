"""A chain that moves only at the end of each period, by its table itself."""

import json
import pickle

import numpy as np
import pytest
from numpy.linalg import matrix_power

import engine
from engine.cli import main
from engine.scenario import build, edit, resolve
from engine.scenario.equation import equation_of
from engine.scenario.remedies import for_refusal, for_warning
from engine.scenario.typed.table import TABLE
from engine.studies.finite_chain import FiniteChain

P = np.array([[0.75, 0.25, 0], [0.1, 0.75, 0.15], [0, 0, 1]])
G = np.array([100.0, 90, 40])
METHODS = [{}, {"type": "steps", "steps": 30}]


def chain(maturity=3, method=None, contract=None, **model):
    base = {"type": "chain", "probabilities": P.tolist(), "timing": "periods", "driver": "0", "terminal": G.tolist()}
    return {"model": base | model, "contract": {"maturity": maturity} | (contract or {}), "method": method or {}}


@pytest.mark.parametrize("method", METHODS)
def test_coupons_and_discounting_between_the_moves(method):
    result = pickle.loads(pickle.dumps(engine.run(chain(3, method, driver=["5 - 0.03*y", "5 - 0.03*y", "-0.03*y"]))))
    u, annuity = G, np.array([5, 5, 0]) * (1 - np.exp(-0.03)) / 0.03
    for _ in range(3):
        later, u = u, np.exp(-0.03) * P @ u + annuity
    assert result.solution.y() == pytest.approx(u) and not result.warnings
    assert result.solution.y(3) == pytest.approx(G) and result.solution.y(1) == pytest.approx(later)
    assert result.solution.y(1 - 1e-6) == pytest.approx(P @ later, rel=1e-5)


@pytest.mark.parametrize(
    ("period", "maturity", "moves"), [(0.1, 0.3, 3), (0.0833333, 1, 12), (0.1666667, 1, 6), (1 / 365, 2, 730)]
)
def test_rounding_loses_no_move_at_maturity(period, maturity, moves):
    table = P if moves < 100 else 0.99 * np.eye(3) + 0.01 * P
    result = engine.run(chain(maturity, probabilities=table, period=period, driver="-0.03*y"))
    exact = np.exp(-0.03 * maturity) * (matrix_power(table, moves) @ G)[0]
    assert abs(result.y - exact) <= result.error_estimate and not result.warnings


def test_a_broken_last_period_is_told():
    result = engine.run(chain(2.5))
    assert result.y == pytest.approx((P @ P @ G)[0]) and "last move is at t = 2" in result.warnings[0]


@pytest.mark.parametrize("method", METHODS)
def test_obstacles_hold_on_both_sides_of_a_move(method):
    floor, u = np.array([0, 85, 0]), G
    for _ in range(3):
        u = np.maximum(P @ u, floor)
    assert engine.run(chain(3, method, lower=floor.tolist())).solution.y() == pytest.approx(u)
    dated = engine.run(chain(3, method, {"exercise": "bermudan", "dates": [1, 3]}))
    assert dated.solution.y() == pytest.approx(P @ np.maximum(P @ P @ G, G))


def test_jumps_in_the_driver_weigh_each_move():
    doubled = np.array([[0.5, 0.5, 0], [0.1, 0.6, 0.3], [0, 0, 1]])
    scenario = chain(driver="-0.03*y + jumps(min(dy, 0))")
    assert engine.run(scenario).y == pytest.approx(np.exp(-0.09) * (matrix_power(doubled, 3) @ G)[0])
    plain = FiniteChain(build(scenario)).plain_solution()
    assert plain.y() == pytest.approx(np.exp(-0.09) * matrix_power(P, 3) @ G)
    with pytest.raises(engine.ScenarioError, match=r"^model.driver.*k\*jumps"):
        engine.run(chain(driver="sqrt(jumps(dy^2))"))


def test_the_law_and_the_paths_move_at_whole_periods():
    finite = FiniteChain(build(chain()))
    law, paths = finite.law(), finite.paths(600, 0)
    assert law[-1] == pytest.approx(matrix_power(P, 3)[0]) and law[-2] == pytest.approx((P @ P)[0])
    assert {t for path in paths for t in path.times} == {0, 1, 2, 3}
    assert np.bincount([path.states[-1] for path in paths]) / 600 == pytest.approx(law[-1], abs=0.06)
    latex = equation_of(chain()).latex
    assert "p_{ij}" in latex and "q_{ij}" not in latex


@pytest.mark.parametrize(
    ("scenario", "words"),
    [
        (chain(probabilities=None, rates=[[0, 1], [1, 0]], terminal="1"), "model.timing: periods needs probabilities"),
        (
            chain(type="custom", drift=["0"], diffusion=["1"]) | {"at": [0]},
            "model.timing: periods is for a chain alone",
        ),
        (chain(period=1e-9), "model.period: fits"),
    ],
)
def test_refusals(scenario, words):
    with pytest.raises(engine.ScenarioError, match=words):
        engine.run(scenario)


def test_a_misfit_quotes_its_effect_and_offers_periods():
    scenario = resolve(chain(timing=None, terminal=[0, 0, 1]))
    result = engine.run(scenario)
    (warning,) = pickle.loads(pickle.dumps(result.warnings))
    assert f"about {result.y - 0.09375:.2g} too high" in warning and "periods" in warning
    (remedy,) = for_warning(scenario, warning)
    assert engine.run(remedy.scenario()).y == pytest.approx(0.09375)
    assert not for_warning(resolve("black-scholes-call"), warning)
    assert edit(remedy.scenario(), TABLE, {"key": "rates"})["model"]["timing"] is None


def test_regimes_are_told_how_far_their_law_is_off():
    model = {"type": "custom", "drift": ["0"], "diffusion": ["1"], "timing": None, "terminal": [0, 0, 1]}
    assert "chance of a state by up to" in engine.run(chain(**model) | {"at": [0]}).warnings[0]


def test_the_remedy_for_a_table_by_columns():
    scenario, pasted = (
        resolve(chain(2, probabilities=np.eye(2), terminal=[0, 1])),
        {"key": "probabilities", "text": "0.9 0.2\n0.1 0.8"},
    )
    with pytest.raises(engine.ScenarioError) as refusal:
        edit(scenario, TABLE, pasted)
    (remedy,) = for_refusal(scenario, TABLE, pasted, refusal.value)
    assert engine.run(remedy.scenario()).y == pytest.approx(0.17)


def test_on_the_command_line(tmp_path, capsys):
    (tmp_path / "seen.csv").write_text("from,to,count\nUp,Up,90\nUp,Down,10")
    model = 'type = "chain"\nprobabilities = "seen.csv"\ntiming = "periods"\ndriver = "0"\nterminal = [1, 0]'
    (file := tmp_path / "scenario.toml").write_text(f"contract.maturity = 2\n[model]\n{model}")
    assert main(["solve", str(file), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["y"] == pytest.approx(0.81)


def test_rates_laid_over_a_table_of_periods_leave_its_timing_behind():
    model = {"type": "chain", "driver": "0", "terminal": [0, 1], "probabilities": [[0.5, 0.5], [0, 1]]}
    base = build({"model": {**model, "timing": "periods"}, "contract": {"maturity": 1}}).scenario
    laid = build({"model": {"rates": [[0, 1], [0, 0]]}}, base).scenario
    assert engine.run(laid).y == pytest.approx(1 - np.exp(-1), abs=1e-5)
