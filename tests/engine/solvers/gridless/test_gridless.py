import math
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.special import ndtr

import engine
from engine.scenario import build
from engine.scenario.without_grid import is_gridless
from engine.solvers.gridless import solve
from engine.solvers.gridless.equation import Equation, Mesh
from engine.solvers.gridless.motions import Motions
from engine.solvers.gridless.pace import Pace
from engine.solvers.gridless.replay import Batch, joined
from engine.studies import dimension_cost
from tests.many_dimensions import dimension_cases, problem, two_rates_bounds
from tests.reference_cases import assert_passes


def typed(terminal, driver="0", drift="0", diffusion="1", d=8, at=0, maturity=1, tolerance=None, **more):
    model = {"dimension": d, "drift": drift, "diffusion": diffusion, "driver": driver, "terminal": terminal, **more}
    method = {"tolerance": tolerance}
    return {"model": {"type": "custom", **model}, "contract": {"maturity": maturity}, "at": at, "method": method}


def assert_covers(result, value):
    assert result.stable and not result.warnings
    assert abs(result.y - value) <= result.error_estimate <= result.choices["tolerance"]


@pytest.fixture
def small_budget(monkeypatch):
    monkeypatch.setattr(solve, "_BUDGET", 2e7)


# The gallery's cards hold the rest of the group.
@pytest.mark.parametrize("name", ["reaction", "no-symmetry"])
def test_a_reference_case(name):
    case = dimension_cases()[name]
    assert_passes(case, engine.run(case["scenario"]))


def test_the_published_value_of_two_rates_is_above_an_upper_bound():
    low, high = two_rates_bounds(1500, 10)
    assert 21.12 < low < high < 21.23


@pytest.mark.parametrize("seed", [2, 7, 8])
def test_the_estimate_covers_the_error_on_an_uneven_problem(seed):
    made = problem(seed, dimension=6)
    result = engine.run(made.scenario | {"method": {"tolerance": 0.03}})
    assert_covers(result, made.value)
    assert made.z is None or np.linalg.norm(result.z - made.z) < 0.1 * np.linalg.norm(made.z)


def test_a_hundred_correlated_assets_match_the_two_that_the_payoff_reads():
    sigma, weights = np.linspace(0.15, 0.35, 100), [1] + [0] * 98 + [-1]
    model = {"type": "multi-black-scholes", "sigma": sigma.tolist(), "correlation": 0.4, "mu": 0.1}
    contract = {"payoff": "call", "strike": 0, "weights": weights, "maturity": 1}
    scenario = {"model": model, "market": {"rate": 0.03}, "contract": contract, "at": 100, "method": {"tolerance": 0.2}}
    result, spread = engine.run(scenario), math.sqrt(0.15**2 + 0.35**2 - 0.8 * 0.15 * 0.35)
    assert_covers(result, 100 * (2 * ndtr(spread / 2) - 1))  # Margrabe's formula
    assert result.delta[[0, 50, -1]] == pytest.approx([ndtr(spread / 2), 0, -ndtr(-spread / 2)], abs=0.04)
    assert result.z == pytest.approx(100 * sigma * result.delta @ build(scenario).model.cholesky)


def test_two_rates_in_one_dimension_give_the_price_at_the_borrowing_rate():
    assert_covers(engine.run({"preset": "two-rate-call", "method": {"type": "gridless"}}), 26.420849)


@pytest.mark.parametrize("plain", [lambda x: x, np.asarray], ids=["traced", "differenced"])
def test_python_functions_with_a_full_diffusion_matrix(plain):
    matrix, a = np.random.default_rng(0).normal(0, 0.3, (9, 4)), np.linspace(0, 1, 9)
    bsde = engine.BSDE(
        lambda x: 0 * x, lambda x: matrix, lambda t, x, y, z: -(plain(z) ** 2).sum(1) / 2, lambda x: plain(x) @ a, 1
    )
    result, z = engine.solve_auto(bsde, np.ones(9)), a @ matrix
    assert result.y == pytest.approx(a.sum() - z @ z / 2, abs=1e-5)
    assert result.z == pytest.approx(z, abs=1e-4)
    assert pickle.loads(pickle.dumps(result)).y == result.y


def test_a_full_matrix_of_lognormal_rows_keeps_the_second_order():
    rows = np.random.default_rng(0).normal(0, 0.25, (5, 3))
    bsde = engine.BSDE(
        lambda x: 0 * x, lambda x: x[:, :, None] * rows, lambda t, x, y, z: 0, lambda x: np.log(x).sum(1), 1
    )
    result = engine.solve_auto(bsde, np.ones(5), 0.01)
    assert_covers(result, -np.square(rows).sum() / 2)
    assert result.choices["parts"]["time step"] < 1e-3


def test_a_state_that_does_not_diffuse():
    assert_covers(engine.run(typed("sum(x)", "-y", drift="x", diffusion="0", at=1)), 8)


def test_the_time_steps_bias_is_measured_and_removed():
    result = engine.run(typed("1", "cos(8*t)*y", tolerance=1e-3))
    assert_covers(result, math.exp(math.sin(8) / 8))
    assert result.choices["parts"]["time step"] > 100 * result.choices["parts"]["sampling"]


def test_a_cycle_that_both_meshes_would_sample_in_phase():
    equation = Equation(build(typed("0", "1 + cos(32*pi*t)")).bsde, np.zeros(8))
    assert [Pace(equation).followed_by(Mesh.of(equation.bsde, steps)) for steps in (16, 256)] == [False, True]


