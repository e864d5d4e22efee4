"""Makes a plot stand on its own: the page supplies a title, a legend and a size, and a notebook does not."""

from collections.abc import Iterator
from typing import Any

import holoviews as hv
import numpy as np

from dashboard.plots.layers import options_of

_LOOKS = {"color", "line_width", "line_dash", "size", "marker", "fill_alpha", "line_alpha"}
_LASTING = {"width", "height", "frame_height", "data_aspect", "logx", "logy", "invert_yaxis", "xticks", "show_grid"}


def finished(plot: hv.Overlay, title: str, width: int = 680, height: int = 400) -> hv.Overlay:
    """With an element for each curve, named by its label, so that it can be picked out, restyled or read."""
    keys = [hv.Dimension(_own_name(key), range=key.range) for key in plot.values()[0].kdims]
    elements = [element for layer in plot.values() for element in _apart(layer, keys)]
    options = options_of(plot) | {"show_legend": True, "legend_position": "right"}
    options |= {"frame_height": height - 70} if "data_aspect" in options else {"width": width, "height": height}
    text = title.replace("{", "{{").replace("}", "}}")  # HoloViews reads a title as a format
    lowest, *others = elements or [hv.Curve([], *keys)]
    # `*` makes a new overlay, which keeps only the options that it finds on its elements.
    lasting = {name: value for name, value in options.items() if name in _LASTING}
    lowest = lowest.opts(title=text, **lasting, clone=True, backend="bokeh")
    return hv.Overlay([lowest, *others]).opts(title=text, **options, backend="bokeh")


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
    label, looks = row["label"].lstrip("_"), {name: value for name, value in row.items() if name in _LOOKS}
    if layer.group == "Marks":
        marks = hv.VLines(row["x"], keys[:1], label=label)
        return marks.opts(line_width=1.25, apply_ranges=False, **looks, backend="bokeh")
    if layer.group == "Areas":
        area = hv.Polygons([(row["x"], row["y"])], keys, label=label)
        return area.opts(line_color=looks["color"], show_legend=True, **looks, backend="bokeh")
    kind = hv.Curve if layer.group == "Lines" else hv.Scatter
    return kind((row["x"], row["y"]), keys[:1], keys[1:], label=label).opts(tools=["hover"], **looks, backend="bokeh")
