import math

import pytest

import engine
from engine.models.closed_forms import black_scholes
from engine.scenario import build
from engine.solvers.auto.planning.aligned import aligned_plan
from engine.solvers.auto.planning.ridges import ridge_frame


def _scenario(terminal, dimension=2, exercise="european", **model):
    given = {"type": "custom", "dimension": dimension, "drift": "0.05x", "diffusion": "0.2x", "driver": "-0.05y"}
    contract = {"maturity": 1, "exercise": exercise}
    return {
        "model": {**given, "terminal": terminal, **model},
        "contract": contract,
        "at": 1,
        "method": {"tolerance": 1e-4},
    }


def test_an_american_put_on_a_product_is_one_on_a_single_lognormal():
    result = engine.run(_scenario("max(1 - x1*x2, 0)", exercise="american"))
    single = engine.run(_scenario("max(1 - x, 0)", 1, "american", drift="0.1x", diffusion="sqrt(0.08)*x"))
    assert len(result.solution.axes[1]) < 8
    assert result.y == pytest.approx(single.y, abs=result.error_estimate + single.error_estimate)
    assert result.delta == pytest.approx([single.delta[0]] * 2, abs=2e-3)
    assert result.solution.y(0.5, [1.2, 0.8]) == pytest.approx(single.solution.y(0.5, 0.96), abs=5e-4)


def test_smooth_coefficients_show_no_switch_that_would_rule_out_other_frames():
    plan = aligned_plan(build(_scenario("max(2 - x1 - x2, 0)")).task, 1e-5)
    assert [own.places for own in plan.switches] == [(), ()]


def test_a_geometric_basket_in_three_dimensions():
    result = engine.run(_scenario("max(prod(x) - 1, 0)", 3, correlation=0.3))
    exact = black_scholes("call", 1, 1, 1, 0.05, 0.05 - (0.15 + 3 * 0.3 * 0.04), 0.2 * math.sqrt(3 + 6 * 0.3))
    assert "along 2 of which nothing changes" in result.choices["coordinates"]
    assert result.y == pytest.approx(exact, abs=min(result.error_estimate, 1e-4))


@pytest.mark.parametrize(
    "change",
    [
        {"terminal": "max(2 - x1 - x2, 0)"},
        {"terminal": "max(1 - x1*x2, 0) + 0.001*(x1 > 1.8)"},
        {"driver": "-0.05y + 1e-4*x1"},
        {"driver": "-0.05y + 0.01*max(y - 3, 0)*x2"},
        {"driver": "-0.05y + (t > 0.99)*x2"},
        {"drift": ["0.05x1", "0.05x2*log(x2)"]},
        {"lower": "0.01*x1"},
    ],
)
def test_a_direction_along_which_anything_changes_is_not_idle(change):
    assert ridge_frame(build(_scenario(**{"terminal": "max(1 - x1*x2, 0)", **change})).task) is None
