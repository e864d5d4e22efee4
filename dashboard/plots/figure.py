"""A Bokeh figure in the page's style. The style sheet recolours its axes for each theme."""

from typing import Any

import numpy as np
from bokeh import plotting
from bokeh.model import Model
from bokeh.models import (
    BoxZoomTool,
    ContinuousAxis,
    CustomJS,
    CustomJSTicker,
    CustomJSTickFormatter,
    DataRange1d,
    LogAxis,
    NoOverlap,
)
from numpy.typing import ArrayLike, NDArray

from dashboard.plots.colours import GREY

_FONT = "system-ui, sans-serif"
_LARGEST = 1e30


def figure(x_label: str = "", y_label: str = "", **options: Any) -> plotting.figure:
    """Fills its card. Drag zooms into a box, and the card has buttons to reset the view and to save it."""
    defaults = {
        "sizing_mode": "stretch_both",
        "tools": [BoxZoomTool()],
        "title": None,
        "toolbar_location": None,
        "background_fill_color": None,
        "border_fill_color": None,
        "outline_line_color": None,
        "min_border_right": 16,
        "min_border_top": 8,
        "min_border_left": 58,  # room for most tick labels, so that new data seldom needs a new layout
        "lod_threshold": None,
        "x_range": DataRange1d(range_padding=0.02, only_visible=True),
        "y_range": DataRange1d(range_padding=0.08, only_visible=True),
    }
    plot = plotting.figure(**(defaults | options))
    # A box that was zoomed into means nothing once an axis shows another quantity.
    unzoom = CustomJS(args={"plot": plot}, code="if (plot.x_range.have_updated_interactively) plot.reset.emit()")
    for axis, label in ((plot.xaxis, x_label), (plot.yaxis, y_label)):
        for part in axis:
            part.update(
                axis_label=label,
                axis_label_text_font=_FONT,
                axis_label_text_font_size="13px",
                axis_label_text_font_style="normal",
                major_label_text_font=_FONT,
                major_label_text_font_size="12px",
                major_tick_in=0,
                major_tick_out=4,
                minor_tick_line_color=None,
            )
            part.js_on_change("axis_label", unzoom)
            if log := isinstance(part, LogAxis):
                part.ticker = CustomJSTicker(major_code="return lab.logTicks(cb_data.start, cb_data.end)")
            elif isinstance(part, ContinuousAxis) and part is plot.below[0]:
                part.ticker.desired_num_ticks = 5
            if isinstance(part, ContinuousAxis):
                part.formatter = CustomJSTickFormatter(code=f"return lab.tickLabel(tick, ticks, {int(log)})")
    plot.below[0].major_label_policy = NoOverlap(min_distance=6)
    plot.grid.grid_line_color = GREY
    plot.grid.grid_line_alpha = 0.16
    return plot


def label_axes(plot: plotting.figure, x_label: str, y_label: str) -> None:
    update(plot.below[0], axis_label=x_label)
    update(plot.left[0], axis_label=y_label)


def update(model: Model, **values: Any) -> None:
    """Sets only what has changed: Bokeh validates a value before it compares it, which is slow for a palette."""
    model.update(**{name: value for name, value in values.items() if getattr(model, name) != value})


def single(values: ArrayLike) -> NDArray[np.float32]:
    """Half the bytes to send. What cannot be drawn becomes NaN, which leaves a gap."""
    array = np.asarray(values, dtype=float)
    return np.ascontiguousarray(np.where(np.abs(array) < _LARGEST, array, np.nan), dtype=np.float32)


def thinned(count: int, most: int) -> NDArray[np.intp]:
    """At most `most` evenly spread indices into `count` things, the first and last among them."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(np.intp)
