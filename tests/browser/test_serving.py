"""The options of `panel serve` that change how the app is run."""

import shutil

import pytest
from playwright.sync_api import expect

from tests.browser import driving


@pytest.mark.long
def test_threads_warming_and_reloading(browser, tmp_path):
    for package in ("engine", "dashboard", "assets"):
        shutil.copytree(driving.ROOT / package, tmp_path / package)
    with driving.server("--num-threads=2", "--warm", "--dev", root=tmp_path) as server:
        lab = driving.Lab(browser.new_context(), server.url).without_surfaces().open("tab=learn")
        assert lab.readout() != (edited := lab.set("model.sigma", 0.31).readout())

        source = tmp_path / "dashboard" / "tabs" / "grid" / "tab.py"
        source.write_text(source.read_text("utf-8").replace('title = "Grid"', 'title = "Mesh"'), "utf-8")
        expect(lab.page.get_by_role("tab", name="Mesh")).to_be_visible(timeout=driving.PATIENCE)
        assert lab.settle().readout() == edited != lab.set("model.sigma", 0.32).readout()
        lab.page.context.close()
        assert lab.faults == []
        assert "Traceback" not in server.log.read_text()
