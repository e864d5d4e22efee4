"""The header, the sidebar and the readout."""

import pytest
from playwright.sync_api import expect

import engine

FOCUSED = """() => {
    let element = document.activeElement
    while (element.shadowRoot?.activeElement) element = element.shadowRoot.activeElement
    const name = element.ariaLabel ?? (element.labels?.[0] ?? element).textContent.trim()
    return element === document.body ? null : [name, getComputedStyle(element).outlineStyle !== "none"]
}"""


def two_rate_call(sigma):
    method = {"boundary": "linear", "follow": ["axes", "steps", "linear_part"]}
    return engine.run({"preset": "two-rate-call", "model": {"sigma": sigma}, "method": method}).y


def test_controls_move_the_number_and_bad_input_loses_nothing(lab_at):
    lab = lab_at()
    assert lab.readout() == pytest.approx(26.420849, abs=2e-5)
    assert lab.readout("reference") == 26.420849
    assert lab.set("method.boundary", "frozen").readout() == pytest.approx(26.3305, abs=1e-3)
    expect(lab.page.locator(".readout-notices")).to_contain_text("boundary")
    lab.set("method.boundary", "linear")

    slider = lab.page.get_by_role("slider", name="Volatility σ")
    for _ in range(12):  # faster than the answers come
        slider.press("ArrowRight")
    sigma = float(lab.settle().page.get_by_label("Volatility σ", exact=True).input_value())
    assert sigma > 0.21
    assert lab.readout() == pytest.approx(two_rate_call(sigma), abs=1e-6)

    lab.set("model.sigma", "<b>-1</b>")
    expect(lab.field("model.sigma").get_by_role("alert")).to_contain_text("<b>-1</b>")
    expect(lab.page.locator(".readout.stale")).to_be_visible()
    assert lab.readout() == pytest.approx(two_rate_call(sigma), abs=1e-6)
    assert lab.set("model.sigma", "25%").readout() == pytest.approx(two_rate_call(0.25), abs=1e-6)
    expect(lab.page.locator(".readout.stale")).to_have_count(0)

    before = lab.page.evaluate("getComputedStyle(document.body).backgroundColor")
    lab.click("Switch between light and dark")
    assert lab.page.evaluate("getComputedStyle(document.body).backgroundColor") != before


def test_long_work_waits_for_run_and_holds_up_no_other_visitor(lab, lab_at):
    student = lab_at()
    quant = lab.open("preset=black-scholes-call&method.steps=1000000")
    expect(quant.page.locator(".readout-y0")).to_have_text("—")
    quant.click("Run", wait=False)
    expect(quant.page.get_by_role("progressbar")).to_be_visible(timeout=30_000)
    assert student.set("model.sigma", 0.31).readout() == pytest.approx(two_rate_call(0.31), abs=1e-6)
    quant.click("Cancel")
    expect(quant.page.get_by_text("This solve was cancelled.")).to_be_visible()
    assert quant.set("method.steps", 10).readout() == pytest.approx(engine.run("black-scholes-call").y, abs=1e-6)


def test_a_model_opens_as_formulas_that_are_typeset_as_they_are_typed(lab_at):
    lab = lab_at()
    price = lab.readout()
    assert lab.click("Open this model as formulas").readout() == pytest.approx(price, abs=1e-5)
    terminal = lab.field("model.terminal")
    terminal.locator("textarea").fill("sqrt(x1) +* 2")
    expect(terminal.locator("mark")).to_have_text("*", timeout=30_000)
    terminal.locator("textarea").fill("x1/2")
    expect(terminal.locator("math mfrac")).to_be_visible(timeout=30_000)
    assert lab.settle().readout() == pytest.approx(50, abs=1e-3)
    lab.set("model.terminal", "log(x1 - 50)")
    expect(lab.page.get_by_role("alert").filter(has_text="terminal")).to_be_visible()
    assert lab.set("model.terminal", "x1").readout() == pytest.approx(100, abs=1e-3)


def test_the_keyboard_reaches_a_named_control_at_every_stop(lab):
    page = lab.open("preset=optimal-control").page
    page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    expect(page.get_by_role("tab", name="Solution")).to_be_focused()
    page.focus("#skip")
    stops = []
    while (stop := page.evaluate(FOCUSED)) is not None:
        stops.append(stop)
        page.keyboard.press("Tab")
    assert {"Tolerance", "Curvature", "Plot: Y at t = 0"} <= {name for name, _ in stops}
    assert all(name and ringed for name, ringed in stops), stops

    page.get_by_role("button", name="Y", exact=True).press("ArrowRight")
    page.keyboard.press("Enter")
    expect(lab.settle().card("Z at t = 0")).to_be_visible()
    tolerance = page.get_by_label("Tolerance", exact=True)
    before = tolerance.input_value()
    assert tolerance.evaluate("box => box.scrollWidth <= box.clientWidth")
    tolerance.fill("0.5")
    tolerance.press("Escape")
    expect(tolerance).to_have_value(before)
