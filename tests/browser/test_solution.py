"""The Solution and Grid tabs."""

import numpy as np
import pytest
from playwright.sync_api import expect

import engine


def at(curve, x):
    return np.interp(x, *curve)


def test_one_dimension(lab_at):
    result = engine.run("black-scholes-call")
    lab = lab_at("preset=black-scholes-call")
    assert at(lab.curves("Y at t = 0")["Y"], 100) == pytest.approx(result.y)
    assert np.max(lab.data("Map of Y", "image")["image"]) == pytest.approx(100, abs=1)

    lab.set("quantity", "Delta")
    assert at(lab.curves("Delta at t = 0")["Delta"], 100) == pytest.approx(result.delta[0])
    error = lab.set("quantity", "Error").curves("Error at t = 0")["Error"]
    assert at(error, 100) == pytest.approx(lab.readout("error"), rel=0.05)

    lab.set("quantity", "Y").set("time", 0.9).click("Play", wait=False)
    curves = lab.curves("Y at t = 1")
    assert curves["Y"][1] == pytest.approx(curves["payoff"][1])

    lab.tab("Grid").set("method.axes.0.n0", 50).set("method.axes.0.g1", 5)
    nodes = lab.curves("From index to node")
    assert nodes["this grid"][1] == pytest.approx(engine.tavella_randall(0, 100, 200, 50, 5))
    assert nodes["g = 0.5"][1] == pytest.approx(engine.tavella_randall(0, 100, 200, 50, 0.5))
    assert np.all(np.diff(lab.curves("What it costs")["Tavella-Randall"][1][:5]) < 0)
    buys = lab.curves("What it buys")
    assert buys["Tavella-Randall"][1].min() < buys["uniform"][1][0]


def test_the_paths_land_and_a_plot_fills_the_window(lab_at):
    lab = lab_at("preset=black-scholes-call")
    lab.set("view", "Paths").set("steps", 128).set("offset", 5)
    landing = lab.data("The landing", "points")
    assert np.nanmean(np.array(landing["y"], dtype=float) - landing["x"]) == pytest.approx(5.15, abs=0.15)
    assert set(lab.set("until", 0.5).data("The state X", "points")["x"]) == {0.5}

    card = lab.card("The landing")
    small = card.bounding_box()
    card.hover()
    card.get_by_role("button", name="Fill the window").click()
    assert card.bounding_box() == {"x": 0, "y": 0, "width": 1280, "height": 720}
    lab.page.keyboard.press("Escape")
    expect(card).not_to_have_attribute("popover", "auto")
    assert card.bounding_box()["width"] == small["width"]


def test_four_dimensions_are_sliced(lab_at):
    scenario = {"preset": "basket-call", "method": {"level": 5}}
    solution = engine.run(scenario).solution
    lab = lab_at("preset=basket-call&method.level=5")
    lab.set("across", 2).set("up", "t").set("held.1", 110)
    expect(lab.card("Y over v₁ and t at S₁ = 100, S₂ = 110, v₂ = 0.3")).to_be_visible()
    assert at(lab.curves("Y at t = 0")["Y"], 0.4) == pytest.approx(solution.y(0, [100, 110, 0.4, 0.3]))
    lab.tab("Grid").set("against", "v₂")
    assert lab.data("The mesh", "points")["y"] == [0.3]
    assert lab.data("The mesh", "marks")["x"] == [100]


@pytest.mark.long
def test_the_automatic_method_early_exercise_and_monte_carlo(lab_at):
    result = engine.run("american-put")
    lab = lab_at("preset=american-put")
    assert lab.readout() == pytest.approx(result.y, abs=1e-6)
    estimate = lab.page.locator(".readout-estimate").inner_text()
    assert float(estimate.removeprefix("±")) == pytest.approx(result.error_estimate, rel=0.06)
    assert "exercise boundary" in lab.curves("Map of Y")
    assert lab.set("contract.barrier.kind", "up-out").curves("Map of Y")["barrier"][0] == pytest.approx(130)
    expect(lab.tab("Grid").card("What the automatic method chose")).to_contain_text("Tolerance")

    lab.set("contract.barrier.kind", "none").set("contract.exercise", "european").set("method.type", "lsmc")
    assert lab.readout() == pytest.approx(lab.readout("reference"), rel=0.02)
    expect(lab.tab("Solution").card("Slice")).to_contain_text("Monte Carlo")


def test_a_region_of_contact_goes_as_the_cards_are_laid_out_anew(lab_at):
    lab = lab_at("preset=game-put")
    assert len(lab.data("Map of Y", "areas")["xs"]) == 2
    lab.go("method.type=lsmc&method.paths=500&method.repeats=2")  # which hides the maps
    assert lab.go("").data("Map of Y", "areas")["xs"] == []
    expect(lab.card("Where the hedge borrows")).to_be_visible()
