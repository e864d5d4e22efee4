"""Every card of the gallery gives the value that was found for it by other means."""

import math

import pytest

import engine
from engine.scenario import build
from engine.scenario.presets import PRESETS, TOPICS


def test_no_card_hides_another():
    cards = [preset for topic in TOPICS for preset in topic.presets.values()]
    assert len(cards) == len(PRESETS) == len({preset.title for preset in cards})
    assert all(name == name.lower() and name.replace("-", "").isalnum() for name in PRESETS)


@pytest.mark.parametrize("name", PRESETS)
def test_a_card_gives_its_independent_value(name):
    check = PRESETS[name].check
    result = engine.run({"preset": name, "method": check.method or {}})
    error = abs(result.y - check.value) - check.within
    assert result.stable
    if result.error_estimate is None:
        assert error <= 0
        return
    assert result.warnings == [] and math.isfinite(result.error_estimate)
    assert error <= 3 * result.error_estimate
    assert result.error_estimate + check.within <= 1e-2 * abs(check.value), "so loose a check shows nothing"


@pytest.mark.parametrize("name", PRESETS)
def test_a_cards_exact_solution_agrees_with_that_value(name):
    setup, check = build(name), PRESETS[name].check
    if setup.method["type"] == "auto" and setup.reference is not None and setup.reference.exact:
        assert float(setup.reference(0, setup.at)) == pytest.approx(check.value, abs=check.within + 1e-9)
