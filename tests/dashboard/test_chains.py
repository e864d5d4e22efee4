"""A chain on the page: its views, its exports, and what was made for the view that it replaces."""

import csv
import io

import numpy as np
import pytest
from scipy.linalg import expm

from dashboard import address, solving
from dashboard.exports import data
from dashboard.lessons.reader import read_lesson
from dashboard.views.registry import TABS
from engine.scenario import build, edit
from engine.scenario.typed.table import TABLE
from engine.studies.grid_chain import GridChain

OLD_LINK = {"tab": "chain", "chain.view": "own", "chain.start": "0", "chain.rate": "0.05", "chain.maturity": "4"}
OLD_LINK |= {"chain.matrix": ";<b>Up;Down\n<b>Up;-0,1;0,1\nDown;0;0", "chain.payments": "1; 0"}


def test_an_old_link_shows_its_numbers_with_and_without_stress(visit, visitor):
    opened, session = address.read(OLD_LINK, TABS), visit()
    session.load(opened.setup.scenario)
    (tab := TABS["chain"](session)).enter()
    visitor.until(lambda: not session.busy)
    assert session.solved.result.y == pytest.approx(np.exp(-4 * 0.25), rel=1e-6) and not opened.problems
    table = tab.views["chain"]._text.html
    assert f"{np.exp(-4 * 0.25):.7f}" in table and f"{np.exp(-4 * 0.15):.7f}" in table and "&lt;b&gt;Up" in table


def test_an_old_link_to_another_tab_keeps_its_problem_and_pins_the_chain():
    opened = address.read(OLD_LINK | {"tab": "grid", "preset": "heston-call"}, TABS)
    assert opened.setup.model.name == "heston" and build(opened.options["compare"]["pins"][0]).is_chain


def test_an_old_lesson_is_translated():
    first = 'tab = "chain"\nplot = "Your chain"\noptions = { view = "own" }\ncontrols = ["stress"]'
    blocks = [first, "options = { stress = 3 }", 'tab = "solution"\nplot = "Slice"']
    text = "# Old\n" + "".join(f"## Step\n```toml\n{block}\n```\n" for block in blocks)
    one, two, three = (step.before for step in read_lesson(text.encode(), "old.md").steps)
    assert one.plots == two.plots == ("The graph",) and not two.options and not two.controls
    assert two.scenario["model"]["parameters"]["k"]["value"] == 3 and three.scenario["model"]["type"] == "black-scholes"


def test_a_link_never_reads_a_file(tmp_path):
    (file := tmp_path / "rates.csv").write_text("-1,1\n0,0")
    opened = address.read({"preset": "stiff-queue", "model.rates": str(file)}, TABS)
    assert "only the command line" in opened.problems[0] and len(opened.setup.model.states) == 8


def test_the_law_and_the_paths_follow_rates_that_change(open_tab, visitor):
    model = {"states": ["Up", "Down"], "rates": [[0, "t/10"], [0, 0]], "driver": "0", "terminal": "1"}
    tab = open_tab(TABS["chain"])
    tab.session.load({"model": {"type": "chain", **model}, "contract": {"maturity": 4}})
    visitor.until(lambda: not tab.session.busy)
    chain = tab.views["chain"]._chain
    assert chain.law()[-1, 0] == pytest.approx(np.exp(-0.8))
    assert np.mean([path.jumps == 0 for path in chain.paths(400, 0)]) == pytest.approx(np.exp(-0.8), abs=0.075)


def test_the_stiff_queue_breaks_just_below_its_predicted_limit(open_tab, visitor):
    tab = open_tab(TABS["stability"], {"preset": "stiff-queue", "contract.maturity": "1"})
    visitor.until(lambda: not tab.session.busy)
    view, Q = tab.views["chain"], tab.session.setup.chain.Q
    assert view._limit == np.ceil(np.abs(np.linalg.eigvals(Q)).max() / 3.30657)
    assert view._curves[0].note.startswith("Unstable") and f"{expm(Q)[0, -1]:.4f}"[:-1] in view._curves[1].note


@pytest.mark.parametrize("preset", ["stiff-queue", "regime-call"])
def test_exports_have_every_state_and_keep_its_name_as_text(preset):
    count = len(build(preset).model.states)
    names = ["=1+1", 'Sa,"in', "Défaut", *"abcde"][:count]
    solved = solving.solve(build({"preset": preset, "model": {"states": names}, "method": {"tolerance": 1e-2}}))
    rows = list(csv.DictReader(io.StringIO(data.csv(solved).decode("utf-8-sig"))))
    assert list(dict.fromkeys(row["state"] for row in rows)) == ["'=1+1", *names[1:]]
    row = next(row for row in rows[len(rows) // 2 :] if row["state"] == "Défaut")
    place = [[float(row["x1"])]] if "x1" in row else []
    assert float(row["y"]) == pytest.approx(solved.result.solution.y(float(row["t"]), *place, state="Défaut"))
    saved = np.load(io.BytesIO(data.npz(solved)))
    assert saved["states"].tolist() == names and saved["y"].shape[1] == count


def test_the_editor_carries_what_is_listed_by_state_through_a_change_of_states():
    model = {"driver": "-r*y + y[Wild] - y", "start": "Wild"}
    scenario = build({"preset": "regime-call", "model": model}).scenario
    cells = [["", "1", "0"], ["2*t", "", "1/4"], ["", "3", "-9"]]
    edited = edit(scenario, TABLE, {"key": "rates", "states": ["Calm", "Uneasy", "Mad"], "cells": cells})["model"]
    assert (edited["driver"], edited["start"]) == ("-r*y + y[Mad] - y", "Mad")
    assert edited["rates"] == [[0, 1, 0], ["2*t", 0, "1/4"], [0, 3, 0]]
    pasted = edit(scenario, TABLE, {"key": "rates", "text": ",Wild,Calm\nWild,-1,1\nCalm,2,-2"})["model"]
    assert pasted["parameters"]["sigma"] == [0.35, 0.15] and pasted["start"] == "Wild"
    there = edit(scenario, TABLE, {"key": "probabilities"})
    back = edit(there, TABLE, {"key": "rates"})
    assert there["model"]["rates"] is None and np.allclose(back["model"]["rates"], scenario["model"]["rates"])
    assert build(edit(scenario, TABLE, {"key": "none"})).bsde.rates is None


def test_a_systems_spectrum_has_what_ties_its_components():
    model = {"type": "custom", "drift": ["0"], "diffusion": [["0"]], "states": ["A", "B"], "terminal": "x"}
    method = {"type": "grid", "axes": [{"type": "uniform", "left": -1, "right": 1, "nodes": 5}]}
    scenario = {"model": model | {"driver": ["3*y[B]", "-3*y[A]"]}, "contract": {"maturity": 1}, "at": [0]}
    values = GridChain(build(scenario | {"method": method})).spectrum.values
    assert np.sort(values.imag) == pytest.approx([-3] * 5 + [3] * 5, abs=1e-4)
