"""The Solution tab's views, on each kind of equation."""

import json
from itertools import pairwise

import numpy as np
import pytest

from dashboard.tabs.solution.tab import SolutionTab

PUT = "max(100 - S, 0)"


@pytest.fixture
def solution_tab(open_tab, visitor):
    def enter(preset="black-scholes-call", contract=None, model=None, at=(100,), **options):
        tab = open_tab(SolutionTab, {"preset": preset})
        if model is not None:
            typed = {"type": "custom", "coordinates": ["S"], "drift": ["0.05*S"], "diffusion": [["0.2*S"]]}
            typed |= {"driver": "-0.05*y", "terminal": PUT, **model}
            scenario = {"model": typed, "contract": {"maturity": 1, **(contract or {})}, "at": list(at)}
            tab.session.load(scenario | {"method": {"tolerance": 0.01}}, ask=False)
        visitor.until(lambda: not tab.session.busy)
        assert tab.set_options(options) == []
        visitor.until(lambda: not tab.session.busy)
        assert (tab.job.error, tab.session.message[0]) == ("", "")
        return tab

    return enter


def curves(card):
    data = card.data()
    return {label: (x, y) for label, x, y in zip(data["label"], data["xs"], data["ys"], strict=True)}


def image(card):
    data = card.data("image")
    return data["image"][0], data["x"][0] + data["dw"][0] * (np.arange(n := data["image"][0].shape[1]) + 0.5) / n


def covers(card, x, y):
    """Whether an area of the card holds this point, by how often its edge crosses a ray to the left."""
    crossings = 0
    for xs, ys in zip(*(map(np.ravel, card.data("areas")[name]) for name in ("xs", "ys")), strict=True):
        for (x0, y0), (x1, y1) in pairwise(zip([*xs, xs[0]], [*ys, ys[0]], strict=True)):
            crossings += (y0 < y) != (y1 < y) and x0 + (x1 - x0) * (y - y0) / (y1 - y0) < x
    return crossings % 2


def test_the_forward_run_lands_and_a_wrong_start_does_not(solution_tab, visitor):
    tab = solution_tab(view="paths", steps=128)
    view, y0 = tab.paths, tab.session.solved.result.y

    def excess():
        points = view.landing.data("points")
        return np.nanmean(points["y"] - points["x"])

    assert view.forwards.data()["ys"][0][0] == y0
    assert abs(excess()) < 0.1
    assert view.hedge.data()["ys"][0][0] * 100 + view.cash.data()["ys"][1][0] == pytest.approx(y0)
    tab.offset = 3
    visitor.until(lambda: not tab.session.busy)
    assert excess() == pytest.approx(3 * np.exp(0.03), abs=0.1)
    assert curves(view.miss)["wrong start"][1][-1] > 3
    tab.until = 0.5
    assert set(view.x.data("points")["x"]) == {0.5}


@pytest.mark.parametrize(
    ("link", "last"),
    [({"preset": "heston-sabr-put"}, 1), ({"preset": "basket-call", "method.level": "6"}, 3)],
    ids=["2-D", "4-D"],
)
def test_paths_in_several_dimensions_follow_the_coordinate_and_the_noise_chosen(open_tab, visitor, link, last):
    tab = open_tab(SolutionTab, link, view="paths", across=last, entry=last)
    visitor.until(lambda: not tab.session.busy)
    view, result = tab.paths, tab.session.solved.result
    assert (tab.job.error, [card.message for card in view.board.items if card.visible]) == ("", [""] * 8)
    starts = [card.data()["ys"][-1][0] for card in (view.x, view.y, view.z, view.forwards)]
    assert starts == pytest.approx([result.at[last], result.y, result.z[last], result.y], rel=1e-3)
    assert "leaves the grid" in view.y.data("points")["label"]  # the paper's axes stop short of zero variance
    landing = view.landing.data("points")
    assert np.nanstd(landing["y"] - landing["x"]) < 0.25 * np.nanstd(landing["x"])


