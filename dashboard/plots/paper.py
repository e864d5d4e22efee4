"""A table of the paper as curves: the published figures dashed, and ours as points."""

import re
from collections.abc import Mapping, Sequence

import holoviews as hv

from dashboard.plots.colours import BLUE, CYCLE, ORANGE, integrator_colour
from dashboard.plots.curves import Curve, curve_plot
from engine.api.numerics import INTEGRATORS
from engine.api.paper import Table

Series = Mapping[str, tuple[Sequence[float], Sequence[float]]]
"""By name, the published figure and ours in each column. NaN where there is none."""


def table_plot(table: Table, series: Series, up: str, log: bool) -> hv.Overlay:
    places, curves = range(1, len(table.columns) + 1), []
    for index, (name, (published, ours)) in enumerate(series.items()):
        colour = _row_colour(name, index) if name in table.rows else (BLUE, ORANGE)[index]
        x = list(places[: len(ours)])
        curves += [Curve(name, x, published, colour, "dashed", 1.5), Curve(name, x, ours, colour, "points", size=9)]
    ticks = tuple((place, re.sub(r"[^0-9,]", "", column)) for place, column in zip(places, table.columns, strict=True))
    across = re.sub(r"[0-9,]", "", table.columns[0]).strip()
    return curve_plot(curves, (), (across, up), logy=log, xticks=ticks, padding=(0.04, 0.04))


def _row_colour(row: str, index: int) -> str:
    named = [name for name, integrator in INTEGRATORS.items() if integrator.label == row]
    return integrator_colour(named[0]) if named else CYCLE[index % len(CYCLE)]
