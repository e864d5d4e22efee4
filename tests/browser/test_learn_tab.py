import numpy as np
import pytest
from playwright.sync_api import expect


def test_a_lesson_from_the_keyboard_and_after_a_reload(lab, tmp_path):
    page = lab.open("tab=learn").page
    page.get_by_role("button", name="What a BSDE is").press("Enter")
    assert lab.settle().readout() == pytest.approx(9.4134, abs=1e-4)
    expect(page.locator(".lesson math").first).to_be_visible()
    x, y = lab.curves("Y at t = 1")["Y"]
    np.testing.assert_allclose(y, np.maximum(x - 100, 0), atol=1e-4)

    page.get_by_role("button", name="Step 3").press("Enter")
    assert lab.settle().readout() == pytest.approx(8.4333, abs=1e-4)
    assert "26.42" not in page.locator(".lesson").inner_text()
    page.get_by_role("button", name="One at a rate in between").press("Enter")
    assert lab.settle().readout() == pytest.approx(26.4208, abs=1e-4)
    expect(page.locator(".reveal")).to_contain_text("Not quite")
    expect(page.locator(".reveal")).to_be_focused()

    changed = lab.set("market.borrow_rate", 0.2).readout()
    page.reload()
    assert lab.settle().readout() == changed < 26
    expect(page.locator(".reveal")).to_contain_text("26.42")
    assert lab.click("Reset the controls").readout() == pytest.approx(26.4208, abs=1e-4)

    lab.click("Next").click("Next").click("Next").click("Next lesson")
    x, up = lab.curves("Jump rates")["up"]
    assert up[x == 100] == pytest.approx(8.3)

    with page.expect_download() as saved:
        lab.click("Export", wait=False).click("Page as HTML")
    saved.value.save_as(file := tmp_path / "lesson.html")
    page.goto(file.as_uri())
    expect(lab.card("Jump rates").locator("canvas").first).to_be_visible()
