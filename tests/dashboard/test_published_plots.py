"""The five plot functions, as a notebook uses them."""

import io
from dataclasses import replace
from functools import cache

import holoviews as hv
import numpy as np
import pytest

import engine
from dashboard import plots
from dashboard.plots import plot_convergence, plot_grid, plot_solution, plot_sparse, plot_stability
from dashboard.plots.colours import BLUE
from dashboard.plots.curves import Curve, curve_plot
from dashboard.plots.finishing import finished

SMALL = {"preset": "black-scholes-call", "method": {"boundary": "linear", "axes": [{"n0": 30}]}}
SPARSE = {"preset": "sabr-call", "method": {"type": "sparse", "level": 5}}


@cache
def small():
    return engine.run(SMALL)


def curves(plot):
    return {element.label: element.array().T for element in plot if isinstance(element, hv.Curve | hv.Scatter)}


def test_these_five_are_public():
    assert plots.__all__ == ["plot_convergence", "plot_grid", "plot_solution", "plot_sparse", "plot_stability"]


def test_a_plot_is_an_ordinary_holoviews_object(tmp_path, caplog):
    plot = plot_solution(small())
    assert np.interp(100, *curves(plot)["Y"]) == pytest.approx(small().y)
    combined = (plot * hv.HLine(5)).opts(title="Mine") + plot_grid(small()) + plot_solution(small(), "map")
    hv.save(combined, tmp_path / "plots.html")
    assert "Mine" in (tmp_path / "plots.html").read_text(encoding="utf-8")
    figure = hv.render(plot.opts(width=700, height=250))
    assert (figure.width, figure.height, figure.frame_width) == (700, 250, None)
    assert {"Y", "payoff", "Y₀"} <= {item.label.value for item in figure.legend[0].items}
    assert not caplog.records


def test_own_functions_are_drawn_in_their_own_words():
    bsde = engine.BSDE(lambda x: 0, lambda x: 1, lambda *_: 0, lambda x: x**2, 1)
    result = engine.solve_auto(bsde, 0.5)
    x, z = curves(plot_solution(result, quantity="z", t=0.5))["Z"]
    assert np.interp(0.7, x, z) == pytest.approx(1.4, abs=1e-3)
    assert "terminal value" in curves(plot_solution(result))
    assert hv.render(plot_grid(result)).xaxis.axis_label == "x"
    landing = plot_solution(result, "paths").values()[4]
    assert np.corrcoef(landing.get(1).array().T)[0, 1] > 0.99


def test_each_state_has_a_curve():
    regimes = engine.run("regime-call")
    drawn = curves(plot_solution(regimes))
    for state in regimes.solution.states:
        assert np.interp(regimes.at[0], *drawn[state]) == pytest.approx(regimes.solution.y(0, regimes.at, state=state))
    chain = engine.run("rating-migration")
    drawn = curves(plot_solution(chain))
    assert [drawn[state][1][0] for state in chain.solution.states] == pytest.approx(chain.solution.y(0))


def test_a_sparse_grid_shows_its_nodes_and_its_sum():
    result = engine.run(SPARSE)
    nodes = {(x, y) for one in result.solution.components for x in one.solution.axes[0] for y in one.solution.axes[1]}
    assert len(plot_sparse(result).get(0)) == len(nodes)
    assert plot_sparse(result, "sum").values()[-1].array()[0, 1] == pytest.approx(result.y)
    assert hv.render(plot_solution(result)).yaxis.axis_label == "v"


def test_stability_and_convergence_take_a_scenario():
    assert "amplified" not in curves(plot_stability(SMALL))
    assert "amplified" in curves(plane := plot_stability(SMALL, "euler", 60))
    assert hv.render(plane).match_aspect
    assert "Tavella-Randall, order 2.0" in curves(plot_convergence(SMALL, "nodes"))


def test_a_chain_has_a_spectrum_too():
    assert "further out" in curves(plot_stability("stiff-queue", steps=5))
    assert set(curves(plot_stability("stiff-queue"))) == {"damped"}


def test_a_result_is_a_table_whose_text_stays_text():
    table = replace(small(), warnings=["<b>mind</b>"], z=np.arange(100.0))._repr_html_()
    assert f"{small().y:.9g}" in table
    assert "&lt;b&gt;mind" in table
    assert "100 in all" in table


