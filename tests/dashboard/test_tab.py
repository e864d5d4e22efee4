"""The base class of tabs, by way of the example in the manual."""

import re
from pathlib import Path

import pytest


@pytest.fixture
def decay_tab():
    manual = Path(__file__).parents[2].joinpath("docs", "dashboard.md").read_text(encoding="utf-8")
    names = {}
    exec(re.search(r"```python\n(.*?)```", manual, re.DOTALL)[1], names)
    return names["DecayTab"]


def test_a_tab_computes_only_while_it_is_open(decay_tab, visit, visitor):
    session = visit()
    tab = decay_tab(session)

    def first_y():
        visitor.until(lambda: not session.busy)
        return tab.plot.data()["ys"][0][0]

    tab.enter()
    before = first_y()
    assert before == pytest.approx(session.solved.result.y)
    tab.leave()
    session.edit(("contract", "strike"), 90)
    assert first_y() == before
    tab.enter()
    assert first_y() == pytest.approx(session.solved.result.y)
    assert first_y() > before


def test_options_are_read_as_typed_and_bad_ones_are_named(decay_tab, visit):
    tab = decay_tab(visit())
    assert tab.set_options({"points": " 20", "pints": 3}) == [
        "pints: is not known; did you mean 'points'? (allowed: points)"
    ]
    assert tab.set_options({"points": "1e9"}) == ["points: must be at most 500, not 1e+09"]
    assert tab.changed_options() == {"points": 20}
