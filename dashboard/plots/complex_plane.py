"""The complex plane: each method's stability region, and the step times the eigenvalues."""

from functools import cache
from typing import Any

import numpy as np
from bokeh.models import ColumnDataSource, MultiPolygons, Range1d
from bokeh.plotting.contour import contour_data

from dashboard.components.layout import Card
from dashboard.formatting import number
from dashboard.plots.colours import GREEN, PINK, integrator_colour, key
from dashboard.plots.curves import Curve, Curves
from dashboard.plots.figure import figure
from engine.api.numerics import INTEGRATORS, Array

_EXPLICIT = [name for name, method in INTEGRATORS.items() if method.family == "explicit"]
_NEAREST, _FURTHEST = 4.6, 12.0


class ComplexPlane(Card):
    def __init__(self, title: str, **card: Any) -> None:
        ranges = Range1d(-_NEAREST, 1.0), Range1d(-3.8, 3.8)
        plot = figure("Re Δt·λ", "Im Δt·λ", x_range=ranges[0], y_range=ranges[1], min_border_left=44)
        regions = ColumnDataSource({"xs": [], "ys": [], "colour": [], "fill": [], "line": []}, name="regions")
        style = {"fill_color": "colour", "line_color": "colour", "fill_alpha": "fill", "line_alpha": "line"}
        plot.add_glyph(regions, MultiPolygons(xs="xs", ys="ys", line_width=1.5, **style))
        curves = Curves(plot)
        super().__init__(plot, title=title, **card)
        self._ranges, self._regions, self._curves = ranges, regions, curves
        self._methods = ("", "")

    def show(self, z: Array, amplified: Array, explicit: str, other: str, note: str) -> None:
        """`z` holds the step times each eigenvalue, and `amplified` says which the explicit method lets grow."""
        if (explicit, other) != self._methods:
            self._methods = explicit, other
            self._regions.data = _regions(explicit, other)
        left = float(np.clip(np.ceil(-1.05 * z.real.min()), _NEAREST, _FURTHEST))
        top = float(np.clip(np.ceil(1.05 * z.imag.max()), 3.8, _FURTHEST))
        for extent, (start, end) in zip(self._ranges, ((-left, 1.0), (-top, top)), strict=True):
            extent.update(start=start, end=end, reset_start=start, reset_end=end)
        x, y = np.clip(z.real, -0.98 * left, 0.95), np.clip(z.imag, -0.97 * top, 0.97 * top)
        if (beyond := (x != z.real) | (y != z.imag)).any():
            furthest = number(np.abs(z).max(), 3)
            note += f" {beyond.sum():,} lie off the plot, up to {furthest} from 0, and are drawn at its edge."
        size = 5 if len(z) > 30 else 8
        self._curves.show(
            [
                Curve("damped", x[~amplified], y[~amplified], GREEN, "points", size=size),
                Curve("amplified", x[amplified], y[amplified], PINK, "points", size=size + 4, marker="diamond"),
            ]
        )
        legend = [key(INTEGRATORS[name].label, integrator_colour(name), "area") for name in (other, explicit)]
        legend += [key(INTEGRATORS[name].label, integrator_colour(name)) for name in _EXPLICIT if name != explicit]
        legend += [key("amplified", PINK, "points")] if amplified.any() else [key("Δt·λ", GREEN, "points")]
        self.param.update(legend=legend, note=note, message="")


def _regions(explicit: str, other: str) -> dict[str, list[Any]]:
    far = 4 * _FURTHEST
    half_plane = [[np.array([-far, 0, 0, -far])]], [[np.array([-far, -far, far, far])]]
    shapes = [half_plane, *map(_region, _EXPLICIT)]
    return {
        "xs": [xs for xs, _ in shapes],
        "ys": [ys for _, ys in shapes],
        "colour": [integrator_colour(name) for name in (other, *_EXPLICIT)],
        "fill": [0.1, *(0.2 if name == explicit else 0.0 for name in _EXPLICIT)],
        "line": [0.6, *(1.0 if name == explicit else 0.6 for name in _EXPLICIT)],
    }


@cache
def _region(name: str) -> tuple[Any, Any]:
    """The polygons in which one step does not amplify."""
    x, y = np.linspace(-6, 2, 161), np.linspace(-5, 5, 161)
    size = np.abs(INTEGRATORS[name].amplification(x + 1j * y[:, None]))
    filled = contour_data(x, y, size, [-1.0, 1.0], want_line=False).fill_data
    assert filled is not None
    return filled.xs[0], filled.ys[0]
