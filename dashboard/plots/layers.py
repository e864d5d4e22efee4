"""The HoloViews layers that every flat plot is made of.

A plot has at most one layer of each kind, whose value dimensions carry the styles. So its shape stays the same however
many curves it has, and the page can write new data into a figure that has already been rendered.
"""

import re
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Any

import holoviews as hv
import holoviews.plotting.bokeh  # registers the options used below
import numpy as np
from holoviews.core import BoundingBox, SheetCoordinateSystem
from numpy.typing import NDArray

from dashboard.internals import twin_of
from dashboard.plots.colours import BLUE, GREY, SEQUENTIAL

Limits = tuple[float, float] | None
UNSEEN = "\u200b"

_TWO = {
    "x": np.array([1.0, 2.0]),
    "y": np.array([1.0, 2.0]),
    "label": np.array(["a", "b"]),
    "color": np.array([BLUE, GREY]),
    "line_width": np.array([1.0, 2.0]),
    "line_dash": np.array(["solid", "dashed"]),
    "fill_alpha": np.array([0.0, 1.0]),
    "line_alpha": np.array([0.0, 1.0]),
    "size": np.array([1.0, 2.0]),
    "marker": np.array(["circle", "square"]),
}


def _specimen(kind: type[hv.Element], group: str, styles: Sequence[str], **options: Any) -> hv.Element:
    """Two items that differ in every style, since HoloViews renders a style that all share as a constant."""
    keys, values = ["x"] if kind is hv.VLines else ["x", "y"], ["label", *styles] if styles or kind is hv.Labels else []
    data: Any = {name: _TWO[name] for name in (*keys, *values)}
    if issubclass(kind, hv.Path):
        data = [data | {name: _TWO[name][row] for name in values} for row in (0, 1)]
    mapped = {name: hv.dim(name) for name in styles}
    datatype = ["multitabular" if isinstance(data, list) else "dictionary"]
    return kind(data, keys, values, group=group, datatype=datatype).opts(**mapped, **options, backend="bokeh")


_LETTERING = {"text_color": GREY, "text_font_size": "14px", "text_font_style": "bold"}
SPECIMENS: dict[str, hv.Element] = {
    specimen.group: specimen
    for specimen in (
        hv.Image(np.eye(2), group="Image", datatype=["image"]).opts(cmap=list(SEQUENTIAL), backend="bokeh"),
        _specimen(hv.Polygons, "Areas", ["color", "fill_alpha", "line_alpha"], line_color=hv.dim("color")),
        _specimen(hv.Points, "Nodes", []),
        _specimen(hv.Contours, "Lines", ["color", "line_width", "line_dash"], line_join="round"),
        _specimen(hv.Points, "Points", ["color", "size", "marker"]),
        _specimen(hv.Labels, "Texts", [], text_align="left", **_LETTERING),
        _specimen(hv.VLines, "Marks", ["color", "line_dash"], line_width=1.25, apply_ranges=False),
    )
}
"""One of each kind of layer, from the bottom up, with the options that all of its kind share."""


@lru_cache(maxsize=512)
def dimension(name: str, label: str, limits: Limits = None) -> hv.Dimension:
    # HoloViews looks a dimension up by its label too, so an upward axis labelled x would be taken for the other.
    label = f"{label} " if not label or (label != name and label in (*_TWO, "z")) else label
    return hv.Dimension(name, label=as_text(label), range=limits or (None, None))


def axes(labels: Sequence[str], x_limits: Limits = None, y_limits: Limits = None) -> list[hv.Dimension]:
    """An axis without limits follows the data."""
    up = labels[1] if labels[1] != labels[0] else f"{labels[1]}  "
    return [dimension("x", labels[0], _plain(x_limits)), dimension("y", up, _plain(y_limits))]


def as_text(name: str) -> str:
    """With the marks between which Bokeh would typeset it broken up, by a character that does not show."""
    return re.sub(r"(?<=\$)(?=\$)|(?<=\\)(?=[(\[])", UNSEEN, name)


def shown_name(text: str) -> str:
    return text.replace(UNSEEN, "")


def _plain(limits: Limits) -> Limits:
    return None if limits is None else (float(limits[0]), float(limits[1]))


def layer(group: str, data: Any, keys: list[hv.Dimension], **style: Any) -> hv.Element:
    """`data` has an array for each dimension or, for lines and areas, such a dictionary for each with single styles.

    `style` is for the whole layer, in Bokeh's words.
    """
    like = restyled(group, **style) if style else SPECIMENS[group]
    return _twin(like, data, kdims=keys[: like.ndims])


def image_layer(pixels: NDArray[np.float32], keys: list[hv.Dimension], colour: hv.Dimension, **style: Any) -> hv.Image:
    """The first row of `pixels` is the lowest. The image fills the limits of `keys`."""
    (left, right), (bottom, top) = (key.range for key in keys)
    image = _twin(restyled("Image", **style), pixels[::-1], kdims=keys, vdims=[colour])
    bounds, (rows, columns) = BoundingBox(points=((left, bottom), (right, top))), pixels.shape
    SheetCoordinateSystem.__init__(image, bounds, columns / (right - left), rows / (top - bottom))
    return image


def _twin(like: hv.Element, data: Any, **dimensions: list[hv.Dimension]) -> hv.Element:
    """A copy of `like`, with its options, for other data. A constructor takes longer than the rest of an update."""
    element = twin_of(like, **dimensions)
    # `like` is kept, because HoloViews forgets options with the last object that it gave them to.
    vars(element).update(data=data, _like=like)
    return element


@lru_cache(maxsize=128)
def restyled(group: str, **options: Any) -> hv.Element:
    options = {name: list(value) if name == "cmap" else value for name, value in options.items()}
    return SPECIMENS[group].opts(**options, clone=True, backend="bokeh")


def overlay(layers: Iterable[hv.Element], **options: Any) -> hv.Overlay:
    """`options` are those of HoloViews for an overlay, with tuples for lists."""
    given = {one.group: one for one in layers}
    # Given paths of its own, HoloViews does not build a nested overlay for each group.
    return hv.Overlay([((group,), given[group]) for group in SPECIMENS if group in given], id=_frame(**options).id)


@lru_cache(maxsize=128)
def _frame(**options: Any) -> hv.Overlay:
    for name in {"xticks", "yticks"} & options.keys():
        options[name] = [(place, as_text(text)) for place, text in options[name]]
    return hv.Overlay([hv.Curve([])]).opts(**{"show_grid": True, "show_legend": False} | options, backend="bokeh")


def options_of(plot: hv.core.Dimensioned, group: str = "plot") -> dict[str, Any]:
    """The `plot` or `style` options that were set on it."""
    return dict(hv.Store.lookup_options("bokeh", plot, group, defaults=False).kwargs)
