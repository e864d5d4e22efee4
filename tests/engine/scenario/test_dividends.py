"""Cash dividends of 2 after three months and 3 after nine, against QuantLib 1.44 with its spot model of them."""

import math

import pytest

import engine

DIVIDENDS = [[0.25, 2], [0.75, 3]]


@pytest.mark.parametrize(
    ("preset", "contract", "value", "accuracy"),
    [
        # CashDividendEuropeanEngine
        ("american-put", {"payoff": "call", "exercise": "european"}, 7.796952, 1e-6),
        # FdBlackScholesVanillaEngine, extrapolated from 720, 1,440 and 2,880 nodes and steps
        ("american-put", {"exercise": "european"}, 7.784634, 3e-6),
        ("american-put", {"exercise": "bermudan", "dates": [0.5]}, 7.784634, 3e-6),
        ("american-put", {}, 8.18827, 5e-5),
        # FdHestonVanillaEngine, extrapolated from 100, 200 and 400 prices
        ("heston-call", {}, 6.0330, 1e-4),
    ],
)
def test_against_quantlib(preset, contract, value, accuracy):
    tolerance = 1e-4 if preset == "american-put" else 1e-3
    scenario = {"preset": preset, "contract": {"dividends": DIVIDENDS, **contract}, "method": {"tolerance": tolerance}}
    result = engine.run(scenario)
    assert result.warnings == [] and abs(result.y - value) - accuracy <= min(tolerance, 3 * result.error_estimate)


def test_a_hand_set_grid_pays_them_too():
    scenario = {"preset": "black-scholes-call", "market": {"rate": 0.05}, "contract": {"dividends": DIVIDENDS}}
    assert engine.run(scenario | {"method": {"boundary": "linear"}}).y == pytest.approx(7.796952, abs=2e-4)


@pytest.mark.parametrize("cash", [55, 85])
def test_a_dividend_that_ruins_hits_a_barrier_at_zero(cash):
    barrier = {"kind": "down-out", "level": 0, "rebate": 100}
    contract = {"maturity": 1, "payoff": "call", "strike": 1e4, "barrier": barrier, "dividends": [[0.5, cash]]}
    model, method = {"type": "black-scholes", "sigma": 0.3}, {"tolerance": 0.005}
    result = engine.run({"model": model, "market": {"rate": 0.05}, "contract": contract, "at": [100], "method": method})
    ruined = math.erfc((0.0025 - math.log(cash / 100)) / 0.3) / 2
    assert not result.warnings and result.y == pytest.approx(100 * ruined * math.exp(-0.025), abs=0.005)
