import numpy as np
import pytest
from playwright.sync_api import expect


@pytest.mark.long
def test_the_explicit_surface_breaks_below_the_limit_and_heals_at_it(lab_at):
    lab = lab_at("tab=stability")
    expect(lab.card("Dormand-Prince 5")).to_contain_text("Unstable")
    expect(lab.card("Dormand-Prince 5")).to_contain_text("clipped")
    expect(lab.card("HochOst4")).to_contain_text("Sound: Y₀ = 26.4")
    assert "amplified" in lab.data("Stability regions", "points")["label"]
    steps, errors = lab.curves("Error against steps")["Dormand-Prince 5"]
    assert errors[steps < 46].min() > 100 > 0.1 > errors[steps >= 51].max()

    lab.click("Set to the predicted limit: 51 steps")
    expect(lab.card("Dormand-Prince 5, 51 steps")).to_contain_text("Sound: Y₀ = 26.4")
    inside = lab.data("Stability regions", "points")
    assert set(inside["label"]) == {"damped"} and -3.307 < min(inside["x"]) < -3.2

    lab.set("model.sigma", 0.3)
    expect(lab.card("Dormand-Prince 5, 51 steps")).to_contain_text("Unstable")

    lab.set("view", "What sets the limit")
    nodes, limits = lab.curves("The limit against nodes")["uniform"]
    assert 1.95 < np.polyfit(np.log(nodes), np.log(limits), 1)[0] < 2.15


def test_the_full_size_experiment_waits_for_run_and_can_be_cancelled(lab_at):
    lab = lab_at("preset=basket-call&tab=stability")
    expect(lab.page.get_by_role("button", name="Heston-SABR put").first).to_be_visible()
    lab.set("view", "The paper's experiment")
    expect(lab.page.get_by_text("58,008 steps")).to_be_visible()
    expect(lab.card("Results")).to_contain_text("4.6e-4")
    bar = lab.page.locator(".job", has_text="Dormand-Prince runs")
    expect(bar).to_have_attribute("data-status", "waiting")
    bar.get_by_role("button", name="Run").click()
    expect(bar.locator("progress[value]")).to_be_visible(timeout=60_000)
    bar.get_by_role("button", name="Cancel").click()
    lab.settle()
    expect(bar).to_have_attribute("data-status", "cancelled")
