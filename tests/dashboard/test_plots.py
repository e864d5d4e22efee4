import holoviews as hv
import numpy as np
import pytest

from dashboard.components.plot import HeatMap, LinePlot, Plot
from dashboard.components.surface import SurfacePlot
from dashboard.formatting import duration, number, price, small
from dashboard.plots.colours import integrator_colour
from dashboard.plots.convergence import error_bars
from dashboard.plots.curves import Area, Curve, Mark, curve_plot
from dashboard.plots.heat_map import heat_map
from dashboard.plots.sampled import Sampled
from dashboard.plots.sparse import node_cloud
from dashboard.plots.stability import complex_plane
from engine.integrators import INTEGRATORS


def everything(shift):
    x = np.linspace(0, 1, 5) + shift
    curves = [Curve("a", x, x**2, "#112233", "joined"), Curve("b", x, -x, "#445566", "dashed", 1)]
    curves.append(Curve("c", x, x, "#778899", "points", size=3, marker="square"))
    marks = [Mark("m", shift), Mark("n", 1, "#aabbcc", "dotted")]
    areas = [
        Area("p", [0, 1, 1, 0], [0, 0, shift, 0], "#112233"),
        Area("q", [0, 2, 2, 0], [0, 0, 1, 0], "#445566", 0.5, 1),
    ]
    return curve_plot(curves, marks, ("t", "x"), areas=areas)


def ramp(shift):
    x, y = np.linspace(0, 2 + shift, 7), np.linspace(-1, 1, 4)
    return heat_map(Sampled(x, y, x[:, None] + shift * y, ("y", "x", "z")))


@pytest.mark.parametrize(
    "make",
    [
        everything,
        ramp,
        lambda shift: error_bars(["a", "b", "c"], [1e-3 * shift, 1e-5]),
        lambda shift: node_cloud(shift * np.arange(8.0).reshape(4, 2), ("S", "v")),
    ],
)
def test_the_updater_writes_what_holoviews_would_render(make):
    card = Plot("")
    card.draw(make(1))
    (figure,) = card.body
    card.draw(plot := make(2))
    assert card.body == [figure]
    fresh, live = hv.render(plot, backend="bokeh"), figure.object
    assert [axis.axis_label for axis in live.axis] == [axis.axis_label.strip() for axis in fresh.axis]
    for layer, rendered in zip(plot, fresh.renderers, strict=True):
        own = live.select_one({"name": layer.group.lower(), "type": type(rendered)})
        assert type(own.glyph) is type(rendered.glyph)
        for name, spec in rendered.glyph.properties_with_values(include_defaults=False).items():
            if column := getattr(spec, "field", None):
                drawn = own.data_source.data[own.glyph.properties_with_values()[name].field]
                for ours, theirs in zip(drawn, rendered.data_source.data[column], strict=True):
                    np.testing.assert_array_equal(np.ravel(ours), np.ravel(theirs)[: np.size(ours)])


def test_cards_share_no_model_and_a_layer_that_goes_is_wiped():
    first, second = Plot(""), Plot("")
    for card in (first, second):
        card.draw(everything(1))
    assert not first.body[0].object.references() & second.body[0].object.references()
    first.draw(curve_plot([Curve("only", [0, 1], [0, 1])]))
    assert (len(first.data("points")["x"]), len(second.data("points")["x"])) == (0, 10)


def test_a_plot_of_another_shape_gets_a_new_figure():
    card = Plot("")
    card.draw(curve_plot([Curve("a", [1, 2], [1, 2])]))
    card.draw(curve_plot([Curve("a", [1, 2], [1, 2])], logy=True))
    assert type(card.body[0].object.y_scale).__name__ == "LogScale"


def test_eulers_region_is_a_disc_on_equal_scales():
    card = Plot("")
    card.draw(plane := complex_plane(np.array([-1.0 + 0j]), 1.0, 1, "euler", "hochost4"))
    disc = next(area for area in plane.get(0).data if area["label"] == INTEGRATORS["euler"].label)
    assert np.hypot(disc["x"] + 1, disc["y"]) == pytest.approx(1, abs=1e-3)
    assert card.body[0].object.match_aspect
    assert hv.render(plane, backend="bokeh").match_aspect


def test_a_long_curve_is_cut_to_the_screen_without_losing_a_spike():
    y = np.zeros(1_000_001)
    y[[123_457, 654_321]] = 5, -7
    plot = LinePlot("")
    plot.show([Curve("spiky", np.arange(y.size), y)])
    (sent,) = plot.data()["ys"]
    assert len(sent) < 1300
    assert (sent.max(), sent.min()) == (5, -7)


def test_what_cannot_be_drawn_is_not_in_the_legend_and_leaves_no_blank_plot():
    plot, lost = LinePlot("", log_y=True), Curve("lost", [1, 2], [0, np.nan])
    plot.show([lost, Curve("seen", [1, 2], [0, 1])])
    assert ([entry["label"] for entry in plot.legend], plot.message) == (["seen"], "")
    plot.show([lost], if_empty="Why not.")
    assert plot.message == "Why not."


def test_a_heat_map_puts_uneven_nodes_where_they_belong():
    x, y = np.linspace(0, 2, 400) ** 2, np.array([0.0, 0.1, 1.0])
    plot = HeatMap("")
    plot.show(Sampled(x, y, x[:, None] + 10 * y, ("x", "y", "sum")), smooth=True)
    (image,) = plot.data("image")["image"]
    rows, columns = ((np.arange(size) + 0.5) / size for size in image.shape)
    assert image == pytest.approx(4 * columns + 10 * rows[:, None], abs=1e-4)


def test_values_that_cannot_be_drawn_leave_the_colour_scale_alone():
    plot = HeatMap("")
    plot.show(Sampled(np.arange(2.0), np.arange(2.0), np.array([[1, np.inf], [1e300, 3]]), ("x", "y", "z")))
    assert (plot.scale["low"], plot.scale["high"]) == ("1", "3")


@pytest.mark.parametrize(("payoff", "falls"), [([0, 0, 9], False), ([9, 0, 0], True), ([9, 0, 8], False)])
def test_a_surface_that_falls_is_seen_from_its_low_side(payoff, falls):
    plot = SurfacePlot("")
    plot.show(Sampled(np.arange(3.0), np.arange(2.0), np.outer(payoff, [1.0, 1.0]), ("S", "t", "Y")))
    assert plot.scene.surface["falls"] is falls


def test_each_integrator_has_a_colour_of_its_own():
    assert len({integrator_colour(name) for name in INTEGRATORS}) == len(INTEGRATORS)


def test_numbers_are_written_for_reading():
    assert [price(y) for y in (26.42084912, 1.234567e-4, -1e-15, np.nan)] == [
        "26.420849",
        "0.00012346",
        "0.0000000000",
        "—",
    ]
    assert [number(58008.0), small(-8.04e-6), duration(0.0421), duration(600)] == [
        "58008",
        "-8.0e-6",
        "42 ms",
        "10 min",
    ]