def test_a_method_with_no_grid_gives_a_point():
    result = engine.run({"preset": "black-scholes-call", "method": {"type": "lsmc", "paths": 1000, "steps": 4}})
    assert curves(plot_solution(result))["Y₀"][1] == [result.y]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: plot_solution(SMALL), "result: must be a Result"),
        (lambda: plot_solution(small(), "mop"), "view: .* did you mean 'map'"),
        (lambda: plot_solution(small(), t=2), "t: must be from 0"),
        (lambda: plot_sparse(small()), "result: is not from a sparse grid"),
        (lambda: plot_stability("basket-call"), "scenario: .* one or two dimensions"),
    ],
)
def test_what_cannot_be_drawn_is_refused_by_name(call, message):
    with pytest.raises(engine.ScenarioError, match=message):
        call()


def test_an_overlay_keeps_the_title_the_size_and_a_logarithmic_axis():
    plot = finished(curve_plot([Curve("error", [1, 2], [1e-2, 1e-4])], logy=True), "not to be trusted")
    figure = hv.render(plot * hv.VLine(1.5), backend="bokeh")
    assert (figure.title.text, figure.width, type(figure.y_scale).__name__) == ("not to be trusted", 680, "LogScale")


ODD = ["$$x$$", "_x", "x", r"\(b\) $a^$", "t"]


@cache
def odd_chain():
    model = {"type": "chain", "states": ODD, "rates": 1 - np.eye(5), "terminal": [1, 2, 3, 4, 5], "driver": "0"}
    return engine.run({"model": model | {"rates": model["rates"].tolist()}, "contract": {"maturity": 1}})


def test_a_states_name_stays_text_and_keeps_its_own_entry():
    entries = [item.label.value for item in hv.render(plot_solution(odd_chain()), "bokeh").legend[0].items]
    ticks = hv.render(plot_solution(odd_chain(), "slice"), "bokeh").xaxis[0].major_label_overrides.values()
    assert "$$" not in hv.render(curve_plot([Curve("", [0], [1])], (), ("t", "Z from $$x$$")), "bokeh").yaxis.axis_label
    for texts in (entries, ticks):
        assert [text.replace("\u200b", "") for text in texts] == ODD
        assert not any(mark in text for text in texts for mark in ("$$", r"\("))


def drawn_by_matplotlib(plot):
    pytest.importorskip("matplotlib")
    figure = hv.render(plot, backend="matplotlib")
    figure.savefig(io.BytesIO(), format="svg")
    return figure.axes[0]


def test_matplotlib_draws_the_same_curves_labels_and_colours():
    axes = drawn_by_matplotlib(plot_solution(small()))
    (curve,) = (line for line in axes.lines if line.get_color() == BLUE)
    assert np.interp(100, *curve.get_data()) == pytest.approx(small().y)
    assert (axes.get_xlabel(), axes.get_ylabel(), axes.get_title()) == ("S", "Y", "Y at t = 0")
    assert {"Y", "payoff", "Y₀"} <= {text.get_text() for text in axes.get_legend().get_texts()}
    assert "this grid" in [tick.get_text() for tick in drawn_by_matplotlib(plot_grid(small())).get_yticklabels()]
    names = [text.get_text() for text in drawn_by_matplotlib(plot_solution(odd_chain())).get_legend().get_texts()]
    assert names == [name.replace("$", r"\$") for name in ODD]


@pytest.mark.parametrize(
    "make",
    [
        lambda: plot_solution(small(), "map") * hv.VLine(90),
        lambda: plot_solution(small()) * hv.VLine(90),
        lambda: plot_sparse(engine.run(SPARSE)),
        lambda: plot_stability(SMALL),
        pytest.param(lambda: plot_solution(engine.run("game-put"), "paths"), marks=pytest.mark.long),
        pytest.param(lambda: plot_solution(engine.run("hjb-100")), marks=pytest.mark.long),
        pytest.param(lambda: plot_convergence(SMALL), marks=pytest.mark.long),
    ],
)
def test_a_plot_is_drawn_by_the_users_backend_and_leaves_it_chosen(make, monkeypatch, caplog):
    pytest.importorskip("holoviews.plotting.mpl")
    monkeypatch.setattr(hv.Store, "current_backend", "matplotlib")
    assert drawn_by_matplotlib(make()).has_data()
    assert hv.Store.current_backend == "matplotlib" and not caplog.records
