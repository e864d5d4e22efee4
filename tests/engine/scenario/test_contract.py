"""Exercise dates, double barriers and cash dividends, as keys and as controls."""

import pytest

from engine import ScenarioError
from engine.scenario import build, declared, difference, edit, resolve

DOUBLE = {"kind": "double-out", "level": [85, 120]}


def put(**contract):
    return {"preset": "american-put", "contract": contract}


@pytest.mark.parametrize("preset", ["american-put", "heston-call", "optimal-control"])
def test_the_keys_reach_the_bsde_of_any_model(preset):
    contract = {"exercise": "bermudan", "dates": [1, "0.5", 0.5], "barrier": DOUBLE}
    dividends = [{"time": 0.75, "amount": 1}, [0.25, 2], [3, 2]]
    bsde = build({"preset": preset, "contract": contract | {"dividends": dividends}}).bsde
    assert bsde.dates == (0.5, 1) and bsde.obstacle is not None and not bsde.reflected
    assert bsde.barrier.levels == (85, 120) and bsde.dividends == ((0.25, 2), (0.75, 1))


@pytest.mark.parametrize(
    ("scenario", "field"),
    [
        (put(exercise="bermudan"), "contract.dates"),
        (put(exercise="bermudan", dates=[]), "contract.dates"),
        (put(dates=[0.5]), "contract.dates"),
        (put(exercise="bermudan", dates=[0.5, 2]), "contract.dates[1]"),
        (put(exercise="bermudan", dates=[-1]), "contract.dates[0]"),
        (put(barrier=DOUBLE | {"level": 90}), "contract.barrier.level"),
        (put(barrier=DOUBLE | {"level": [120, 85]}), "contract.barrier.level"),
        (put(barrier=DOUBLE | {"kind": "up-out"}), "contract.barrier.level"),
        (put(dividends=2), "contract.dividends"),
        (put(dividends=[0.5, 2]), "contract.dividends[0]"),
        (put(dividends=[[0.5, -2]]), "contract.dividends[0][1]"),
        (put(dividends=[{"time": 0.5}]), "contract.dividends[0].amount"),
        ({"preset": "sabr-call", "contract": {"dividends": [[0.5, 1]]}}, "contract.dividends"),
        ({"preset": "basket-call", "contract": {"dividends": [[0.5, 1]]}}, "contract.dividends"),
        ({"preset": "american-put", "market": {"dividends": [[0.5, 1]]}}, "market.dividends"),
    ],
)
def test_bad_input_names_its_field(scenario, field):
    with pytest.raises(ScenarioError) as caught:
        build(scenario)
    assert caught.value.field == field


def test_the_controls_keep_the_contract_coherent():
    scenario = edit(resolve("american-put"), ("contract", "exercise"), "bermudan")
    assert scenario["contract"]["dates"] == [0.25, 0.5, 0.75, 1]
    for path, value in [
        (("dates", "count"), 2),
        (("dates", 0), 0.8),
        (("maturity",), 0.5),
        (("dividends", "count"), 1),
        (("dividends", 0, 1), 3),
        (("barrier", "kind"), "double-out"),
        (("barrier", "level", 1), 150),
    ]:
        scenario = edit(scenario, ("contract", *path), value)
        assert {entry.path: entry.value for entry in declared(scenario)}["contract", *path] == value
    contract = scenario["contract"]
    assert contract["dates"] == [0.4, 0.5] and contract["dividends"] == [[0.25, 3]]
    assert contract["barrier"]["level"] == [80, 150]
    assert resolve(difference(scenario, "american-put")) == scenario
    assert edit(scenario, ("contract", "dividends", "count"), 0)["contract"]["dividends"] is None
    assert edit(scenario, ("model", "type"), "sabr")["contract"]["dividends"] is None


def test_a_hand_set_grid_has_a_node_on_each_barrier():
    axis = build({"preset": "two-rate-call", "contract": {"barrier": DOUBLE}}).axes[0]
    assert {85, 120} <= set(axis)