def test_a_switch_in_time_and_a_stiff_driver_need_no_short_steps():
    result = engine.run(typed("0", "if(t < 0.37, 2, 0)"))
    assert result.y == pytest.approx(0.74) and result.choices["steps"] < 32
    assert_covers(engine.run(typed("sum(x^2)", "500*(1 + t - y)")), 1.002)


def test_a_root_that_a_step_overshoots():
    bond = typed("1", "-mean(x)*y", "0.2*(0.05 - x)", "0.4*sqrt(x)", d=5, at=0.03, maturity=2, tolerance=5e-3)
    root = math.sqrt(0.2**2 + 2 * 0.4**2 / 5)  # each coordinate, over 5, is the rate of a Cox-Ingersoll-Ross bond
    below = (root + 0.2) * math.expm1(2 * root) + 2 * root
    each = (2 * root * math.exp(root + 0.2) / below) ** (0.02 / 0.16) * math.exp(-0.012 * math.expm1(2 * root) / below)
    assert_covers(engine.run(bond), each**5)


def test_the_answer_does_not_depend_on_units():
    plain = engine.run(typed("log(1 + sum(x^2))", "-sum(z^2)/2", tolerance=0.02))
    scaled = engine.run(typed("1e-9*log(1 + sum(x^2)/1e12)", "-1e9*sum(z^2)/2", diffusion="1e6", tolerance=2e-11))
    assert scaled.y * 1e9 == pytest.approx(plain.y, rel=1e-4)


def test_a_seed_gives_one_answer_on_any_executor():
    distributed = pytest.importorskip("distributed")
    scenario = typed("sum(x^2)", "-y/10", d=5)
    scenario["method"] = {"type": "gridless", "tolerance": 0.03}
    alone, marks = engine.run(scenario), []
    local = {"protocol": "tcp://", "host": "127.0.0.1", "dashboard_address": None}
    with distributed.Client(processes=False, n_workers=1, **local) as client:
        shared = engine.run(scenario, executor=client.get_executor(pure=False), on_component=marks.append)
    assert shared.y == alone.y == marks[-1][-1].y and len(marks) > 1
    with ThreadPoolExecutor(2) as threads:
        assert engine.run(scenario | {"method": scenario["method"] | {"seed": 1}}, executor=threads).y != alone.y


def test_joining_batches_keeps_each_path_beside_its_coarse_walk():
    rows = np.arange(12.0).reshape(6, 2)
    twice, once, again = (
        Batch(part, None if k == 1 else part, np.zeros(2), []) for k, part in enumerate(np.split(rows, 3))
    )
    batch = joined([joined([twice, once]), again])
    assert len(batch.fine) == 6 and np.array_equal(batch.fine[:4], batch.coarse)


def test_progress_rises_and_can_cancel():
    seen = []
    engine.run(typed("sum(x)"), progress=seen.append)
    assert seen == sorted(seen) and len(set(seen)) > 20 and seen[-1] == 1
    with pytest.raises(engine.Cancelled):
        engine.run(typed("sum(x)"), progress=lambda fraction: fraction < 0.1)


@pytest.mark.parametrize(
    ("scenario", "words"),
    [
        (typed("2", "y^2"), "blows up"),
        (typed("1", drift="x^3", at=2), "paths blow up"),
        (typed("0", "cos(2048*pi*t)"), "faster in time"),
        (typed("sum(x) > 20"), "rare outcomes"),
        (typed("sum(x^2)", tolerance=1e-5), "not reached"),
        (typed("sum(sin(3*x)*x^2)", "-5*sum(z^2)", maturity=3), "not reached|blow"),
    ],
)
def test_a_failure_is_said(scenario, words, small_budget):
    result = engine.run(scenario)
    assert any(part in result.warnings[0] for part in words.split("|"))
    assert result.stable == math.isfinite(result.error_estimate) and not math.isnan(result.error_estimate)


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ({"lower": "0"}, "model.lower.*obstacles"),
        ({"drift": "y"}, "model.drift.*coupled"),
        ({"driver": "y_x1x1"}, "model.driver.*second-order"),
        ({"states": ["a", "b"]}, "model.states.*regimes"),
        ({"jumps": {"rate": 1, "to": "x + J", "law": "normal", "mean": 0, "sd": 1}}, "model.jumps.*jumps"),
        ({"terminal": "log(sum(x))"}, "model.terminal.*not a finite"),
    ],
)
def test_what_it_cannot_do_is_refused_by_name(more, words):
    with pytest.raises(engine.ScenarioError, match=words):
        engine.run(typed(**{"terminal": "sum(x)", "d": 20} | more))


def test_auto_keeps_a_grid_where_one_will_do():
    assert [is_gridless(build(typed("sum(x)", d=d))) for d in (4, 5)] == [False, True]
    assert [is_gridless(build(typed("sum(x)", d=d, lower="0"))) for d in (7, 8)] == [False, True]


@pytest.mark.parametrize("correlation", [None, 0.6, -0.25, 1, [[1, 0.5, 0], [0.5, 1, -0.3], [0, -0.3, 1]]])
def test_the_motions_are_normal_with_their_correlation(correlation):
    diffusion = engine.Diagonal(lambda x: x, correlation)
    drawn = Motions(3, diffusion).draw(np.random.default_rng(0), 100_000, 4.0) / 2
    assert np.cov(drawn.T) == pytest.approx(diffusion.matrix(3), abs=0.015)
    assert np.mean(drawn**4) == pytest.approx(3, abs=0.1)


def test_the_cost_study_counts_a_sparse_grids_nodes_and_knows_its_answer():
    assert dimension_cost.exact_value(100) == pytest.approx(dimension_cases()["hjb"]["value"])
    assert dimension_cost._sparse_nodes(2, 2) == dimension_cost._sparse(2, 2, lambda _: None).points
