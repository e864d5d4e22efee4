import numpy as np
import pytest

from dashboard.formatting import duration, number, price, small
from dashboard.plots.colours import integrator_colour
from dashboard.plots.curves import Curve
from dashboard.plots.heat_map import HeatMap
from dashboard.plots.line_plot import LinePlot
from dashboard.plots.sampled import Sampled
from dashboard.plots.surface import SurfacePlot
from engine.integrators import INTEGRATORS


def test_a_long_curve_is_cut_to_the_screen_without_losing_a_spike():
    y = np.zeros(1_000_001)
    y[[123_457, 654_321]] = 5, -7
    plot = LinePlot("")
    plot.show([Curve("spiky", np.arange(y.size), y)])
    (sent,) = plot.curves.lines.data["ys"]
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
    (image,) = plot.source.data["image"]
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
