import pytest
from playwright.sync_api import expect


@pytest.mark.long
def test_from_one_dimension_to_the_papers_eleven_grids(lab_at):
    lab = lab_at("tab=sparse")
    lab.click("SABR call")
    tiles = lab.page.locator(".gallery .tile.finished")
    expect(tiles).to_have_count(11)
    assert lab.page.locator(".level-diagram .tile").all_inner_texts() == ["+1", "−1"] * 5 + ["+1"]
    assert len(lab.data("The full grid: 4,225", "nodes")["x"]) == 4225
    assert len(lab.data("All the grids together: 1,475", "nodes")["x"]) == 577
    assert lab.curves("Nodes by level")["sparse"][1][-1] == 1475
    errors = lab.curves("Error by level")["sparse"][1]
    assert errors[-1] < errors[0] / 100

    tiles.first.click()
    lab.settle().page.keyboard.press("ArrowRight")
    lab.settle()
    assert len(lab.data("Grid 3 × 33", "nodes")["x"]) == 99
    expect(lab.card("Grid 3 × 33")).to_contain_text("−1 × 3.1423")
    expect(lab.card("Sum to 2")).to_contain_text("add up to 0")
    assert "sparse.term=2" in lab.page.url

    lab.click("Use in the sidebar")
    assert lab.readout() == pytest.approx(9.719849, abs=1e-5)


def test_grids_light_up_as_they_finish_and_cancel_stops_them(lab_at):
    lab = lab_at("preset=basket-call&method.level=9&method.steps=1000&tab=sparse&sparse.up=2")
    expect(lab.card("The 121 grids, with basket across and v₁ up")).to_be_visible()
    finished = lab.page.locator(".gallery .tile.finished")
    assert finished.count() == 0
    lab.click("Run", wait=False)
    finished.first.wait_for()
    lab.click("Cancel")
    expect(lab.page.get_by_text("This solve was cancelled.")).to_be_visible()
    assert 0 < finished.count() < 121
