"""A card of curves and points."""

from collections.abc import Sequence
from typing import Any

from dashboard.components.layout import Card
from dashboard.plots.curves import Curve, Curves, Mark
from dashboard.plots.figure import figure, label_axes


class LinePlot(Card):
    """Its axes follow the data, both outwards and inwards. `figure` is the Bokeh figure, for anything more."""

    def __init__(
        self, title: str, x_label: str = "", y_label: str = "", log_x: bool = False, log_y: bool = False, **card: Any
    ) -> None:
        types = {"x_axis_type": "log" if log_x else "linear", "y_axis_type": "log" if log_y else "linear"}
        plot = figure(x_label, y_label, **types)
        curves = Curves(plot, log_x, log_y)
        plot.x_range.renderers = plot.y_range.renderers = curves.renderers
        super().__init__(plot, title=title, **card)
        self.figure, self.curves = plot, curves

    def show(
        self,
        curves: Sequence[Curve],
        marks: Sequence[Mark] = (),
        labels: tuple[str, str] | None = None,
        if_empty: str = "None of these values can be drawn on these axes.",
        **card: Any,
    ) -> None:
        """`labels` renames the axes, `if_empty` stands in for a blank plot, and `card` sets the `title` or `note`."""
        if labels:
            label_axes(self.figure, *labels)
        legend = self.curves.show(curves, marks)
        self.param.update({"legend": legend, "message": if_empty if self.curves.empty else ""} | card)
