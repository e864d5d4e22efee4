import holoviews as hv
import pytest

from dashboard.plots import plot_solution
from dashboard.plots.gridless import cost_plot
from dashboard.tabs.convergence.dimension import verdict
from dashboard.tabs.solution.tab import SolutionTab
from dashboard.views.readout import readout
from dashboard.views.registry import TABS
from engine.studies import dimension_cost

LINK = {"preset": "barenblatt-100", "model.dimension": "20"}


def test_the_solution_tab_draws_the_estimate_and_the_replay(open_tab):
    tab = open_tab(SolutionTab, LINK)
    view, solved = tab.gridless, tab.session.solved
    assert view.board.visible and not tab.controls.visible and not any(card.message for card in view.board.items)
    assert view.settling.data("points")["y"][-1] == solved.result.y
    assert view.z.data("points")["y"] == pytest.approx(solved.result.z)
    assert "estimated error" in readout(solved)
    assert isinstance(plot_solution(solved.result), hv.Layout)


def test_the_estimate_is_drawn_while_the_solve_runs(open_tab, visitor):
    tab = open_tab(SolutionTab)
    tab.session.load({"preset": "barenblatt-100", "model": {"dimension": 9}}, ask=False)
    visitor.until(lambda: not tab.gridless.settling.message)
    assert (
        tab.gridless.board.visible
        and tab.session.stale
        and "So far" in tab.gridless.settling.note
        and tab.gridless.paths.message
    )


@pytest.mark.parametrize(
    "link", [LINK, {"preset": "optimal-control", "method.type": "gridless", "method.tolerance": "0.05"}]
)
@pytest.mark.parametrize("name", ["grid", "stability", "convergence", "chain", "sparse", "compare"])
def test_every_tab_opens(open_tab, name, link):
    tab = open_tab(TABS[name], link)
    assert tab.session.solved.result.choices["method"] == "gridless" and tab.session.message[0] == ""


def test_the_cost_plot_tells_measured_from_extrapolated(monkeypatch):
    monkeypatch.setattr(dimension_cost, "DIMENSIONS", (1, 2, 100))
    monkeypatch.setattr(dimension_cost, "_GRIDLESS_DIMENSIONS", (2, 100))
    monkeypatch.setattr(dimension_cost, "_impatient", lambda start, poll: lambda fraction: None)

    def only_small(solved):
        def solve(dimension, *rest):
            if dimension > 2:
                raise dimension_cost._TooSlow
            return solved(dimension, *rest)

        return solve

    for name in ("_full", "_sparse"):
        monkeypatch.setattr(dimension_cost, name, only_small(getattr(dimension_cost, name)))
    costs = list(dimension_cost.costs(0.03))
    assert [cost.measured for cost in costs] == [True, True, False] * 2 + [True, True]
    assert min(costs[2].seconds, costs[5].seconds) > 1e40
    assert set(cost_plot(costs).values()[-1].data["marker"]) == {"circle", "x"}
    assert "up to d = 2" in verdict(
        [cost._replace(seconds=100) if cost.method == "gridless" else cost for cost in costs]
    )
