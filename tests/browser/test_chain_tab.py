import numpy as np
import pytest
from playwright.sync_api import expect


def test_an_invalid_chain_says_why_and_a_mended_one_has_paths(lab):
    lab.open("tab=chain")
    expect(lab.page.get_by_text("is not a valid generator").first).to_be_visible()
    assert lab.data("The paper's condition", "points")["x"] == [200]
    lab.set("view", "Law and paths")
    expect(lab.card("Sample paths")).to_contain_text("a path that gets there is held")
    assert lab.curves("Y along the paths")["path 1"][1][0] == pytest.approx(lab.readout(), abs=1e-3)
    law = lab.curves("The law at t = 0.5")
    assert np.interp(100, *law["chain"]) == pytest.approx(np.interp(100, *law["Lognormal"]), rel=1e-3)

    lab.set("view", "The generator Q").click("Freeze the boundary")
    expect(lab.page.get_by_text("is a valid generator").first).to_be_visible()

    lab.page.select_option("#preset", "sabr-call")
    expect(lab.settle().set("view", "Law and paths").card("Sample paths")).to_contain_text("No paths")
    lab.set("view", "The generator Q")
    assert "correlation" in lab.data("Offending nodes", "points")["label"]
    lab.click("Set ρ to 0")
    assert set(lab.data("Offending nodes", "points")["label"]) == {"valid"}

    lab.set("view", "Your own chain").set("matrix", ";<b>Up;Down\n<b>Up;-0,1;0,1\nDown;0;0")
    expect(lab.card("Your chain")).to_contain_text("must be 2 numbers")
    lab.set("payments", "1 0")
    assert lab.curves("Y in each state")["<b>Up"][1][0] == pytest.approx(np.exp(-10 * (0.03 + 2 * 0.1)), rel=1e-5)
    expect(lab.card("Y₀ and two checks")).to_contain_text("<b>Up")
    lab.set("matrix", "-1 2\n0 0")
    expect(lab.card("Your chain")).to_contain_text("every row must sum to 0")
