"""What is out of date looks it, judged by the pixels: a style can be set and have no effect."""

import io
import json

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

import engine
from tests.browser.driving import PATIENCE


def colour(locator):
    """How far from grey its most colourful pixels are, out of 255."""
    pixels = np.array(Image.open(io.BytesIO(locator.screenshot(animations="disabled"))).convert("RGB"))
    return np.sort(np.ptp(pixels, axis=2), axis=None)[-20]


def test_earlier_settings_fade_and_another_problem_leaves_nothing(lab_at):
    lab = lab_at("preset=heston-sabr-put")
    parts = lab.card("Y at t = 0"), lab.page.locator(".readout-notices .notice")
    fresh = [colour(part) for part in parts]
    lab.set("method.steps", 100_000)
    assert all(colour(part) < 0.7 * full for part, full in zip(parts, fresh, strict=True))

    lab.go("preset=basket-call&method.level=10")
    expect(lab.page.locator(".readout-y0")).to_have_text("—")
    expect(lab.page.get_by_role("button", name="Widen the axes")).to_have_count(0)
    expect(lab.page.locator("#panel-solution canvas:visible")).to_have_count(0)


def test_the_answer_and_the_plots_turn_grey_without_the_server(lab_at):
    lab = lab_at("preset=two-rate-call")
    parts = lab.page.locator(".readout-y0"), lab.card("Y at t = 0")
    boxes = [part.bounding_box() for part in parts]
    assert min(map(colour, parts)) > 100
    lab.page.evaluate("document.documentElement.classList.add('offline')")  # as test_connection.py sees it done
    try:
        assert max(map(colour, parts)) < 12 and [part.bounding_box() for part in parts] == boxes
    finally:
        lab.page.evaluate("document.documentElement.classList.remove('offline')")


def test_a_large_table_is_opened_edited_and_reloaded(lab):
    rates = np.eye(60, k=1) + 2 * np.eye(60, k=-1)
    model = {"type": "chain", "rates": rates.tolist(), "terminal": list(range(60)), "driver": "0"}
    file = json.dumps({"model": model, "contract": {"maturity": 1}}).encode()
    lab.open().page.locator("#file").set_input_files({"name": "a.json", "mimeType": "text/plain", "buffer": file})
    expect(lab.page.locator("#messages")).to_contain_text("Opened a.json", timeout=PATIENCE)
    exact = pytest.approx(engine.run({"model": model, "contract": {"maturity": 2}}).y, abs=1e-6)
    assert lab.settle().set("contract.maturity", 2).readout() == exact
    expect(lab.field("contract.maturity").locator("input[type=text]")).to_have_value("2")
    assert lab.open(lab.page.url.partition("?")[2]).readout() == exact
