import numpy as np
import pytest

from dashboard import solving
from dashboard.readings import sampling
from dashboard.readings.concentration import Concentration, Family
from dashboard.readings.sampling import TIME, Cut
from dashboard.tabs.grid.tab import GridTab
from engine import tavella_randall
from engine.scenario import build

AT_START = Cut("y", 0, 0, TIME, 0.0, (100.0,))


def test_the_exercise_boundary_of_a_long_put_is_the_perpetual_one():
    solved = solving.solve(build({"preset": "american-put", "contract": {"maturity": 60}}))
    power = 2 * 0.05 / 0.2**2
    (crossing,) = sampling.line(solved.subject, AT_START).crossings["exercise boundary"]
    assert crossing == pytest.approx(100 * power / (1 + power), rel=0.03)


def test_the_exercise_boundary_is_one_curve_that_rises_to_the_strike():
    x, t = sampling.plane(solving.solve(build("american-put")).subject, AT_START).outlines["exercise boundary"]
    assert np.isfinite(x).all()
    assert x[np.argmin(t)] == pytest.approx(80.9, abs=0.7)
    assert 93 < x[np.argmax(t)] <= 101


def test_a_call_without_dividends_has_no_exercise_boundary():
    solved = solving.solve(build({"preset": "american-put", "contract": {"payoff": "call"}}))
    assert not sampling.line(solved.subject, AT_START).crossings["exercise boundary"]


def test_a_knock_out_barrier_is_inside_the_picture():
    contract = {"exercise": "european", "barrier": {"kind": "up-out", "level": 120}}
    x, _ = sampling.plane(
        solving.solve(build({"preset": "american-put", "contract": contract})).subject, AT_START
    ).outlines["barrier"]
    assert x == pytest.approx(120)


@pytest.mark.parametrize(("kind", "paid"), [("up-out", [10, 3]), ("up-in", [3, 30])])
def test_the_payoff_that_is_drawn_heeds_the_barrier(kind, paid):
    contract = {"barrier": {"kind": kind, "level": 120, "rebate": 3}}
    setup = build({"preset": "black-scholes-call", "contract": contract, "method": {"axes": [{"n0": 30}]}})
    line = sampling.line(solving.solve(setup).subject, AT_START)
    assert np.interp([110, 130], line.x, line.payoff) == pytest.approx(paid)


def test_rounding_is_not_taken_for_cash():
    share = build({"preset": "two-rate-call", "contract": {"strike": 0}, "method": {"boundary": "linear"}})
    assert not sampling.plane(solving.solve(share).subject, AT_START).cash.any()


def test_the_hedge_of_a_call_spread_both_borrows_and_lends():
    plane = sampling.plane(solving.solve(build("call-spread")).subject, AT_START)
    assert np.interp(90, plane.x, plane.cash[:, 0]) < 0 < np.interp(115, plane.x, plane.cash[:, 0])


def test_the_concentration_study_measures_the_true_error_and_rate():
    axis = {"right": 400, "n0": 40}
    setup = build({"preset": "black-scholes-call", "method": {"boundary": "linear", "axes": [axis]}})
    trials = {trial.spread: trial for trial in Concentration(setup, 0, Family.of(setup.axes[0], [100])).trials()}
    solved = solving.solve(setup)
    assert trials[None].error == pytest.approx(abs(solved.result.y - solved.reference), rel=0.05)
    assert trials[15.0].error < trials[np.inf].error
    assert trials[np.inf].rate == pytest.approx((0.2 * 395 / 5) ** 2)
    assert trials[0.5].rate > trials[5.0].rate > trials[50.0].rate


def test_the_grid_tabs_own_g_moves_the_scenario_and_the_picture(open_tab):
    tab = open_tab(GridTab)
    tab.session.edit(("method", "axes", 0, "n0"), 20)
    tab.spread._edit("g", "2")
    assert tab.session.setup.method["axes"][0]["g1"] == tab.spread.state["values"]["g"] == 2
    assert tab.map.data()["ys"][-1] == pytest.approx(tavella_randall(0, 100, 200, 20, 2))
    tab.spread._edit("g", "-1")
    assert tab.spread.state["remarks"] == {"g": {"error": "must be above 0, not -1"}}


def test_with_no_stable_solve_the_grid_tab_gives_the_reason_and_still_the_cost(open_tab, visitor):
    tab = open_tab(GridTab, {"model.sigma": "0"})
    visitor.until(lambda: not tab.session.busy)
    assert "unstable" in tab.error.message
    assert not tab.rate.message and tab.rate.data()["ys"]


def plane_of(scenario, quantity):
    subject = solving.solve(build(scenario)).subject
    return sampling.plane(subject, sampling.Cut(quantity, 0, 0, sampling.TIME, 0.0, tuple(subject.at.tolist())))


def test_what_is_constant_is_drawn_flat_and_what_is_not_keeps_its_shape():
    chosen = plane_of("merton-portfolio", "y").volatility[1]
    assert np.unique(chosen[np.isfinite(chosen)]) == pytest.approx([0.6 / 0.5], rel=1e-3)  # λ / a
    assert np.nanmax(chosen := plane_of("uncertain-butterfly", "y").volatility[1]) - np.nanmin(chosen) > 0.09
    straight = {"preset": "optimal-control", "model": {"driver": "0", "terminal": "3*x + 1"}}
    for quantity, level in (("gamma", 0), ("delta", 3), ("z", 3 * 2**0.5)):
        assert np.unique(plane_of(straight, quantity).values) == pytest.approx([level], rel=1e-6, abs=0)


def test_axes_that_follow_the_problem_are_drawn_round_the_strike():
    wide = {"preset": "two-rate-call", "model": {"sigma": 1}, "method": {"boundary": "linear", "follow": ["axes"]}}
    assert build(wide).axes[0][-1] > 1000 and plane_of(wide, "y").x[-1] == 200
