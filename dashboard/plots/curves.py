"""Curves, points, marks and areas as one HoloViews overlay."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import holoviews as hv
import numpy as np
from numpy.typing import ArrayLike, NDArray

from dashboard.plots.colours import BLUE, GREY
from dashboard.plots.layers import Limits, axes, layer, overlay

_MOST_POINTS = 1200
_LARGEST = 1e100
DASHES = {"dashed": "7 6", "dotted": "2 4"}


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


@dataclass(frozen=True)
class Area:
    """A polygon, with the opacities of its inside and of its edge."""

    label: str
    x: ArrayLike
    y: ArrayLike
    colour: str = BLUE
    fill: float = 1.0
    edge: float = 0.0


def curve_plot(
    curves: Sequence[Curve],
    marks: Sequence[Mark] = (),
    labels: Sequence[str] = ("", ""),
    *,
    areas: Sequence[Area] = (),
    x_limits: Limits = None,
    y_limits: Limits = None,
    **options: Any,
) -> hv.Overlay:
    """`options` are those of HoloViews, such as `logx`, `invert_yaxis` or `xticks=((place, text), …)`."""
    keys, log = axes(labels, x_limits, y_limits), (options.get("logx", False), options.get("logy", False))
    layers = layers_of(keys, curves, marks, areas, log)
    named = any(one.ndims == 2 for one in layers)  # the lowest layer names the axes
    return overlay(layers if named else [layer("Lines", [], keys), *layers], **options)


def layers_of(
    keys: list[hv.Dimension],
    curves: Sequence[Curve],
    marks: Sequence[Mark] = (),
    areas: Sequence[Area] = (),
    log: tuple[bool, bool] = (False, False),
) -> list[hv.Element]:
    """A curve of which nothing can be drawn is left out, and so is a layer with nothing in it."""
    drawn = [(curve, _drawable(curve.x, log[0]), _drawable(curve.y, log[1])) for curve in curves]
    drawn = [(curve, x, y) for curve, x, y in drawn if np.isfinite(x + y).any()]
    lines = [_line(*item) for item in drawn if item[0].style != "points"]
    points = [item for item in drawn if item[0].style in ("points", "joined")]
    data = {
        "Areas": [_polygon(area) for area in areas],
        "Lines": lines,
        "Points": points and _points(points),
        "Marks": marks and _marks(marks),
    }
    return [layer(group, own, keys) for group, own in data.items() if own]


def _drawable(values: ArrayLike, log: bool) -> NDArray[np.float64]:
    array = np.atleast_1d(np.asarray(values, dtype=float))
    return np.where((np.abs(array) < _LARGEST) & ((array > 0) | (not log)), array, np.nan)


def _outline(y: NDArray[np.float64]) -> NDArray[np.intp] | slice:
    """Indices enough for a screen. Each stretch keeps its lowest and highest point, so no spike or gap is lost."""
    if y.size <= _MOST_POINTS or np.count_nonzero(np.diff(np.isnan(y))) > 20:  # separate strokes each count
        return slice(None)
    stretch = -(-2 * y.size // _MOST_POINTS)
    rows = np.pad(y, (0, -y.size % stretch), mode="edge").reshape(-1, stretch)
    starts = np.arange(len(rows)) * stretch
    kept = np.concatenate([[0, y.size - 1], starts + rows.argmin(axis=1), starts + rows.argmax(axis=1)])
    return np.unique(np.minimum(kept, y.size - 1))


def _dash(style: str) -> str:
    return DASHES.get(style, "solid")


def _line(curve: Curve, x: NDArray[np.float64], y: NDArray[np.float64]) -> dict[str, Any]:
    kept = _outline(y)
    style = {"color": curve.colour, "line_width": float(curve.width), "line_dash": _dash(curve.style)}
    return {"x": x[kept], "y": y[kept], "label": curve.label, **style}


def _polygon(area: Area) -> dict[str, Any]:
    style = {"color": area.colour, "fill_alpha": float(area.fill), "line_alpha": float(area.edge)}
    return {"x": _drawable(area.x, False), "y": _drawable(area.y, False), "label": area.label, **style}


def _points(drawn: Sequence[tuple[Curve, NDArray[np.float64], NDArray[np.float64]]]) -> dict[str, Any]:
    curves, xs, ys = zip(*drawn, strict=True)
    fields = {"label": "label", "color": "colour", "size": "size", "marker": "marker"}
    counts = [len(x) for x in xs]
    styles = {name: np.repeat([getattr(curve, own) for curve in curves], counts) for name, own in fields.items()}
    return {"x": np.concatenate(xs), "y": np.concatenate(ys), **styles, "size": styles["size"].astype(float)}


def _marks(marks: Sequence[Mark]) -> dict[str, Any]:
    return {
        "x": np.array([float(mark.x) for mark in marks]),
        "label": np.array([mark.label for mark in marks]),
        "color": np.array([mark.colour for mark in marks]),
        "line_dash": np.array([_dash(mark.style) for mark in marks]),
    }
