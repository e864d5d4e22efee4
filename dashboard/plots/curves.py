"""Curves, points and marks on a figure, replaced in place."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from bokeh import plotting
from bokeh.models import ColumnDataSource, HoverTool, MultiLine, Scatter, VSpan
from numpy.typing import ArrayLike, NDArray

from dashboard.plots.colours import BLUE, GREY, key

_MOST_POINTS = 1200
_LARGEST = 1e100
_DASHES = {"dashed": "7 6", "dotted": "2 4"}


@dataclass(frozen=True)
class Curve:
    """`style` is `solid`, `dashed`, `dotted`, `points`, or `joined` for points on a line. No label, no legend entry."""

    label: str
    x: ArrayLike
    y: ArrayLike
    colour: str = BLUE
    style: str = "solid"
    width: float = 2.25
    size: float = 7
    marker: str = "circle"


@dataclass(frozen=True)
class Mark:
    """A vertical line, which does not stretch the axes."""

    label: str
    x: float
    colour: str = GREY
    style: str = "dashed"


class Curves:
    """One data source for all lines, one for all points and one for all marks, so an update makes no new models."""

    def __init__(self, plot: plotting.figure, log_x: bool = False, log_y: bool = False, hover: bool = True) -> None:
        self._log = log_x, log_y
        self.empty = True
        self.lines = ColumnDataSource(_line_data([]), name="lines")
        self.points = ColumnDataSource(_point_data([]), name="points")
        self.marks = ColumnDataSource(_mark_data([]), name="marks")
        self._shown = {self.lines: False, self.points: False, self.marks: False}
        plot.add_glyph(self.marks, VSpan(x="x", line_color="colour", line_dash="dash", line_width=1.25))
        stroke = {"line_color": "colour", "line_dash": "dash", "line_width": "width", "line_join": "round"}
        fill = {"fill_color": "colour", "line_color": "colour", "size": "size", "marker": "marker"}
        self.renderers = [
            plot.add_glyph(self.lines, MultiLine(xs="xs", ys="ys", **stroke)),
            plot.add_glyph(self.points, Scatter(x="x", y="y", **fill)),
        ]
        if hover:
            tooltip = "<b>@label</b> ($snap_x{%.6g}, $snap_y{%.6g})"
            formatters = {"$snap_x": "printf", "$snap_y": "printf"}
            plot.add_tools(
                HoverTool(renderers=self.renderers, tooltips=tooltip, formatters=formatters, line_policy="nearest")
            )

    def show(self, curves: Sequence[Curve], marks: Sequence[Mark] = ()) -> list[dict[str, str]]:
        """Returns the legend, without the curves of which nothing can be drawn."""
        drawn = [(c, _drawable(c.x, self._log[0]), _drawable(c.y, self._log[1])) for c in curves]
        self._replace(self.lines, _line_data([item for item in drawn if item[0].style != "points"]))
        self._replace(self.points, _point_data([item for item in drawn if item[0].style in ("points", "joined")]))
        self._replace(self.marks, _mark_data(marks))
        seen = [curve for curve, x, y in drawn if np.isfinite(x + y).any()]
        self.empty = not seen
        items: list[Curve | Mark] = [*seen, *marks]
        return list({item.label: key(item.label, item.colour, item.style) for item in items if item.label}.values())

    def _replace(self, source: ColumnDataSource, data: dict[str, Any]) -> None:
        filled = len(data["colour"]) > 0
        if filled or self._shown[source]:
            source.data = data
        self._shown[source] = filled


_Drawn = tuple[Curve, NDArray[np.float64], NDArray[np.float64]]


def _drawable(values: ArrayLike, log: bool) -> NDArray[np.float64]:
    array = np.atleast_1d(np.asarray(values, dtype=float))
    return np.where((np.abs(array) < _LARGEST) & ((array > 0) | (not log)), array, np.nan)


def _outline(y: NDArray[np.float64]) -> NDArray[np.intp]:
    """Indices enough for a screen. Each stretch keeps its lowest and highest point, so no spike or gap is lost."""
    if y.size <= _MOST_POINTS:
        return np.arange(y.size)
    stretch = -(-2 * y.size // _MOST_POINTS)
    rows = np.pad(y, (0, -y.size % stretch), mode="edge").reshape(-1, stretch)
    starts = np.arange(len(rows)) * stretch
    kept = np.concatenate([[0, y.size - 1], starts + rows.argmin(axis=1), starts + rows.argmax(axis=1)])
    return np.unique(np.minimum(kept, y.size - 1))


def _line_data(drawn: list[_Drawn]) -> dict[str, Any]:
    kept = [_outline(y) for _, _, y in drawn]
    return {
        "xs": [x[keep] for (_, x, _), keep in zip(drawn, kept, strict=True)],
        "ys": [y[keep] for (_, _, y), keep in zip(drawn, kept, strict=True)],
        "label": [curve.label for curve, _, _ in drawn],
        "colour": [curve.colour for curve, _, _ in drawn],
        "width": [curve.width for curve, _, _ in drawn],
        "dash": [_DASHES.get(curve.style, "solid") for curve, _, _ in drawn],
    }


def _point_data(drawn: list[_Drawn]) -> dict[str, Any]:
    data: dict[str, Any] = {
        name: [getattr(curve, name) for curve, x, _ in drawn for _ in x]
        for name in ("label", "colour", "size", "marker")
    }
    data["x"] = np.concatenate([np.empty(0), *(x for _, x, _ in drawn)])
    data["y"] = np.concatenate([np.empty(0), *(y for _, _, y in drawn)])
    return data


def _mark_data(marks: Sequence[Mark]) -> dict[str, Any]:
    return {
        "x": [float(mark.x) for mark in marks],
        "colour": [mark.colour for mark in marks],
        "dash": [_DASHES.get(mark.style, "solid") for mark in marks],
    }
