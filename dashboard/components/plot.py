"""Cards that show the HoloViews plots of `dashboard.plots`."""

from collections.abc import Sequence
from typing import Any

import holoviews as hv
import numpy as np

from dashboard.batching import assign
from dashboard.components.figure import Shape
from dashboard.components.layout import Card
from dashboard.components.updater import LiveFigure
from dashboard.plots.colours import ColourScale, key
from dashboard.plots.curves import DASHES, Curve, Mark, curve_plot
from dashboard.plots.heat_map import heat_map
from dashboard.plots.layers import options_of
from dashboard.plots.sampled import Sampled

_STROKES = {pattern: name for name, pattern in DASHES.items()}
_NOTHING = "None of these values can be drawn on these axes."


class Plot(Card):
    """Its figure is made when it is first drawn, or at once if it is told what the plot will be `like`."""

    def __init__(self, title: str, like: hv.Overlay | None = None, **card: Any) -> None:
        live = None if like is None else LiveFigure(Shape.of(like))
        super().__init__(*([live.figure] if live else []), title=title, **card)
        self._live = live
        self.plot: hv.Overlay | None = None

    def draw(self, plot: hv.Overlay, if_empty: str = _NOTHING, **card: Any) -> None:
        """`if_empty` stands in for a blank plot, and `card` sets the `title` or `note`."""
        shape = Shape.of(plot)
        if self._live is None or not self._live.shape.holds(shape):
            self._live = LiveFigure(shape)
            card["body"] = [self._live.figure]
        self._live.write(plot)
        self.plot = plot
        empty = all(layer.group == "Marks" or not len(layer.data) for layer in plot.values())
        assign(self, **{"legend": _legend(plot), "scale": _bar(plot), "message": if_empty if empty else ""} | card)

    def data(self, layer: str = "lines") -> dict[str, Any]:
        """The columns that the browser has for a layer."""
        return dict(self._live.renderers[layer].data_source.data) if self._live else {}


class LinePlot(Plot):
    """For a plot too plain to need a function of its own. Its axes follow the data, both outwards and inwards."""

    def __init__(
        self, title: str, x_label: str = "", y_label: str = "", log_x: bool = False, log_y: bool = False, **card: Any
    ) -> None:
        super().__init__(title, **card)
        self._labels, self._log = (x_label, y_label), {"logx": log_x, "logy": log_y}

    def show(
        self,
        curves: Sequence[Curve],
        marks: Sequence[Mark] = (),
        labels: tuple[str, str] | None = None,
        if_empty: str = _NOTHING,
        **card: Any,
    ) -> None:
        """`labels` renames the axes."""
        self._labels = labels or self._labels
        self.draw(curve_plot(curves, marks, self._labels, **self._log), if_empty, **card)  # type: ignore[arg-type]


class HeatMap(Plot):
    def show(
        self,
        sampled: Sampled,
        curves: Sequence[Curve] = (),
        marks: Sequence[Mark] = (),
        smooth: bool = False,
        regions: Sequence[str] = (),
        **card: Any,
    ) -> None:
        self.draw(heat_map(sampled, curves, marks, smooth, regions), **card)


def usual_cards() -> list[Plot]:
    """A card of each common shape, for a server to draw once so that no visitor waits for HoloViews to render it."""
    x = np.array([1.0, 2.0])
    sampled = Sampled(x, x, np.eye(2), ("x", "y", "z"), ColourScale.over(x))
    plots = [curve_plot([Curve("", x, x)], logx=across, logy=up) for across in (False, True) for up in (False, True)]
    plots += [heat_map(sampled), heat_map(sampled, regions=["one"])]
    ticks, limits = ((1, "one"),), (1.0, 2.0)
    fixed: list[dict[str, Any]] = [{"x_limits": limits}, {"x_limits": limits, "xticks": ticks}, {"yticks": ticks}]
    plots += [curve_plot([Curve("", x, x)], **options) for options in fixed]  # a chain's, and a grid's nodes
    cards = [Plot("") for _ in plots]
    for card, plot in zip(cards, plots, strict=True):
        card.draw(plot)
    return cards


def _legend(plot: hv.Overlay) -> list[dict[str, str]]:
    """The page writes legends itself, above the plot, where they cover nothing and follow the theme."""
    entries = {}
    for layer in plot.values():
        if "color" not in layer.vdims:
            continue
        rows = layer.data
        if not isinstance(rows, list):
            firsts = sorted(np.unique(rows["label"], return_index=True)[1])
            rows = [{name: values[row] for name, values in layer.data.items()} for row in firsts]
        for row in rows:
            stroke = _STROKES.get(row.get("line_dash", ""), "solid")
            style = "area" if row.get("fill_alpha") else "points" if "size" in row else stroke
            entries[str(row["label"])] = key(str(row["label"]), str(row["color"]), style)
    return [entry for label, entry in entries.items() if label]


def _bar(plot: hv.Overlay) -> dict[str, Any]:
    image = plot.values()[0]
    if not isinstance(image, hv.Image) or not options_of(image)["colorbar"]:
        return {}
    colour = image.vdims[0]
    return ColourScale(tuple(options_of(image, "style")["cmap"]), *colour.range).bar(colour.label.strip())
