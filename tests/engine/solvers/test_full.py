import math

import numpy as np
import pytest
from scipy.special import ndtr

import engine
from engine.scenario import build
from engine.solvers.boundary_check import Copies, boundary_effect
from tests.reference_cases import MARKET

LINEAR = {"preset": "black-scholes-call", "method": {"boundary": "linear", "steps": 50, "axes": [{"right": 400}]}}


def heat(**changes):
    parts = {"drift": lambda x: 0.0, "diffusion": lambda x: 1.0, "driver": lambda t, x, y, z: -y, "terminal": np.cos}
    return engine.BSDE(**{**parts, "maturity": 1, **changes})


def test_y_z_delta_and_gamma_anywhere_in_the_domain():
    solution = engine.run(LINEAR).solution
    t, spot = np.array([0, 0.137, 0.5, 0.81])[:, None], np.linspace(71.3, 140.2, 9)
    deviation = 0.2 * np.sqrt(1 - t)
    d1 = (np.log(spot / 100) + 0.03 * (1 - t)) / deviation + deviation / 2
    assert solution.y(t, spot) == pytest.approx(build(LINEAR).reference(t, spot[:, None]), abs=1e-4)
    assert solution.delta(t, spot)[..., 0] == pytest.approx(ndtr(d1), abs=1e-4)
    assert solution.z(t, spot)[..., 0] == pytest.approx(0.2 * spot * ndtr(d1), abs=2e-3)
    assert solution.gamma(t, spot)[..., 0, 0] == pytest.approx(
        np.exp(-(d1**2) / 2) / (math.sqrt(2 * math.pi) * spot * deviation), abs=1e-5
    )
    assert solution.y(1, spot).tolist() == np.maximum(spot - 100, 0).tolist()


@pytest.mark.parametrize(
    ("t", "x", "field"), [(0, 400.1, "x"), (0, -1, "x"), (0, np.nan, "x"), (1.1, 100, "t"), (np.nan, 100, "t")]
)
def test_a_point_outside_the_domain_is_an_error(t, x, field):
    with pytest.raises(engine.ScenarioError, match=f"^{field}:"):
        engine.solve(heat(), np.linspace(0, 400, 9), steps=1).y(t, x)


def test_outside_points_can_be_nan_instead():
    assert np.isnan(engine.solve(heat(), np.linspace(0, 4, 9)).y(0, [1, 5], outside="nan")).tolist() == [False, True]


def test_three_dimensions_with_fewer_noises_than_coordinates():
    loadings = np.array([[0.3, 0.0], [0.2, 0.2], [0.0, 0.25]])
    bsde = heat(diffusion=lambda x: loadings, terminal=lambda x: x.sum(axis=1) ** 2)
    solution = engine.solve(bsde, [np.linspace(-2, 2, size) for size in (15, 19, 17)])
    assert solution.y(0, [0.1, 0, 0]) == pytest.approx((0.01 + 0.5**2 + 0.45**2) / math.e, abs=1e-5)
    assert solution.z(0, [0.1, 0, 0]) == pytest.approx(0.2 / math.e * np.array([0.5, 0.45]), abs=1e-5)


def test_stored_slices_are_capped():
    few, many = (engine.solve(heat(), np.linspace(-3, 3, 11), integrator="euler", steps=steps) for steps in (500, 5000))
    assert few.nbytes == many.nbytes and many.times[[0, -1]].tolist() == [0, 1]


@pytest.mark.parametrize("level", [0.0, 2.0])
def test_a_constant_payoff_is_only_discounted(level):
    bsde = heat(diffusion=lambda x: np.eye(2), terminal=lambda x: level)
    solution = engine.solve(bsde, [engine.tavella_randall(-3, 0, 3, 60, 0.01), np.linspace(-3, 3, 7)])
    assert solution.y(0, [0, 0]) == pytest.approx(level / math.e, abs=1e-6) and not solution.warnings


@pytest.mark.parametrize(
    ("changes", "field"),
    [
        ({"terminal": np.log}, "terminal"),
        ({"drift": lambda x: np.ones(3)}, "drift"),
        ({"diffusion": np.sqrt}, "diffusion"),
        ({"driver": lambda t, x, y, z: y + z}, "driver"),
        ({"maturity": -1}, "maturity"),
        ({"driver": 3}, "driver"),
    ],
)
def test_a_faulty_function_is_named(changes, field):
    with pytest.raises(engine.ScenarioError, match=f"^{field}:"):
        engine.solve(heat(**changes), np.linspace(-1, 1, 5))


