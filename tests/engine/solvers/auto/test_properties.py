import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import engine
from engine.scenario import build

few = settings(max_examples=8)
sigmas, rates, strikes = st.floats(0.05, 0.6), st.floats(-0.02, 0.1), st.floats(70, 140)
MODELS = {
    "heston-sabr": ({"beta": 0.7, "kappa": 0.9, "theta": 0.2, "xi": 0.65, "rho": -0.5}, 0.4),
    "hyphyp": ({"beta": 0.25, "kappa": 0.5, "sigma0": 0.25, "alpha": 0.3, "rho": 0.8}, 0.1),
}


def scenario(sigma=0.2, rate=0.03, borrow_rate=None, spot=100, **contract):
    return {
        "model": {"type": "black-scholes", "sigma": sigma},
        "market": {"rate": rate, "borrow_rate": borrow_rate},
        "contract": {"maturity": 1, "payoff": "call", "strike": 100, **contract},
        "at": [spot],
    }


def price(*given, **more):
    return engine.run(scenario(*given, **more))


def at_least(higher, lower):
    return higher.y - lower.y >= -higher.error_estimate - lower.error_estimate


def barrier(kind, level, rebate=0):
    return {"kind": kind, "level": level, "rebate": rebate}


@pytest.mark.parametrize("name", MODELS)
def test_put_call_parity_where_there_is_no_closed_form(name):
    values, factor = MODELS[name]
    model = {"model": {"type": name, **values}, "at": [100, factor]}
    call, put = (engine.run({**scenario(payoff=payoff, strike=110), **model}) for payoff in ("call", "put"))
    assert call.y - put.y == pytest.approx(100 - 110 * math.exp(-0.03), abs=call.error_estimate + put.error_estimate)


@few
@given(sigmas, rates, st.floats(0, 0.1), st.floats(0, 0.1), strikes)
def test_the_price_rises_with_the_borrowing_rate(sigma, rate, spread, more, strike):
    legs = {"payoff": "calls", "strike": None, "strikes": [strike, strike + 10], "amounts": [1, -2]}
    assert at_least(price(sigma, rate, rate + spread + more, **legs), price(sigma, rate, rate + spread, **legs))


@few
@given(sigmas, rates, st.floats(0, 0.1), strikes, st.sampled_from(["call", "put"]))
def test_american_is_worth_at_least_european(sigma, rate, spread, strike, payoff):
    american, european = (
        price(sigma, rate, rate + spread, payoff=payoff, strike=strike, exercise=kind)
        for kind in ("american", "european")
    )
    assert at_least(american, european)


def test_an_american_put_only_lends_so_the_borrowing_rate_is_idle():
    one, two = (price(borrow_rate=rate, payoff="put", exercise="american") for rate in (None, 0.2))
    assert at_least(one, two) and at_least(two, one)


def test_a_thin_exercise_layer_gives_the_perpetual_put():
    result = price(0.01, 0.1, payoff="put", exercise="american")
    assert abs(result.y - 100 / 2001 * (2000 / 2001) ** 2000) <= result.error_estimate <= 1e-3


def test_early_exercise_stays_stable_on_fine_cells_at_zero_variance():
    """The strong drift there once pulled fine grids below the coarse ones."""
    model = {"type": "heston", "kappa": 3.1, "theta": 0.063, "xi": 0.63, "rho": 0.24}
    put = {**scenario(rate=0.064, payoff="put", strike=115, maturity=0.65, exercise="american"), "model": model}
    rough, fine = (engine.run({**put, "at": [100, 0.084], "method": {"tolerance": given}}) for given in (1e-3, 1e-4))
    assert at_least(rough, fine) and at_least(fine, rough) and not fine.warnings


def test_an_american_digital_is_a_payment_at_the_first_touch():
    touch = build(scenario(strike=1e4, barrier=barrier("up-out", 120, 1)))
    result = price(payoff="digital-call", strike=120, exercise="american")
    assert abs(result.y - touch.reference(0, touch.at)) <= result.error_estimate <= 1e-5


