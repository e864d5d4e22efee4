"""Writes a HoloViews plot's data into the figure that was rendered for its shape.

HoloViews' own update takes tens of milliseconds for each plot, which a slider with thirty visitors cannot spare.
"""

from typing import Any

import holoviews as hv
import numpy as np
from bokeh.model import Model
from bokeh.models import HoverTool

from dashboard.components.figure import Shape, figure_for
from dashboard.plots.layers import SPECIMENS, options_of


class LiveFigure:
    def __init__(self, shape: Shape) -> None:
        self.shape, self.figure = shape, figure_for(shape)
        self.renderers = {renderer.name: renderer for renderer in self.figure.renderers}
        self._written: dict[str, hv.Element] = {}

    def write(self, plot: hv.Overlay) -> None:
        layers = {layer.group: layer for layer in plot.values()}
        for group in layers | self._written:
            renderer, layer = self.renderers[group.lower()], layers.get(group)
            if layer is None:
                renderer.data_source.data = {name: [] for name in renderer.data_source.data}
            elif layer is not self._written.get(group):
                renderer.data_source.data = columns(layer)
                self._restyle(renderer.glyph, layer)
        self._written = layers
        self._write_axes(plot.values()[0].kdims, options_of(plot))

    def _restyle(self, glyph: Model, layer: hv.Element) -> None:
        if isinstance(layer, hv.Image):
            (low, high), palette = layer.vdims[0].range, options_of(layer, "style")["cmap"]
            _update(glyph.color_mapper, low=low, high=high, palette=palette)
            tooltips = zip(layer.dimensions(), ["$x{%.5g}", "$y{%.5g}", "@image{%.6g}"], strict=True)
            hover = next(tool for tool in self.figure.tools if isinstance(tool, HoverTool))
            _update(hover, tooltips=[(axis.label.strip(), text) for axis, text in tooltips])
        elif layer.id != SPECIMENS[layer.group].id:
            _update(glyph, **options_of(layer, "style"))

    def _write_axes(self, keys: list[hv.Dimension], options: dict[str, Any]) -> None:
        for axis, key in zip((self.figure.below[0], self.figure.left[0]), keys, strict=True):
            _update(axis, axis_label=key.label.strip())
            if ticks := dict(options.get(f"{key.name}ticks", ())):
                _update(axis.ticker, ticks=list(ticks))
                _update(axis, major_label_overrides=ticks)
        if corners := self.renderers.get("corners"):
            _update(
                corners.data_source, data={key.name: [1 if end is None else end for end in key.range] for key in keys}
            )


def columns(layer: hv.Element) -> dict[str, Any]:
    """As HoloViews names them when it renders such a layer. The labels come too, for the tooltips."""
    if isinstance(layer, hv.Image):
        left, bottom, right, top = layer.bounds.lbrt()
        pixels = np.ascontiguousarray(layer.data[::-1])
        return {"image": [pixels], "x": [left], "y": [bottom], "dw": [right - left], "dh": [top - bottom]}
    if not isinstance(layer, hv.Path):
        return {name: values.tolist() if values.dtype.kind == "U" else values for name, values in layer.data.items()}
    data = {value.name: [path[value.name] for path in layer.data] for value in layer.vdims}
    data |= {f"{name}s": [path[name] for path in layer.data] for name in "xy"}
    if isinstance(layer, hv.Polygons):
        data |= {name: [[[ring]] for ring in data[name]] for name in ("xs", "ys")} | {"line_color": data["color"]}
    return data


def _update(model: Model, **values: Any) -> None:
    """Sets only what has changed: Bokeh validates a value before it compares it, which is slow for a palette."""
    model.update(**{name: value for name, value in values.items() if getattr(model, name) != value})
