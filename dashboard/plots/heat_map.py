"""A card with a function of two variables in colour."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from bokeh.models import ColumnDataSource, HoverTool, Image, LinearColorMapper
from numpy.typing import NDArray

from dashboard.components.layout import Card
from dashboard.plots.colours import SEQUENTIAL, ColourScale, key
from dashboard.plots.curves import Curve, Curves, Mark
from dashboard.plots.figure import figure, label_axes, single, update
from dashboard.plots.sampled import Sampled

_MOST_PIXELS = 240


class HeatMap(Card):
    """`figure` is the Bokeh figure, for anything more."""

    def __init__(self, title: str, **card: Any) -> None:
        plot = figure()
        source = ColumnDataSource({"image": [], "x": [], "y": [], "dw": [], "dh": []}, name="image")
        mapper = LinearColorMapper(palette=SEQUENTIAL, low=0, high=1, nan_color="#00000000")
        image = plot.add_glyph(source, Image(image="image", x="x", y="y", dw="dw", dh="dh", color_mapper=mapper))
        hover = HoverTool(renderers=[image], formatters=dict.fromkeys(["$x", "$y", "@image"], "printf"))
        plot.add_tools(hover)
        for extent in (plot.x_range, plot.y_range):
            extent.update(renderers=[image], range_padding=0)
        plot.grid.visible = False
        curves = Curves(plot, hover=False)
        super().__init__(plot, title=title, **card)
        self.figure, self.source, self.curves = plot, source, curves
        self._mapper, self._hover = mapper, hover

    def show(
        self,
        sampled: Sampled,
        curves: Sequence[Curve] = (),
        marks: Sequence[Mark] = (),
        smooth: bool = False,
        regions: Sequence[str] = (),
        **card: Any,
    ) -> None:
        """Each pixel shows its nearest node or, if `smooth`, a blend of those round it.

        `regions` names each of the scale's colours, for a legend in place of the colour bar.
        """
        x, y, values, labels = sampled.x, sampled.y, sampled.values, sampled.labels
        if smooth:
            pixels = single(_blended(y, _blended(x, single(values), _MOST_PIXELS).T, _MOST_PIXELS // 2))
        else:
            pixels = single(values[np.ix_(_nearest(x), _nearest(y))].T)
        scale = sampled.scale or ColourScale.over(pixels)
        self.source.data = {"image": [pixels], "x": [x[0]], "y": [y[0]], "dw": [x[-1] - x[0]], "dh": [y[-1] - y[0]]}
        update(self._mapper, palette=scale.colours, low=scale.low, high=scale.high)
        update(self._hover, tooltips=list(zip(labels, ["$x{%.5g}", "$y{%.5g}", "@image{%.6g}"], strict=True)))
        label_axes(self.figure, *labels[:2])
        legend = [key(name, colour, "area") for name, colour in zip(regions, scale.colours, strict=False)]
        legend += self.curves.show(curves, marks)
        self.param.update({"legend": legend, "scale": {} if regions else scale.bar(labels[2]), "message": ""} | card)


def _nearest(nodes: NDArray[np.float64]) -> NDArray[np.intp]:
    """For each pixel along an axis, the node that it shows."""
    gaps = np.diff(nodes)
    if nodes.size <= _MOST_PIXELS and np.allclose(gaps, gaps[:1], rtol=1e-6, atol=0):
        return np.arange(nodes.size)
    return np.searchsorted(nodes[:-1] + gaps / 2, _centres(nodes, _MOST_PIXELS))


def _blended(nodes: NDArray[np.float64], values: NDArray[np.floating], count: int) -> NDArray[np.floating]:
    """Linear interpolation along the first axis, onto `count` pixels."""
    share, below = np.modf(np.interp(_centres(nodes, count), nodes, np.arange(nodes.size)))
    low, high = values[below.astype(np.intp)], values[below.astype(np.intp) + 1]
    return low + share[:, None].astype(np.float32) * (high - low)


def _centres(nodes: NDArray[np.float64], count: int) -> NDArray[np.float64]:
    return nodes[0] + (np.arange(count) + 0.5) / count * (nodes[-1] - nodes[0])
