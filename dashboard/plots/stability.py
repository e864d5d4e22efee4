"""Where explicit methods break: the complex plane, the cliff in the error, and what moves the limit."""

from collections.abc import Sequence
from functools import cache

import holoviews as hv
import numpy as np
from contourpy import contour_generator

from dashboard.formatting import number
from dashboard.plots.colours import BLUE, GREEN, GREY, PINK, VIOLET, integrator_colour
from dashboard.plots.curves import Area, Curve, Mark, curve_plot
from engine.api.numerics import INTEGRATORS, Array, amplified
from engine.api.studies import CliffPoint, LimitPoint

WILDEST = 1e6
"""Errors are drawn up to here."""

_EXPLICIT = [name for name, method in INTEGRATORS.items() if method.family == "explicit"]
_NEAREST, _FURTHEST = 4.6, 12.0
_LEAST_STEPS = "Least stable steps"


def complex_plane(eigenvalues: Array, maturity: float, steps: int, explicit: str, other: str) -> hv.Overlay:
    """Each method's stability region, and the step times the eigenvalues, with equal scales on both axes."""
    z, grows = (
        eigenvalues * maturity / steps,
        amplified(eigenvalues, INTEGRATORS[explicit].amplification, maturity, steps),
    )
    left, top = _reach(z)
    x, y = _pulled_in(z)
    far, size = (x != z.real) | (y != z.imag), 5 if len(z) > 30 else 8
    curves = [
        Curve("damped", x[~grows & ~far], y[~grows & ~far], GREEN, "points", size=size),
        Curve("amplified", x[grows & ~far], y[grows & ~far], PINK, "points", size=size + 4, marker="diamond"),
        Curve("further out", x[far], y[far], VIOLET, "points", size=size + 4, marker="triangle"),
    ]
    edge = 10 * _FURTHEST
    half_plane = [-edge, 0, 0, -edge], [-edge, -edge, edge, edge]
    areas = [Area(INTEGRATORS[other].label, *half_plane, integrator_colour(other), 0.1, 0.6)]
    for name in sorted(_EXPLICIT, key=lambda name: name != explicit):
        opacities = (0.2, 1.0) if name == explicit else (0.0, 0.6)
        label, colour = INTEGRATORS[name].label, integrator_colour(name)
        areas += [Area(label, ring[:, 0], ring[:, 1], colour, *opacities) for ring in _region(name)]
    labels = ("Re Δt·λ", "Im Δt·λ")
    return curve_plot(curves, (), labels, areas=areas, x_limits=(-left, 1.0), y_limits=(-top, top), data_aspect=1)


def far_remark(z: Array) -> str:
    """What `complex_plane` does with those of Δt·λ that would make the regions too small to see."""
    x, y = _pulled_in(z)
    far = ((x != z.real) | (y != z.imag)).sum()
    return f" {far:,} lie further out, up to {number(np.abs(z).max(), 3)} from 0, and are drawn nearer." if far else ""


def _reach(z: Array) -> tuple[float, float]:
    left = np.clip(np.ceil(-1.05 * z.real.min()), _NEAREST, _FURTHEST)
    return float(left), float(np.clip(np.ceil(1.05 * z.imag.max()), 3.8, _FURTHEST))


def _pulled_in(z: Array) -> tuple[Array, Array]:
    left, top = _reach(z)
    return np.clip(z.real, -0.98 * left, 0.95), np.clip(z.imag, -0.97 * top, 0.97 * top)


@cache
def _region(name: str) -> list[Array]:
    """The outlines within which one step does not amplify."""
    x, y = np.linspace(-6, 2, 161), np.linspace(-5, 5, 161)
    size = np.abs(INTEGRATORS[name].amplification(x + 1j * y[:, None]))
    return [np.asarray(ring) for ring in contour_generator(x, y, size, line_type="Separate").lines(1.0)]


def cliff_plot(points: Sequence[CliffPoint], limit: int, steps: int | None = None) -> hv.Overlay:
    curves = []
    for name in dict.fromkeys(point.integrator for point in points):
        counts, errors = np.array([(p.steps, min(p.error, WILDEST)) for p in points if p.integrator == name]).T
        curves.append(Curve(INTEGRATORS[name].label, counts, errors, integrator_colour(name), "joined"))
    marks = [Mark("predicted limit", limit), *([Mark("the slider", steps, PINK, "dotted")] if steps else [])]
    return curve_plot(curves, marks, ("Steps", "Largest error at t = 0"), logx=True, logy=True)


def limit_by_nodes(points: Sequence[LimitPoint]) -> hv.Overlay:
    curves = []
    for g, colour in zip(dict.fromkeys(point.g for point in points), (GREY, BLUE, GREEN, VIOLET), strict=False):
        nodes, steps = np.array([(point.nodes, point.steps) for point in points if point.g == g]).T
        curves.append(Curve("uniform" if g is None else f"g = {number(g)}", nodes, steps, colour, "joined"))
    return curve_plot(curves, (), ("Nodes on the first axis", _LEAST_STEPS), logx=True, logy=True)


def limit_by_spread(points: Sequence[LimitPoint], explicit: str, own: float) -> hv.Overlay:
    x, y = [point.g or np.nan for point in points], [point.steps for point in points]
    return curve_plot(
        [Curve(INTEGRATORS[explicit].label, x, y, integrator_colour(explicit), "joined")],
        [Mark(f"this problem's g = {number(own)}", own)],
        ("Spread g (smaller packs the nodes tighter)", _LEAST_STEPS),
        logx=True,
        logy=True,
    )
