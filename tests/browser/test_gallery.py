"""The gallery, and the buttons on a warning."""

import pytest
from playwright.sync_api import expect

from engine.scenario import PRESETS


def test_a_card_is_found_and_opened_with_the_keyboard(lab):
    page = lab.open().page
    cards, keyboard = page.locator("#gallery a:visible"), page.keyboard
    assert page.locator("#gallery math").count() == 0

    page.locator("#preset").press("Enter")
    expect(page.locator("#gallery .gallery-equation:has(math)")).to_have_count(len(PRESETS), timeout=60_000)
    assert page.locator("#gallery .katex-error, #gallery [mathcolor='#cc0000']").count() == 0
    keyboard.type("nonlinear pdes")
    expect(cards).to_have_count(3)
    for key in ("ArrowDown", "ArrowRight", "Enter"):
        keyboard.press(key)
    assert lab.settle().readout() == pytest.approx(PRESETS["fisher-kpp"].check.value, abs=1e-4)
    expect(page.locator("#preset")).to_be_focused()
    expect(page.locator("#preset")).to_contain_text("Fisher-KPP")

    page.go_back()
    expect(page.locator("#preset")).to_contain_text("Two-rate call", timeout=60_000)
    coarse = lab.settle().set("method.axes.0.n0", 5).readout()
    assert abs(lab.click("Add nodes").readout() - 26.420849) < abs(coarse - 26.420849) / 3
