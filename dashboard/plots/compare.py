"""Several runs side by side, and Y₀ as one number varies."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import holoviews as hv
import numpy as np

from dashboard.plots.colours import BLUE, GREEN, GREY, ORANGE, PINK, VIOLET
from dashboard.plots.curves import Curve, Mark, curve_plot
from engine.api.numerics import Array

Profile = tuple[Array, Array]
"""Places along a coordinate, and Y there. A method with no grid has one place."""

_PIN_COLOURS = (ORANGE, GREEN, PINK, VIOLET, BLUE)


class SweptPoint(NamedTuple):
    value: float
    y: float
    reference: float
    warned: bool


def runs_plot(profiles: Mapping[str, Profile | None], across: str) -> hv.Overlay:
    """The run named `now` is the sidebar's. One that is None keeps its colour for later."""
    curves = []
    for (name, profile), colour in zip(profiles.items(), _PIN_COLOURS, strict=False):
        if profile is not None:
            style = "points" if len(profile[0]) == 1 else "dashed" if name == "now" else "solid"
            curves.append(Curve(name, *profile, BLUE if name == "now" else colour, style, size=10))
    return curve_plot(curves, (), (across, "Y"))


def sweep_plot(points: Sequence[SweptPoint], across: str, present: float, formula: str, log: bool) -> hv.Overlay:
    x, y, reference, warned = np.array(points).T
    # The axis would stretch the rounding in a level curve until it filled the plot.
    y, reference = (np.array([float(f"{value:.9g}") for value in values]) for values in (y, reference))
    curves = [
        Curve("Y₀", x, y, BLUE, "joined"),
        Curve(formula, x, reference, ORANGE, "dashed", 1.75),
        Curve("solved with a warning", x[warned > 0], y[warned > 0], PINK, "points", size=9),
    ]
    return curve_plot(curves, [Mark("now", present, GREY)], (across, "Y₀"), logx=log)