@pytest.mark.parametrize("preset", ["two-rate-call", "american-put", "basket-call"])
def test_progress_can_cancel(preset):
    with pytest.raises(engine.Cancelled):
        engine.run(preset, progress=lambda fraction: fraction < 0.05)


@pytest.mark.parametrize("preset", ["two-rate-call", "american-put"])
def test_progress_rises_to_one(preset):
    seen = []
    engine.run(preset, progress=seen.append)
    assert seen == sorted(seen) and seen[-1] == 1


@pytest.mark.parametrize(
    ("scenario", "words"),
    [
        ("two-rate-call", "0.1 too low"),
        ("heston-sabr-put", "too high"),
        (
            {
                "preset": "black-scholes-call",
                "method": {"boundary": "linear", "axes": [{"left": 90, "right": 110, "n0": 20}]},
            },
            "Widen",
        ),
        ({"preset": "two-rate-call", "method": {"boundary": "linear"}}, None),
        ("black-scholes-call", None),
        ("sabr-call", None),
    ],
)
def test_a_boundary_that_spoils_the_answer_is_reported(scenario, words):
    warnings = engine.run(scenario).warnings
    assert [("boundary" in warning and words in warning) for warning in warnings] == ([True] if words else [])


@pytest.mark.parametrize(
    ("name", "steps", "tolerance"),
    [
        ("hout-foulon-1-S100", 10, 0.02),
        ("haug-UpOut-put-K100", 10, 1e-3),
        ("haug-DownIn-call-K100", 40, 1e-3),
        ("benchop-standard-amput-S100", 400, 1e-3),
        ("ikonen-toivanen-S10", 50, 1e-3),
        ("hurd-zhou-spread-K2", 10, 0.02),
        ("logistic", 10, 1e-4),
    ],
)
def test_a_grid_with_default_axes_solves_every_kind_of_contract(name, steps, tolerance):
    result = engine.run({**MARKET[name]["scenario"], "method": {"type": "grid", "steps": steps}})
    assert result.stable and result.y == pytest.approx(MARKET[name]["value"], abs=tolerance)


def test_trading_the_factor_cancels_its_drift():
    def price(traded, kappa):
        method = {"steps": 20, "axes": [{"n0": 15}, {"nodes": 11}]}
        return engine.run(
            {"preset": "heston-sabr-put", "model": {"kappa": kappa}, "market": {"traded": traded}, "method": method}
        ).y

    assert price("all", 0.9) == pytest.approx(price("all", 0.2), abs=1e-5)
    assert price("assets", 0.2) - price("assets", 0.9) > 0.3


@pytest.mark.parametrize(("preset", "published"), [("two-rate-call", 26.330528), ("heston-sabr-put", 5.639377)])
def test_with_the_jacobian_one_step_solves_a_hedge_that_keeps_to_one_rate(preset, published):
    method = {"linear_part": "jacobian", "integrator": "norsett-euler", "steps": 1}
    result = engine.run({"preset": preset, "method": method})
    assert result.stable and result.y == pytest.approx(published, abs=2e-6)


def test_the_jacobian_leaves_a_nonlinear_equation_as_it_was():
    scenario = {**MARKET["glw-spread"]["scenario"], "method": {"type": "grid", "steps": 100, "linear_part": "jacobian"}}
    assert engine.run(scenario).y == pytest.approx(MARKET["glw-spread"]["value"], abs=2e-3)


def test_the_jacobian_tames_a_stiff_driver():
    stiff, nodes = heat(driver=lambda t, x, y, z: -1000 * (y - 2)), np.linspace(-3, 3, 31)
    assert not engine.solve(stiff, nodes).stable
    solution = engine.solve(stiff, nodes, linear_part="jacobian")
    assert solution.stable and solution.y(0, 0) == pytest.approx(2, abs=1e-6)


def test_the_boundary_effect_in_four_dimensions_is_of_the_right_size():
    setup = build("basket-call")
    true_effect = 7.504 - 7.5171  # simulated paths, and the published value at level 11
    copies = Copies(setup.task, setup.axis_maps, "frozen", setup.chart)
    assert boundary_effect(copies) == pytest.approx(true_effect, rel=0.4)
