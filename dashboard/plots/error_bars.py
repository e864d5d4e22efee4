"""The parts of an error as bars on a logarithmic axis."""

import math
from collections.abc import Sequence
from typing import Any

from bokeh.core.properties import value
from bokeh.models import ColumnDataSource, FactorRange, HBar, Range1d, Text

from dashboard.components.layout import Card
from dashboard.formatting import small
from dashboard.plots.colours import BLUE, GREY, RED, key
from dashboard.plots.figure import figure

_DECADES = 9


class ErrorBars(Card):
    def __init__(self, title: str, names: Sequence[str], **card: Any) -> None:
        extent = Range1d(1e-9, 1.0)
        plot = figure("Size of the error in Y₀", x_axis_type="log", x_range=extent, y_range=FactorRange(*names[::-1]))
        plot.ygrid.visible = False
        source = ColumnDataSource(
            {name: [] for name in ("name", "value", "left", "right", "colour", "text")}, name="bars"
        )
        plot.add_glyph(
            source, HBar(y="name", left="left", right="right", height=0.56, fill_color="colour", line_color=None)
        )
        lettering = {"text_font": value("sans-serif"), "text_font_size": "14px", "text_font_style": "bold"}
        plot.add_glyph(
            source,
            Text(x="right", y="name", text="text", x_offset=8, text_baseline="middle", text_color=GREY, **lettering),
        )
        super().__init__(plot, title=title, **card)
        self._extent, self._source = extent, source

    def show(self, parts: dict[str, float], **card: Any) -> None:
        sizes = [abs(part) if math.isfinite(part) else 0.0 for part in parts.values()]
        top = math.ceil(math.log10(max(sizes) or 1.0))
        start, end = 10.0 ** (top - _DECADES), 10.0 ** (top + 1.6)
        self._extent.update(start=start, end=end, reset_start=start, reset_end=end)
        self._source.data = {
            "name": list(parts),
            "value": list(parts.values()),
            "left": [start] * len(parts),
            "right": [max(size, start) for size in sizes],
            "colour": [RED if size == max(sizes) else BLUE for size in sizes],
            "text": [small(part) for part in parts.values()],
        }
        self.param.update({"message": "", "legend": [key("the largest", RED, "area")]} | card)
