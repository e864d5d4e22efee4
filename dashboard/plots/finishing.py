"""Makes a plot stand on its own: the page supplies a title, a legend and a size, and a notebook does not."""

from collections.abc import Iterator
from typing import Any

import holoviews as hv
import numpy as np

from dashboard.plots import for_matplotlib
from dashboard.plots.layers import UNSEEN, as_text, options_of

_LOOKS = {"color", "line_width", "line_dash", "size", "marker", "fill_alpha", "line_alpha"}
_LASTING = {"title", "width", "height", "frame_height", "data_aspect", "logx", "logy", "invert_yaxis", "show_grid"}
_LASTING |= {"xticks", "yticks"}


def finished(plot: hv.Overlay, title: str, width: int = 680, height: int = 400, legend: str = "right") -> hv.Overlay:
    """With an element for each curve, named by its label, so that it can be picked out, restyled or read."""
    keys = [hv.Dimension(_own_name(key), range=key.range) for key in plot.values()[0].kdims]
    elements = [element for layer in plot.values() for element in _apart(layer, keys)]
    options = options_of(plot) | {"show_legend": True, "legend_position": legend}
    options |= {"frame_height": height - 70} if "data_aspect" in options else {"width": width, "height": height}
    options["title"] = as_text(title).replace("{", "{{").replace("}", "}}")  # HoloViews reads a title as a format
    lowest, *others = elements or [hv.Curve([], *keys)]
    # `*` makes a new overlay, which keeps only the options that it finds on its elements.
    lasting = {name: value for name, value in options.items() if name in _LASTING}
    elements = [lowest.opts(**lasting, clone=True, backend="bokeh"), *others]
    entries = {one.label: one.label.removeprefix(UNSEEN) for one in elements if one.label.startswith(UNSEEN)}
    if not for_matplotlib.is_available():
        return hv.Overlay(elements).opts(**options, legend_labels=entries, backend="bokeh")
    whole = hv.Overlay([for_matplotlib.restyled(element, keys) for element in elements])
    whole = whole.opts(**for_matplotlib.frame(options) | for_matplotlib.legend(elements), backend="matplotlib")
    return whole.opts(**options, legend_labels=entries, backend="bokeh")


def side_by_side(plots: dict[str, hv.Overlay], columns: int, width: int, height: int) -> hv.Layout:
    layout = hv.Layout([finished(plot, title, width, height, "top") for title, plot in plots.items()]).cols(columns)
    if for_matplotlib.is_available():
        layout = layout.opts(shared_axes=False, sublabel_format="", hspace=0.9, vspace=0.4, backend="matplotlib")
    return layout.opts(shared_axes=False, backend="bokeh")


def _own_name(key: hv.Dimension) -> str:
    return key.label if key.label.endswith("  ") else key.label.strip() or " "


def _apart(layer: hv.Element, keys: list[hv.Dimension]) -> Iterator[hv.Element]:
    if isinstance(layer, hv.Image):
        colour = hv.Dimension(_own_name(layer.vdims[0]), range=layer.vdims[0].range)
        image = hv.Image(layer.data, keys, [colour], bounds=layer.bounds.lbrt(), datatype=layer.datatype)
        yield image.opts(tools=["hover"], **options_of(layer), **options_of(layer, "style"), backend="bokeh")
    elif layer.group == "Nodes":
        yield hv.Points(layer.array([0, 1]), keys).opts(**options_of(layer, "style"), backend="bokeh")
    elif layer.group == "Texts":
        yield layer.clone(layer.data)
    else:
        for row in _rows(layer):
            yield _element(layer, row, keys)


def _rows(layer: hv.Element) -> Iterator[dict[str, Any]]:
    """Each line, or each run of points that look alike."""
    if isinstance(layer.data, list):
        yield from layer.data
        return
    looks = [layer.data[value.name] for value in layer.vdims]
    changes = np.flatnonzero(np.any([look[1:] != look[:-1] for look in looks], axis=0)) + 1
    for rows in np.split(np.arange(len(looks[0])), changes):
        yield {name: values[rows] if name in "xy" else values[rows[0]].item() for name, values in layer.data.items()}


def _element(layer: hv.Element, row: dict[str, Any], keys: list[hv.Dimension]) -> hv.Element:
    label = UNSEEN * row["label"].startswith("_") + as_text(row["label"])  # an overlay takes no private attribute
    looks = {name: value for name, value in row.items() if name in _LOOKS}
    if layer.group == "Marks":
        marks = hv.VLines(row["x"], keys[:1], label=label)
        return marks.opts(line_width=1.25, apply_ranges=False, **looks, backend="bokeh")
    if layer.group == "Areas":
        area = hv.Polygons([(row["x"], row["y"])], keys, label=label)
        return area.opts(line_color=looks["color"], show_legend=True, **looks, backend="bokeh")
    kind = hv.Curve if layer.group == "Lines" else hv.Scatter
    return kind((row["x"], row["y"]), keys[:1], keys[1:], label=label).opts(tools=["hover"], **looks, backend="bokeh")
