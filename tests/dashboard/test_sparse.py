from functools import partial

import numpy as np
import pytest

import engine
from dashboard.readings import combining
from dashboard.readings.combining import Ladder
from dashboard.tabs.sparse.tab import SparseTab
from engine.scenario import build


@pytest.fixture
def sparse(open_tab):
    return partial(open_tab, SparseTab)


def at_level(preset, level):
    return {"preset": preset, "method": {"type": "sparse", "level": level}}


@pytest.mark.parametrize(("preset", "level", "plane"), [("sabr-call", 5, (0, 1)), ("basket-call", 5, (2, 0))])
def test_the_terms_add_up_to_the_solution(preset, level, plane):
    setup, result = build(at_level(preset, level)), engine.run(at_level(preset, level))
    start = setup.at if setup.chart is None else setup.chart.to_grid(0.0, setup.at)
    terms = combining.terms(setup, result.solution, plane, start, lambda _: None)
    assert terms.coefficients @ terms.starts == pytest.approx(result.y, abs=1e-10)
    point = start.copy()
    point[list(plane)] = terms.x[15], terms.y[9]
    expected = result.solution.y(0, point if setup.chart is None else setup.chart.to_model(0.0, point))
    assert terms.coefficients @ terms.planes[:, 15, 9] == pytest.approx(expected, abs=1e-10)


def test_the_ladder_has_the_papers_counts_and_the_errors_of_separate_solves():
    paper = Ladder(build(at_level("sabr-call", 7)))
    assert (paper.nodes(7, full=False), paper.nodes(7, full=True)) == (1475, 4225)
    sparse, finer = (engine.run(at_level("sabr-call", level)) for level in (4, 6))
    full = engine.run({"preset": "sabr-call", "method": {"axes": [{"n0": 4}, {"nodes": 9}]}})
    rungs = Ladder(build(sparse.scenario)).rungs(sparse.solution, None, None)
    errors = [rung.error for rung in rungs if rung.level == 4]
    np.testing.assert_allclose(errors, [abs(sparse.y - finer.y), abs(full.y - finer.y)], atol=1e-8)


def test_raising_the_level_reuses_the_grids_and_leaves_the_sidebar_alone(sparse, visitor):
    tab = sparse({"preset": "sabr-call", "model.nu": "0.41"}, level=4)
    visitor.until(lambda: not tab.job.busy)
    tab.level = 5
    visitor.until(lambda: not tab.job.busy)
    reused = {component.levels for component in tab._solved.result.solution.components if component.reused}
    assert reused == {(1, 3), (2, 2), (3, 1)}
    assert tab.session.scenario["method"]["type"] == "grid"


def test_a_sparse_sidebar_takes_the_level_and_a_long_solve_waits(sparse):
    tab = sparse({"preset": "basket-call", "method.level": "4"}, level=11)
    assert (tab.session.scenario["method"]["level"], tab.level) == (11, None)
    assert tab.session.job.status == "waiting" and not tab.session.busy
    assert "295 grids" in tab.grids.gallery.title


def test_an_automatic_scenario_shows_its_counterpart_without_starting_long_work(sparse):
    tab = sparse({"preset": "heston-call"}, level=14)
    assert tab.job.status == "waiting" and not tab.session.busy
    assert "25 grids" in tab.grids.gallery.title


def test_a_level_past_the_limit_is_refused_and_the_usual_one_is_shown(sparse):
    tab = sparse({"preset": "sabr-call"}, level=40)
    assert "past the limit" in tab.session.message[0]
    assert "11 grids" in tab.grids.gallery.title


def test_a_problem_too_large_for_any_sparse_grid_says_so(sparse):
    tab = sparse({"preset": "two-rate-call"})
    tab.session.edit(("method", "type"), "lsmc")
    tab.session.edit(("model", "type"), "multi-heston-sabr")
    tab.session.edit(("model", "beta"), [0.6] * 8)
    assert len(tab.session.setup.at) == 16
    assert "even the coarsest sparse grid" in tab.invitation.sheet.html
    assert tab.invitation.visible and not tab.grids.gallery.visible
