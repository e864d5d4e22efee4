"""The equation run forwards lands on what is paid, and its miss has the order of Euler's scheme."""

from functools import cache

import numpy as np
import pytest

import engine
from engine.studies.replay.forwards import order_of, replay, step_counts
from engine.studies.replay.paths import BARRIER, EXERCISE, LOST, MATURITY, sample_paths

PUT = "max(100 - S, 0)"


def typed(contract=None, at=100, **changes):
    model = {"type": "custom", "coordinates": ["S"], "drift": ["0.05*S"], "diffusion": [["0.2*S"]]}
    model |= {"driver": "-0.05*y", "terminal": PUT, **changes}
    return {"model": model, "contract": {"maturity": 1, **(contract or {})}, "at": [at], "method": {"tolerance": 0.01}}


CASES = {
    "american": "american-put",
    "bermudan": typed({"exercise": "bermudan", "dates": [0.3, 0.6]}),
    "knock-out": typed({"barrier": {"kind": "double-out", "level": [70, 115], "rebate": 2}}, terminal="2 + sin(S/9)"),
    "knock-in": typed({"barrier": {"kind": "down-in", "level": 90}}, terminal="max(S - 95, 0)"),
    "dividend": typed({"dividends": [[0.3, 5]]}),
    "reflected": typed(lower=PUT, at=85),
    "ceiling": typed(upper="12", driver="8", terminal="min(S/10, 12)"),
    "regimes": typed(states=["a", "b"], rates=[[-2, 2], [3, -3]], parameters={"s": [0.1, 0.3]}, diffusion=[["s*S"]]),
    "jumps": typed(jumps={"rate": 1, "to": ["S*exp(J)"], "law": "discrete", "values": [-0.2, 0.1]}),
    "coupled": typed(drift=["-0.5*y"]),
    "second-order": typed(diffusion=[["0.1*S"]], driver="0.04*S^2*max(y_SS, 0)"),
}


@cache
def followed(name):
    result = engine.run(CASES[name])
    return result, sample_paths(result.solution, result.at, 200, 64)


def ladder(paths, y0):
    return [replay(paths, y0, steps) for steps in step_counts(paths)]


def test_the_miss_of_a_square_is_its_quadratic_variations_error():
    # Y = X² + T − t, so n steps miss by Σ(h − ΔW²), whose mean square is 2/n.
    result = engine.solve_auto(engine.BSDE(lambda x: 0, lambda x: 1, lambda *_: 0, lambda x: x**2, 1), 0.0)
    replays = ladder(sample_paths(result.solution, result.at, 4000, 32), result.y)
    assert [one.miss for one in replays] == pytest.approx([np.sqrt(2 / one.steps) for one in replays], rel=0.06)


@pytest.mark.parametrize(("payoff", "order"), [("call", 0.5), ("digital-call", 0.25)])
def test_the_order_is_a_half_and_for_a_digital_a_quarter(payoff, order):
    # Gobet and Temam (2001), Discrete time hedging errors for options with irregular payoffs.
    result = engine.run({"preset": "american-put", "contract": {"exercise": "european", "payoff": payoff}})
    paths = sample_paths(result.solution, result.at, 2000, 64)
    assert order_of(ladder(paths, result.y)) == pytest.approx(order, abs=0.05)


@pytest.mark.parametrize("name", CASES)
def test_every_kind_of_equation_lands_without_bias(name):
    result, paths = followed(name)
    replays = ladder(paths, result.y)
    assert not (paths.ends == LOST).any()
    assert order_of(replays) > 0.3
    # Cutting a step short at a barrier leaves a bias of the first order, which the next test follows.
    assert abs(replays[-1].misses.mean()) < 0.25 * replays[-1].miss or name == "knock-in"


def test_the_bias_at_a_barrier_falls_faster_than_the_miss():
    result, _ = followed("knock-in")
    few, many = (replay(sample_paths(result.solution, result.at, 2000, n), result.y, n).misses for n in (8, 64))
    assert abs(np.nanmean(many)) < abs(np.nanmean(few)) / 4


def test_a_wrong_start_is_carried_to_the_end_with_interest():
    result, paths = followed("dividend")
    excess = replay(paths, result.y + 1, 64).misses - replay(paths, result.y, 64).misses
    assert excess == pytest.approx(np.exp(0.05), rel=1e-4)


def test_a_path_stops_where_it_is_exercised():
    _, paths = followed("american")
    rows = np.flatnonzero(paths.ends == EXERCISE)
    prices = paths.x[paths.last[rows], rows, 0]
    assert 70 < len(rows) < 115  # the chance of early exercise is about 0.45
    assert paths.paid[rows] == pytest.approx(100 - prices)
    assert np.isnan(paths.x[paths.last[rows] + 1, rows]).all()
    _, paths = followed("bermudan")
    assert set(paths.times[paths.last[paths.ends == EXERCISE]]) == {0.3, 0.6}


def test_a_path_stops_on_the_barrier():
    _, paths = followed("knock-out")
    rows = np.flatnonzero(paths.ends == BARRIER)
    assert set(paths.x[paths.last[rows], rows, 0].round(5)) == {70, 115}
    assert (paths.paid[rows] == 2).all()


def test_the_push_of_a_put_is_the_interest_on_the_strike_while_it_is_held():
    _, paths = followed("reflected")
    deep, clear = paths.x[:-1, :, 0] < 75, paths.x[:-8, :, 0] > 100
    assert paths.pushes[:-1, :, 0][deep] == pytest.approx(0.05 * 100 / 64, rel=0.05)
    assert not paths.pushes[:-8][clear].any()
    assert (paths.ends == MATURITY).all()


def test_jumps_and_switches_come_at_their_rates():
    assert followed("jumps")[1].jumped.sum() / 200 == pytest.approx(1, abs=0.2)
    assert followed("regimes")[1].states[-1].mean() == pytest.approx(0.4, abs=0.1)


def test_a_second_order_path_moves_with_the_chosen_volatility():
    _, paths = followed("second-order")  # a put is convex, so it gets the highest, 0.3
    assert np.diff(np.log(paths.x[:16, :, 0]), axis=0).std() * 8 == pytest.approx(0.3, rel=0.05)


def test_a_seed_gives_the_same_paths_and_those_off_the_grid_are_left_out():
    result = engine.run({"preset": "black-scholes-call", "method": {"axes": [{"right": 120, "n0": 40}]}})
    first, again, other = (sample_paths(result.solution, result.at, 50, 8, seed) for seed in (1, 1, 2))
    np.testing.assert_array_equal(first.x, again.x)
    assert not np.array_equal(first.x[1], other.x[1])
    assert (first.ends == LOST).any()
    assert np.isfinite(replay(first, result.y, 8).miss)
