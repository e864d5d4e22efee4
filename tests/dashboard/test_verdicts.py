"""What the tabs say of the gallery's cards is true, and in the visitor's words."""

import re

import pytest

from dashboard.components.layout import Card
from dashboard.tabs.stability.verdict import Truth, verdict
from dashboard.views.registry import TABS
from engine.scenario import PRESETS

INTERNAL = re.compile(r"\bmethod(\.\w|:)|could not be computed|Error:")


def cards_among(*quick):
    return [pytest.param(name, marks=[] if name in quick else pytest.mark.long) for name in PRESETS]


def words(tab):
    shown = [item for item in tab.board.leaves() if item.visible]
    texts = [item.message + item.note for item in shown if isinstance(item, Card)]
    texts += [getattr(getattr(item, "sheet", item), "html", "") for item in shown]
    return " ".join([*texts, *(job.error for job in tab._jobs), tab.session.message[0]])


@pytest.mark.parametrize("name", cards_among("uncertain-butterfly", "rating-migration"))
def test_only_a_right_value_is_called_sound(name, open_tab, visitor):
    tab = open_tab(TABS["stability"], {"preset": name})
    visitor.until(lambda: not tab.session.busy)
    said = re.findall(r"(Sound|Rough|Wrong): Y₀ = (-?[\d.]+), against", words(tab))
    for grade, y in said:
        error = abs(float(y) / PRESETS[name].check.value - 1)
        # The check of one of the paper's cards is for its own grid, which is itself off by up to 1.5%.
        assert error < 0.025 if grade == "Sound" else error > (0.08 if grade == "Wrong" else 0.002)
    assert "Not checked" not in words(tab)
    if name == "uncertain-butterfly":
        assert [grade for grade, _ in said] == ["Wrong", "Sound"] and "401 nodes" not in words(tab)


def test_a_verdict_names_what_it_was_weighed_against():
    truth = Truth("the closed form", 2.0)
    assert [truth.grade(y) for y in (2.01, 1.9, -0.9, float("nan"))] == ["Sound", "Rough", "Wrong", "Wrong"]
    assert verdict(1.9, truth) == "Rough: Y₀ = 1.900000, against 2.000000 by the closed form."
    assert verdict(1.9, None).startswith("Not checked")


@pytest.mark.parametrize("name", cards_among("hjb-100", "oscillating-10"))
def test_no_tab_shows_an_internal_error(name, visit, visitor):
    session = visit(preset=name)
    for key in ("grid", "stability", "convergence", "chain", "sparse"):
        tab = TABS[key](session)
        for view in tab.param.view.objects if "view" in tab.options else [None]:
            if view not in ("experiment", "dimension"):
                tab.set_options({"view": view} if view else {})
                tab.enter()
                visitor.until(lambda: not session.busy)
                assert not INTERNAL.search(words(tab)), (key, view)
        tab.leave()


def test_monte_carlo_in_many_dimensions_has_no_grid_to_check(open_tab):
    tab = open_tab(TABS["convergence"], {"preset": "oscillating-10", "method.type": "lsmc"}, view="monte-carlo")
    assert "In 10 dimensions" in words(tab) and not INTERNAL.search(words(tab))