def test_a_region_of_contact_in_two_dimensions_keeps_its_hole(solution_tab):
    ring = "1 - (S^2 + V^2 - 1)^2/(1 + (S^2 + V^2)^2)"
    model = {"coordinates": ["S", "V"], "drift": ["0", "0"], "diffusion": [["1", "0"], ["0", "1"]], "driver": "0"}
    tab = solution_tab(model=model | {"terminal": ring, "lower": ring}, at=[0, 0])
    assert [covers(tab.surface.map, x, 0.01) for x in (-2.5, -1, 0, 1, 2.5)] == [0, 1, 0, 1, 0]


def test_obstacles_are_drawn_with_where_they_hold_and_their_push(solution_tab, visitor):
    tab = solution_tab(model={"lower": PUT, "upper": f"{PUT} + 4"})
    x, held = curves(tab.surface.slice)["on the lower"]
    assert 70 < x[np.isfinite(held)].max() < 85
    assert {"lower obstacle", "upper obstacle"} <= set(curves(tab.surface.slice))
    assert [covers(tab.surface.map, *point) for point in ((65, 0.513), (90, 0.513), (90, 0.999))] == [1, 0, 1]
    x, t = curves(tab.surface.map)["on the upper"]  # a game put is cancelled at the strike, and only early on
    assert 95 < np.nanmin(x) < np.nanmax(x) < 105
    assert np.nanmax(t) < 0.8
    tab.view = "paths"
    visitor.until(lambda: not tab.session.busy)
    assert tab.paths.push.visible
    assert min(map(min, tab.paths.push.data()["ys"])) < -0.1


def test_bermudan_exercise_is_drawn_on_its_dates(solution_tab):
    tab = solution_tab(model={}, contract={"exercise": "bermudan", "dates": [0.3, 0.6]})
    x, t = curves(tab.surface.map)["exercised"]
    assert set(t[np.isfinite(t)]) == {0.3, 0.6}
    assert 80 < np.nanmax(x) < 100


def test_the_volatility_chosen_is_high_where_y_is_convex(solution_tab):
    model = {"diffusion": [["0.1*S"]], "driver": "0.04*S^2*max(y_SS, 0)", "terminal": "max(10 - |S - 100|, 0)"}
    pixels, x = image(solution_tab(model=model).surface.volatility)
    assert np.interp([80, 100, 120], x, pixels[len(pixels) // 2]) == pytest.approx([0.3, 0.1, 0.3], rel=1e-3)


def test_the_error_against_a_typed_exact_solution_is_drawn(solution_tab):
    model = {"drift": ["0"], "diffusion": [["1"]], "driver": "0", "terminal": "S", "exact": "S + 0.5*(T - t)"}
    pixels, _ = image(solution_tab(model=model).surface.error)
    assert (pixels[0], pixels[-1]) == (pytest.approx(-0.5, abs=0.01), pytest.approx(0, abs=0.01))


def test_a_map_follows_the_state_that_is_chosen(solution_tab):
    tab = solution_tab("regime-call", state=1)
    solution = tab.session.solved.result.solution
    pixels, x = image(tab.surface.map)
    assert pixels[0] == pytest.approx(solution.y(0, x, state=1), abs=0.15)
    assert set(solution.states) <= set(curves(tab.surface.slice))


def test_a_chain_has_a_curve_for_each_state(solution_tab):
    tab = solution_tab("rating-migration")
    solution = tab.session.solved.result.solution
    assert [y[0] for _, y in curves(tab.states.curves).values()] == pytest.approx(solution.y(0))


@pytest.mark.parametrize("view", ["surface", "paths"])
def test_a_control_problem_is_not_spoken_of_as_a_market(solution_tab, view):
    tab = solution_tab("optimal-control", view=view)
    cards = [card for card in getattr(tab, view).board.items if card.visible]
    words = json.dumps([tab._hint.html, tab.controls.fields, [(c.title, c.note, c.legend) for c in cards]]).lower()
    assert not [word for word in ("price", "hedge", "payoff", "cash", "strike") if word in words]
