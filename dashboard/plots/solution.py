"""A solution along a line and over a plane."""

import holoviews as hv
import numpy as np

from dashboard.plots.colours import BLUE, CYCLE, GREEN, GREY, ORANGE, PINK, RED, SKY, VIOLET, ColourScale
from dashboard.plots.curves import Area, Curve, Mark, curve_plot
from dashboard.plots.heat_map import heat_map, image_of, over_image
from dashboard.plots.sampled import Sampled
from dashboard.readings.sampling import Cut, Line, Plane
from dashboard.readings.subject import Subject
from dashboard.readings.wording import axis_names
from engine.api.numerics import Array

OBSTACLE_COLOURS = {"lower": PINK, "upper": VIOLET}

_OUTLINE_COLOURS = {"exercise boundary": PINK, "barrier": RED, "strike": GREY}
_CONTACT_COLOURS = {"exercised": PINK, "on the lower": PINK, "on the upper": SKY}
_REGIONS = {"borrows at R": ORANGE + "b0", "almost no cash": GREY + "30", "lends at r": BLUE + "b0"}


def slice_plot(subject: Subject, cut: Cut, line: Line) -> hv.Overlay:
    across, _, name = axis_names(subject, cut)
    bsde, start = subject.bsde, subject.at
    curves = [] if line.payoff is None else [Curve(subject.terminal_name, line.x, line.payoff, GREY, width=1.5)]
    for side, bound in line.obstacles.items():
        curves.append(
            Curve(f"{side} obstacle", line.x, _in_sight(bound, line.values), OBSTACLE_COLOURS[side], "dashed", 1.75)
        )
    for label, held in line.contacts.items():
        lone = held & ~np.append(held[1:], False) & ~np.append(False, held[:-1])
        colour = OBSTACLE_COLOURS.get(label.split()[-1], PINK) + "90"
        curves.append(Curve(label, line.x, np.where(held, line.values, np.nan), colour, width=9))
        curves.append(Curve(label, line.x[lone], line.values[lone], colour, "points", size=13))
    chosen = bsde.states[bsde.start if cut.state is None else cut.state] if line.states else name
    for (label, values), colour in zip((line.states or {name: line.values}).items(), CYCLE, strict=False):
        curves.append(Curve(label, line.x, values, colour, width=3 if label == chosen else 1.75))
    if line.reference is not None:
        curves.append(
            Curve(subject.reference.name, line.x, line.reference, RED if line.states else ORANGE, "dashed", 2)
        )
    if cut.quantity == "y" and cut.time == 0 and np.allclose(cut.point, start) and subject.result.stable:
        curves.append(Curve("Y₀", [start[cut.across]], [subject.result.y], GREEN, "points", size=10))
    marks = [
        Mark("" if label == "strike" and cut.quantity == "y" else label, x, _OUTLINE_COLOURS[label], "dotted")
        for label, places in line.crossings.items()
        for x in places
    ]
    return curve_plot(curves, marks, (across, name))


def _in_sight(bound: Array, values: Array) -> Array:
    """Without what lies so far from the solution that it would flatten it."""
    finite = values[np.isfinite(values)]
    reach = 2 * max(np.ptp(finite), np.abs(finite).max()) if finite.size else np.inf
    with np.errstate(invalid="ignore"):
        return np.where(np.abs(bound - values) <= reach, bound, np.nan)


def clipped_range(subject: Subject, cut: Cut, values: Array) -> tuple[float, float] | None:
    """Limits that leave out a spike, such as gamma's at a kink, if there is one that would flatten the rest."""
    finite = values[np.isfinite(values)]
    if not finite.size or (cut.quantity == "y" and subject.result.stable):
        return None
    low, high = np.percentile(finite, [0.5, 99.5])
    return (float(low), float(high)) if 0 < 3 * (high - low) < np.ptp(finite) else None


def field_of(subject: Subject, cut: Cut, plane: Plane) -> Sampled:
    limits = clipped_range(subject, cut, plane.values)
    scale = ColourScale.over(plane.values, diverging=cut.quantity == "error", limits=limits)
    return Sampled(plane.x, plane.y, plane.values, axis_names(subject, cut), scale)


def _outlines(plane: Plane) -> list[Curve]:
    curves = [Curve(label, *xy, _CONTACT_COLOURS[label], width=2.5) for label, xy in plane.contacts.items()]
    return curves + [Curve(label, *xy, _OUTLINE_COLOURS[label]) for label, xy in plane.outlines.items()]


def solution_map(field: Sampled | hv.Image, plane: Plane, level: float | None = None) -> hv.Overlay:
    """`level` is where the slice is taken. When only that moves, `field` may be the image of the earlier map."""
    image = image_of(field, smooth=True) if isinstance(field, Sampled) else field
    cut = [] if level is None else [Curve("slice", plane.x[[0, -1]], [level] * 2, ORANGE, "dashed", 1.5)]
    regions = [Area("", *xy, _CONTACT_COLOURS[label], fill=0.4) for label, xy in plane.regions.items()]
    return over_image(image, [*_outlines(plane), *cut], areas=regions)


def cash_map(plane: Plane, cash: Array, labels: tuple[str, str]) -> hv.Overlay:
    # Cash this close to zero is within the grid's own error, so its sign means nothing.
    negligible = 1e-4 * float(np.nanmax(np.abs(cash), initial=0.0)) or 1e-12
    regions = ColourScale(tuple(_REGIONS.values()), -3 * negligible, 3 * negligible)
    sampled = Sampled(plane.x, plane.y, cash, (*labels, "cash"), regions)
    return heat_map(sampled, _outlines(plane), smooth=True, regions=[*_REGIONS])


def error_map(plane: Plane, error: Array, labels: tuple[str, str]) -> hv.Overlay:
    scale = ColourScale.over(error, diverging=True)
    return heat_map(Sampled(plane.x, plane.y, error, (*labels, "error"), scale), smooth=True)


def volatility_map(plane: Plane, name: str, volatility: Array, labels: tuple[str, str]) -> hv.Overlay:
    finite = volatility[np.isfinite(volatility)]
    low, high = np.percentile(finite, [1, 99]) if finite.size else (0, 1)
    scale = ColourScale.over(volatility, limits=(float(low), float(high)))
    return heat_map(Sampled(plane.x, plane.y, volatility, (*labels, name), scale), _outlines(plane))


def estimate_plot(y: float, error: float | None, start: float, across: str) -> hv.Overlay:
    """All that a method with no grid gives."""
    bar = Curve("± the error estimate", [start] * 2, [y - (error or 0), y + (error or 0)], ORANGE)
    return curve_plot([bar, Curve("Y₀", [start], [y], GREEN, "points", size=10)], (), (across, "Y"))
