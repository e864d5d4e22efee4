"""Where a grid's nodes are, what gathering them buys and costs, and how the automatic method refined them."""

import math
from collections.abc import Sequence
from typing import Any

import holoviews as hv
import numpy as np

from dashboard.formatting import number
from dashboard.plots.colours import BLUE, GREEN, GREY, OLIVE, ORANGE, PINK, RED, VIOLET
from dashboard.plots.curves import Curve, Mark, curve_plot
from dashboard.plots.sampled import thinned
from dashboard.readings.concentration import Trial
from dashboard.readings.layout import GridAxis
from engine.api.numerics import Array

MOST_TICKS = 101
MOST_MESH_LINES = 121
_MARKS = {"strike": (GREY, "dashed"), "barrier": (RED, "solid")}
_QUANTITIES = {"error": "error in Y₀ from this axis", "rate": "fastest jump rate, per unit of time"}


def one_in(count: int, most: int) -> int:
    """The stride at which no more than `most` of so many nodes are drawn."""
    return max(1, math.ceil((count - 1) / (most - 1)))


def _strokes(places: Array, start: float, end: float) -> tuple[Array, Array]:
    """One line that draws a stroke from `start` to `end` at each place."""
    return np.repeat(places, 3), np.tile([start, end, np.nan], len(places))


def _rows(axis: GridAxis, kept: Array) -> list[tuple[str, Array, str]]:
    """The nodes with the indices `kept`, of the axis itself and of others with its ends and as many nodes."""
    family, cells = axis.family, len(axis.nodes) - 1
    rows = [("this grid", axis.nodes[kept], BLUE), ("uniform", family.axis(math.inf).place(kept, cells), GREY)]
    for spread, colour in zip(family.spreads(), (OLIVE, ORANGE, PINK), strict=True):
        rows.append((f"g = {number(spread)}", family.axis(spread).place(kept, cells), colour))
    return rows


def _marks(axis: GridAxis, start: bool = True) -> list[Mark]:
    marks = [Mark(name, x, *_MARKS[name]) for name, x in axis.landmarks]
    return [*marks, Mark("start point", axis.start, GREEN, "dotted")] if start else marks


def nodes_plot(axis: GridAxis) -> hv.Overlay:
    rows = _rows(axis, np.arange(0, len(axis.nodes), one_in(len(axis.nodes), MOST_TICKS)))
    curves = [
        Curve("", *_strokes(nodes, -row - 0.3, -row + 0.3), colour, width=1.2)
        for row, (_, nodes, colour) in enumerate(rows)
    ]
    ticks = tuple((-row, name) for row, (name, _, _) in enumerate(rows))
    return curve_plot(curves, _marks(axis), (axis.label, ""), yticks=ticks)


def index_plot(axis: GridAxis) -> hv.Overlay:
    kept = thinned(len(axis.nodes), 401)
    curves = [_curve(name, kept, nodes, colour) for name, nodes, colour in reversed(_rows(axis, kept))]
    return curve_plot(curves, (), ("index of the node", axis.label))


def spacing_plot(axis: GridAxis) -> hv.Overlay:
    kept = thinned(len(axis.nodes) - 1, 400)
    curves = [
        _curve(name, (nodes[::2] + nodes[1::2]) / 2, nodes[1::2] - nodes[::2], colour)
        for name, nodes, colour in reversed(_rows(axis, np.add.outer(kept, (0, 1)).ravel()))
    ]
    marks = [Mark("", mark.x, mark.colour, mark.style) for mark in _marks(axis)]
    return curve_plot(curves, marks, (axis.label, "gap between nodes"), logy=True)


def _curve(name: str, x: Any, y: Array, colour: str) -> Curve:
    return Curve(name, x, y, colour, width=3.25 if colour == BLUE else 1.5)


def mesh_plot(across: GridAxis, up: GridAxis) -> hv.Overlay:
    x, y = (np.append(axis.nodes[:: one_in(len(axis.nodes), MOST_MESH_LINES)], axis.nodes[-1]) for axis in (across, up))
    strokes = _strokes(x, y[0], y[-1]), _strokes(y, x[0], x[-1])[::-1]
    curves = [Curve("", *lines, BLUE + "90", width=0.8) for lines in strokes]
    curves.append(Curve("start point", [across.start], [up.start], GREEN, "points", size=11))
    return curve_plot(curves, _marks(across, start=False), (across.label, up.label), show_grid=False)


def trials_plot(trials: Sequence[Trial], quantity: str, own_spread: float | None) -> hv.Overlay:
    """`error` or `rate` against g, with the uniform axis as a level line, and the grid's own too if it has no one g."""
    swept = [trial for trial in trials if trial.spread is not None and math.isfinite(trial.spread)]
    spreads = [trial.spread or 0.0 for trial in swept]
    curves = [Curve("Tavella-Randall", spreads, [getattr(trial, quantity) for trial in swept], VIOLET, "joined")]
    for trial in trials if swept else ():
        value, across = getattr(trial, quantity), [spreads[0], spreads[-1]]
        if trial.spread is None and own_spread is not None:
            curves.append(Curve("this grid", [own_spread], [value], BLUE, "points", size=13))
        elif trial.spread is None:
            curves.append(Curve("this grid", across, [value] * 2, BLUE))
        elif math.isinf(trial.spread):
            curves.append(Curve("uniform", across, [value] * 2, GREY, "dashed"))
    return curve_plot(curves, (), ("spread g", _QUANTITIES[quantity]), logx=True, logy=True)


def refinement_plot(choices: dict[str, Any], answer: float, estimate: float) -> hv.Overlay:
    sizes, values = choices["grids"], np.array(choices["values"])
    curves = [
        Curve("each grid alone", sizes, np.abs(values - answer), BLUE, "joined"),
        Curve("the answer's estimated error", [min(sizes), max(sizes)], [estimate] * 2, GREEN, "dashed"),
        Curve("tolerance", [min(sizes), max(sizes)], [choices["tolerance"]] * 2, ORANGE, "dotted"),
    ]
    return curve_plot(curves, (), ("nodes", "distance from the answer"), logx=True, logy=True)
