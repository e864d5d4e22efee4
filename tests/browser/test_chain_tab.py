import numpy as np
import pytest
from playwright.sync_api import expect


@pytest.mark.long
def test_an_invalid_chain_says_why_and_a_mended_one_has_paths(lab_at):
    lab = lab_at("tab=chain")
    expect(lab.page.get_by_text("is not a valid generator").first).to_be_visible()
    assert lab.data("The paper's condition", "points")["x"] == [200]
    lab.set("view", "Law and paths")
    expect(lab.card("Sample paths")).to_contain_text("a path that gets there is held")
    assert lab.curves("Y along the paths")["path 1"][1][0] == pytest.approx(lab.readout(), abs=1e-3)
    law = lab.curves("The law at t = 0.5")
    assert np.interp(100, *law["chain"]) == pytest.approx(np.interp(100, *law["Lognormal"]), rel=1e-3)

    lab.set("view", "The generator Q").click("Freeze the boundary")
    expect(lab.page.get_by_text("is a valid generator").first).to_be_visible()

    lab.choose("sabr-call")
    expect(lab.settle().set("view", "Law and paths").card("Sample paths")).to_contain_text("No paths")
    lab.set("view", "The generator Q")
    assert "correlation" in lab.data("Offending nodes", "points")["label"]
    lab.click("Set ρ to 0")
    assert set(lab.data("Offending nodes", "points")["label"]) == {"valid"}


def test_a_table_is_edited_pasted_and_uploaded(lab_at):
    lab = lab_at("preset=rating-migration&tab=chain")
    editor, before = lab.field("model.table"), lab.readout()
    editor.get_by_label("From BBB to Default").fill("0.02")
    editor.get_by_label("From BBB to Default").press("Enter")
    assert lab.settle().readout() < before

    lab.click("Paste")
    editor.locator("textarea").fill(";<b>Up;Down\n<b>Up;90%;10%")
    editor.locator("textarea").blur()
    lab.settle().click("Read as probabilities")
    assert lab.readout() == pytest.approx(np.exp(-0.3) * (40 + 60 * 0.9**20), abs=1e-3)
    expect(lab.card("In each state")).to_contain_text("<b>Up")

    lab.click("Rates")
    expect(editor.get_by_label("From <b>Up to Down")).to_have_value(f"{-np.log(0.9):.10g}")
    table = ",Sain,Défaut\nSain,-0.1,0.1\n"
    for encoding, words in (("cp1252", "save the file as UTF-8"), ("utf-16", "Défaut")):
        file = {"name": "rates.csv", "mimeType": "text/csv", "buffer": table.encode(encoding)}
        editor.locator("input[type=file]").set_input_files(file)
        expect(editor).to_contain_text(words, timeout=60_000)
    assert lab.settle().curves("The law")["Sain"][1][-1] == pytest.approx(np.exp(-1), rel=1e-5)


@pytest.mark.long
def test_a_table_by_columns_is_transposed_and_then_taken_in_whole_periods(lab_at):
    lab = lab_at("preset=rating-migration&tab=chain&contract.maturity=3")
    editor = lab.click("Probabilities").click("Paste").field("model.table")
    editor.locator("textarea").fill("0.75 0.1 0\n0.25 0.75 0\n0 0.15 1")
    editor.locator("textarea").blur()
    lab.settle().click("Transpose the table").click("Move by the table itself")
    expect(editor.get_by_label("From 1 to 2")).to_have_value("0.25")
    assert lab.settle().curves("The law")["3"][1][-1] == pytest.approx(0.09375)
    expect(lab.field("model.timing")).to_be_visible()