def test_a_knock_in_is_not_vanilla_minus_knock_out_under_two_rates():
    vanilla, out, into = (
        price(borrow_rate=0.15, barrier=given) for given in (None, barrier("up-out", 130), barrier("up-in", 130))
    )
    always_borrows = build(scenario(rate=0.15, barrier=barrier("up-in", 130)))
    assert abs(into.y - always_borrows.reference(0, always_borrows.at)) <= into.error_estimate
    assert into.y + out.y - vanilla.y > 0.1


def test_an_american_knock_out_is_exercised_just_before_the_hit():
    """With no dividend that is the only time, so it equals a European one whose rebate is the payoff there."""
    european = build(scenario(barrier=barrier("up-out", 120, 20)))
    result = price(exercise="american", barrier=barrier("up-out", 120))
    assert abs(result.y - european.reference(0, european.at)) <= result.error_estimate


@pytest.mark.parametrize("level", [100, 90, 1, -5])
def test_a_spot_past_the_barrier_is_priced(level):
    out, into = (price(barrier=barrier(kind, level, 2)) for kind in ("up-out", "up-in"))
    assert (out.y, out.delta[0]) == (2, 0)
    assert into.y == pytest.approx(9.413403384, abs=into.error_estimate)


@pytest.mark.parametrize(
    ("given", "exact"),
    [
        ({"sigma": 0}, 100 - 100 * math.exp(-0.03)),
        ({"sigma": 1e-6, "payoff": "digital-call"}, math.exp(-0.03)),
        ({"spot": 0, "payoff": "put"}, 100 * math.exp(-0.03)),
        ({"strike": 0}, 100),
        ({"strike": 1e4}, 0),
        ({"barrier": barrier("up-in", 1e5, 2)}, 2 * math.exp(-0.03)),
    ],
)
def test_degenerate_problems(given, exact):
    result = price(**given)
    assert abs(result.y - exact) <= result.error_estimate and not result.warnings


@pytest.mark.parametrize("preset", ["black-scholes-call", "heston-call"])
def test_the_solution_holds_away_from_the_start(preset):
    setup = build({"preset": preset, "method": {"type": "auto"}})
    result = engine.run(setup.scenario)
    points = np.array([[spot, *setup.at[1:]] for spot in (85, 100, 121)])
    assert result.solution.y(0, setup.at) == pytest.approx(result.y, abs=1e-12)
    for t in (0, 0.3, 0.77, 0.95, 1):
        assert result.solution.y(t, points) == pytest.approx(setup.reference(t, points), abs=2e-3)


def test_perfectly_correlated_twins_are_one_asset():
    model = {"type": "multi-black-scholes", "sigma": [0.2, 0.2], "correlation": [[1, 1], [1, 1]]}
    result = engine.run({**scenario(), "model": model, "at": [100, 100]})
    assert abs(result.y - 9.413403384) <= result.error_estimate


def test_five_assets_go_on_a_sparse_grid():
    model = {"type": "multi-black-scholes", "sigma": [0.2] * 5, "correlation": (0.5 + 0.5 * np.eye(5)).tolist()}
    result = engine.run({**scenario(weights=[1, 0, 0, 0, 0]), "model": model, "at": [100] * 5})
    assert result.choices["grid"] == "sparse grid" and abs(result.y - 9.413403384) <= result.error_estimate <= 0.1


@pytest.mark.parametrize("strike", [100, 110])
def test_a_sheared_grid_covers_its_window(strike):
    solution = engine.run({"preset": "heston-call", "contract": {"strike": strike}}).solution
    corners = np.stack(np.meshgrid(*solution.window), axis=-1)
    assert np.isfinite([solution.y(t, corners, outside="nan") for t in (0, 0.5, 1)]).all()
