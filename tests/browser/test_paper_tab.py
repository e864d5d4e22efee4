import pytest
from playwright.sync_api import expect


def test_quick_cells_stream_in_and_a_long_one_waits_to_be_asked(lab_at):
    lab = lab_at("tab=paper&paper.table=sabr-nodes")
    expect(lab.page.locator("td[data-verdict=match]")).to_have_count(8)

    lab.set("table", "explicit")
    assert lab.page.locator("td[data-verdict]").count() == 0

    lab.set("table", "sabr")
    cell = lab.page.get_by_role("button", name="HochOst4, 100 steps")  # seconds on any machine, so Cancel is in time
    expect(cell).to_contain_text("Run, ")
    cell.press("Enter")
    expect(cell).to_have_text("Running…")
    expect(cell).to_be_focused()
    lab.click("Cancel")
    expect(cell).to_contain_text("Run, ")

    lab.set("table", "sabr-nodes")
    lab.page.get_by_role("button", name="Load into the sidebar: nodes, level 7").click()
    assert lab.settle().readout() == pytest.approx(9.719849, abs=1e-5)


def test_a_discrepancy_switches_between_printed_and_computed(lab_at):
    lab = lab_at("tab=paper&paper.part=differences")
    boundary = lab.page.get_by_role("region", name="The frozen boundary")
    boundary.get_by_text("26.42084").wait_for()
    boundary.get_by_role("button", name="As printed").click()
    boundary.get_by_text("26.3305").wait_for()
    expect(boundary).to_contain_text("−0.09")
    assert "frozen-boundary" in lab.page.url
