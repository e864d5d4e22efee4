"""The cards of the Grid tab."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from dashboard.components.text import table
from dashboard.formatting import number, price, small
from dashboard.plots.colours import BLUE, GREEN, GREY, ORANGE, VIOLET
from dashboard.plots.curves import Curve, Mark
from dashboard.plots.figure import thinned
from dashboard.plots.line_plot import LinePlot
from dashboard.readings.concentration import Trial
from engine.api.numerics import Array

Row = tuple[str, Array, str]
"""An axis's name, its nodes and its colour."""

_MOST_TICKS = 101
_MOST_MESH_LINES = 121


def _every(count: int, most: int) -> int:
    return math.ceil((count - 1) / (most - 1))


def _strokes(places: Array, start: float, end: float) -> tuple[Array, Array]:
    """One line that draws a stroke from `start` to `end` at each place."""
    return np.repeat(places, 3), np.tile([start, end, np.nan], len(places))


def show_nodes(plot: LinePlot, rows: Sequence[Row], marks: Sequence[Mark], label: str) -> None:
    count = len(rows[0][1])
    every = _every(count, _MOST_TICKS)
    curves = [
        Curve("", *_strokes(nodes[::every], -row - 0.3, -row + 0.3), colour, width=1.2)
        for row, (_, nodes, colour) in enumerate(rows)
    ]
    names = {-row: name for row, (name, _, _) in enumerate(rows)}
    side = plot.figure.left[0]
    if dict(side.major_label_overrides) != names:
        side.update(ticker=list(names), major_label_overrides=names)
    note = f"One node in {every} is drawn." if every > 1 else ""
    plot.show(curves, marks, (label, ""), title=f"The {count:,} nodes along {label}", note=note)


def show_map(plot: LinePlot, rows: Sequence[Row], label: str) -> None:
    kept = thinned(len(rows[0][1]), 401)
    curves = [_curve(row, kept, row[1][kept], first=row is rows[0]) for row in reversed(rows)]
    plot.show(curves, labels=("index of the node", label))


def show_spacing(plot: LinePlot, rows: Sequence[Row], marks: Sequence[Mark], label: str) -> None:
    kept = thinned(len(rows[0][1]) - 1, 400)
    curves = [
        _curve(row, (row[1][kept] + row[1][kept + 1]) / 2, row[1][kept + 1] - row[1][kept], first=row is rows[0])
        for row in reversed(rows)
    ]
    plot.show(curves, [Mark("", mark.x, mark.colour, mark.style) for mark in marks], (label, "gap between nodes"))


def _curve(row: Row, x: Any, y: Array, first: bool) -> Curve:
    return Curve(row[0], x, y, row[2], width=3.25 if first else 1.5)


def show_mesh(
    plot: LinePlot, x: Array, y: Array, start: tuple[float, float], marks: Sequence[Mark], labels: tuple[str, str]
) -> None:
    steps = [_every(len(nodes), _MOST_MESH_LINES) for nodes in (x, y)]
    upright = _strokes(np.append(x[:: steps[0]], x[-1]), y[0], y[-1])
    level = _strokes(np.append(y[:: steps[1]], y[-1]), x[0], x[-1])[::-1]
    curves = [Curve("", *lines, BLUE + "90", width=0.8) for lines in (upright, level)]
    curves.append(Curve("start point", [start[0]], [start[1]], GREEN, "points", size=11))
    left_out = [f"one line in {step} along {label}" for step, label in zip(steps, labels, strict=True) if step > 1]
    note = f"Drawn: {' and '.join(left_out)}." if left_out else ""
    plot.show(curves, marks, labels, title=f"The mesh, {len(x):,} × {len(y):,}", note=note)


def trial_curves(trials: Sequence[Trial], quantity: str, own_spread: float | None) -> list[Curve]:
    """A quantity against g, with the uniform axis as a level line, and the sidebar's own too if it has no one g."""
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
    return curves


def choices_table(choices: dict[str, Any]) -> str:
    rows = []
    for name, value in choices.items():
        if isinstance(value, dict):
            rows += [(f"Error from {source}", small(part)) for source, part in value.items()]
        elif name not in ("grids", "values"):
            text = ", ".join(map(str, value)) if isinstance(value, list) else value
            rows.append((name.capitalize(), number(text) if isinstance(text, float) else text))
    return table([], rows)


def show_refinement(plot: LinePlot, choices: dict[str, Any], answer: float, estimate: float) -> None:
    sizes, values = choices["grids"], np.array(choices["values"])
    curves = [
        Curve("each grid alone", sizes, np.abs(values - answer), BLUE, "joined"),
        Curve("the answer's estimated error", [min(sizes), max(sizes)], [estimate] * 2, GREEN, "dashed"),
        Curve("tolerance", [min(sizes), max(sizes)], [choices["tolerance"]] * 2, ORANGE, "dotted"),
    ]
    plot.show(curves, note=f"The finest grid gives {price(values[-1])}, and the answer is {price(answer)}.")
