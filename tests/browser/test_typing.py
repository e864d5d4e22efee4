"""An equation of one's own: a new name becomes a slider, and the typeset equation follows it."""

import pytest
from playwright.sync_api import expect


def test_a_new_name_becomes_a_slider_and_shows_in_the_equation(lab):
    page = lab.open("preset=optimal-control&model.terminal=x&model.driver=0").page
    lab.set("model.driver", "κ*|z|").click("Make κ a parameter")
    assert lab.readout() == pytest.approx(2**0.5, abs=1e-4)
    page.get_by_role("slider", name="κ").fill("0.5")
    assert lab.settle().readout() == pytest.approx(0.5 * 2**0.5, abs=1e-4)

    lab.click("Show the equation")
    expect(page.locator(".equation")).to_contain_text("κ=0.5", timeout=30_000)
    lab.click("Copy as LaTeX")
    assert r"f(t, x, y, z) = \kappa\,|z|" in page.evaluate("navigator.clipboard.readText()")
