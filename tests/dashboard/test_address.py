from urllib.parse import parse_qsl

import pytest

from dashboard import address
from engine.scenario import PRESETS, difference, edit, resolve

TABS = ["solution", "grid"]


def read(query):
    return address.read(dict(parse_qsl(query, keep_blank_values=True)), TABS)


def test_the_page_opens_with_the_linear_boundary_and_a_preset_as_it_stands():
    opening, fixed = read("").setup.scenario, resolve({"preset": "two-rate-call", "method": {"boundary": "linear"}})
    assert opening["method"]["follow"] and opening | {"method": opening["method"] | {"follow": None}} == fixed
    assert read("model.sigma=0.2").setup.scenario == fixed
    assert read("method.type=auto").problems == []
    assert read("preset=two-rate-call").setup.scenario == resolve("two-rate-call")


EDITS = [
    (("contract", "maturity"), 1 / 3),
    (("contract", "barrier", "kind"), "up-out"),
    (("method", "type"), "lsmc"),
    (("method", "type"), "grid"),
    (("model", "type"), "custom"),
    (("model", "driver"), "-0.05*y + max(z1, 0) - (x1 <= 2)"),
    (("model", "type"), "multi-black-scholes"),
    (("method", "axes", 0, "type"), "joined"),
    (("market", "borrow_rate"), None),
]


@pytest.mark.parametrize("preset", ["two-rate-call", "hyphyp-calls", "heston-call"])
def test_any_state_comes_back_from_its_address(preset):
    scenario = resolve(preset)
    for path, value in EDITS:
        scenario = edit(scenario, path, value)
        back = read(address.write(difference(scenario, preset), "grid", {"grid": {"axis": 1, "q": "[a] & b"}}))
        assert (back.preset, back.setup.scenario, back.tab, back.problems) == (preset, scenario, "grid", [])
        assert back.options == {"grid": {"axis": "1", "q": "[a] & b"}}


@pytest.mark.parametrize(
    ("bad", "named"),
    [
        ("model.sigmaa=1", "did you mean 'sigma'"),
        ("model.mu=nan", "model.mu"),
        ("market.rate=0.9", "market.rate"),
        ("colour=red", "colour"),
        ("tab=gird", "did you mean 'grid'"),
        ("at=[1,", "at"),
        ("at=" + "[" * 5000, "at"),
        ("method.axes=[{%22n0%22:1e9}]", "n0"),
        ("contract=3", "contract"),
        ("a." * 3000 + "b=1", "a"),
    ],
    ids=lambda text: text[:20],
)
def test_a_bad_key_is_named_and_the_rest_applies(bad, named):
    opened = read(f"preset=two-rate-call&model.sigma=25%25&{bad}&method.steps=12")
    assert len(opened.problems) == 1
    assert named in opened.problems[0]
    assert opened.setup.scenario == resolve(
        {"preset": "two-rate-call", "model": {"sigma": 0.25}, "method": {"steps": 12}}
    )


def test_keys_that_only_hold_together_are_both_applied():
    opened = read("preset=two-rate-call&market.rate=0.4&market.borrow_rate=0.5")
    assert (opened.problems, opened.setup.market.rate) == ([], 0.4)


@pytest.mark.parametrize("preset", PRESETS)
def test_a_saved_scenario_finds_its_preset_again(preset):
    assert address.nearest_preset(edit(resolve(preset), ("contract", "maturity"), 2)) == preset


def test_a_long_link_is_packed_and_comes_back_whole():
    matrix = "\n".join(" ".join(f"0.0{(row * column) % 7}" for column in range(150)) for row in range(150))
    query = address.write({"preset": "sabr-call", "model": {"nu": 0.5}}, "grid", {"grid": {"matrix": matrix}})
    assert len(matrix) > 2**16 and len(query) < 4000
    back = read(query)
    assert (back.setup.scenario["model"]["nu"], back.tab, back.problems) == (0.5, "grid", [])
    assert back.options == {"grid": {"matrix": matrix}}
    for damaged in (query[:-40], query[:-41], query + "é", "preset=sabr-call&packed="):
        assert read(damaged).preset == "sabr-call"
        assert "cut short or damaged" in read(damaged).problems[0]


def test_half_a_surrogate_pair_in_a_link_can_be_written_back():
    opened = read(r'grid.a="\ud800"&grid.b=[{"\udfff":"x\ud800"}]')
    assert opened.options == {"grid": {"a": "\ufffd", "b": [{"\ufffd": "x\ufffd"}]}}
    assert read(address.write({"preset": "sabr-call"}, "grid", opened.options)).options == opened.options
