import pytest

from dashboard.tabs.compare.differences import differing_rows
from dashboard.views.registry import TABS
from engine.scenario import PRESETS, build


@pytest.mark.parametrize(
    ("preset", "changes", "row"),
    [
        ("two-rate-call", {"model": {"sigma": 0.3}}, ["Volatility σ", "0.2", "0.3"]),
        ("two-rate-call", {"method": {"integrator": "etdrk2"}}, ["Integrator", "HochOst4", "ETDRK2"]),
        ("two-rate-call", {"method": {"axes": [{"n0": 50}]}}, ["Nodes each side, S axis", "1000", "50"]),
        ("two-rate-call", {"method": {"krylov_size": 50}}, ["Krylov size", "100", "50"]),
        ("heston-call", {"at": [100, 0.09]}, ["Start v", "0.04", "0.09"]),
        ("basket-call", {"model": {"beta": [0.6, 0.7]}}, ["Elasticity β of S₂", "0.6", "0.7"]),
        ("game-put", {"model": {"parameters": {"fee": 2}}}, ["fee", "5", "2"]),
        ("regime-call", {"model": {"parameters": {"sigma": [0.15, 0.25, 0.5]}}}, ["sigma in Wild", "0.35", "0.5"]),
    ],
)
def test_a_difference_is_named_as_in_the_sidebar(preset, changes, row):
    assert differing_rows([build(preset), build({"preset": preset} | changes)]) == [row]


def test_no_two_cards_differ_by_a_raw_key_or_a_whole_table():
    rows = differing_rows([build(name) for name in PRESETS])
    assert not [row[0] for row in rows if row[0].startswith(("model", "market", "contract", "method", "at."))]
    assert max(len(cell) for row in rows for cell in row) < 80


def test_a_links_bad_pin_is_named_and_left_out(open_tab):
    tab = open_tab(TABS["compare"], pins=[{"preset": "nothing"}, 7, {"preset": "call-spread"}], count=2)
    assert tab.pins == [{"preset": "call-spread"}] and "compare.pins[1]" in tab.session.message[0]
