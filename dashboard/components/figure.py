"""A Bokeh figure for the page: HoloViews renders each shape of plot once, and every card gets a copy.

A rendering takes several times as long as a copy, and the first picture needs three.
"""

from functools import cache
from typing import Any, NamedTuple

import holoviews as hv
from bokeh import plotting
from bokeh.model import Model
from bokeh.models import (
    BoxZoomTool,
    ColumnDataSource,
    CustomJS,
    CustomJSTicker,
    CustomJSTickFormatter,
    DataRange1d,
    FixedTicker,
    HoverTool,
    LogAxis,
    NoOverlap,
    Scatter,
    Toolbar,
)

from dashboard.plots.colours import GREY
from dashboard.plots.layers import SPECIMENS, options_of

_FONT = "system-ui, sans-serif"
_USUAL = frozenset({"Lines", "Points", "Marks"})
_TICKS = ("xticks", "yticks")
_FRAME = {
    "sizing_mode": "stretch_both",
    "width": None,
    "height": None,
    "title": None,
    "toolbar_location": None,
    "output_backend": "canvas",  # WebGL is far slower where it runs in software
    "background_fill_color": None,
    "border_fill_color": None,
    "outline_line_color": None,
    "min_border_right": 16,
    "min_border_top": 8,
    "min_border_left": 58,  # room for most tick labels, so that new data seldom needs a new layout
    "lod_threshold": None,
}
_AXIS = {
    "axis_label_text_font": _FONT,
    "axis_label_text_font_size": "13px",
    "axis_label_text_font_style": "normal",
    "major_label_text_font": _FONT,
    "major_label_text_font_size": "12px",
    "major_tick_in": 0,
    "major_tick_out": 4,
    "minor_tick_line_color": None,
}


class Shape(NamedTuple):
    """What cannot be changed in a figure once it has been rendered."""

    groups: frozenset[str]
    options: tuple[tuple[str, Any], ...]
    limited: tuple[bool, ...]
    ticked: tuple[bool, ...]

    @classmethod
    def of(cls, plot: hv.Overlay) -> "Shape":
        options, layers = options_of(plot), plot.values()
        groups = frozenset(layer.group for layer in layers)
        return cls(
            groups | ({"Lines"} if "Image" in groups else _USUAL),
            tuple(
                sorted((name, value) for name, value in options.items() if name not in _TICKS and value is not False)
            ),
            tuple(axis.range != (None, None) for axis in layers[0].kdims),
            tuple(name in options for name in _TICKS),
        )

    def holds(self, other: "Shape") -> bool:
        return self.groups >= other.groups and self[1:] == other[1:]


def figure_for(shape: Shape) -> plotting.figure:
    """Each layer's renderer and data source have the name of its group, in lower case."""
    return _copied(_rendered(shape), {})


@cache
def _rendered(shape: Shape) -> plotting.figure:
    groups, options = [group for group in SPECIMENS if group in shape.groups], dict(shape.options)
    equal_scales = bool(options.pop("data_aspect", None))  # HoloViews would fix the size, where a card's is given
    padding = options.pop("padding", (0.01, 0.04))
    specimens = hv.Overlay([SPECIMENS[group] for group in groups])
    figure = hv.render(specimens.opts(**{"show_legend": False} | options, backend="bokeh"), backend="bokeh")
    figure.update(match_aspect=equal_scales, **_FRAME)
    renderers = dict(zip(groups, figure.renderers, strict=True))
    first = figure.renderers[0]
    for group, renderer in renderers.items():
        renderer.view.filter = first.view.filter  # these two hold no state, and fewer models are quicker to copy
        renderer.data_source.selection_policy = first.data_source.selection_policy
        renderer.update(name=group.lower(), selection_glyph=None, nonselection_glyph=None, muted_glyph=None)
        renderer.data_source.update(name=group.lower(), data={name: [] for name in renderer.data_source.data})

    followed = [renderer for group, renderer in renderers.items() if group not in ("Marks", "Texts")]
    corners = [renderers.get("Image") or _corners(figure)] if any(shape.limited) else []
    figure.x_range, figure.y_range = (
        DataRange1d(renderers=corners if limited else followed, range_padding=0 if limited else 2 * margin)
        for limited, margin in zip(shape.limited, padding, strict=True)
    )
    figure.y_range.flipped = options.get("invert_yaxis", False)
    figure.toolbar = Toolbar(tools=[BoxZoomTool(match_aspect=equal_scales), _hover(renderers)])
    _style_axes(figure, shape.ticked)
    return figure


def _corners(figure: plotting.figure) -> Model:
    """Two unseen points for an axis with limits to follow. Fixed ends would undo a zoom, and not keep equal scales."""
    source = ColumnDataSource({"x": [], "y": []}, name="corners")
    return figure.add_glyph(source, Scatter(x="x", y="y", fill_color=None, line_color=None), name="corners")


def _hover(renderers: dict[str, Model]) -> HoverTool:
    if "Image" in renderers:
        return HoverTool(renderers=[renderers["Image"]], formatters=dict.fromkeys(["$x", "$y", "@image"], "printf"))
    return HoverTool(
        renderers=[renderers["Lines"], renderers["Points"]],
        tooltips="<b>@label</b> ($snap_x{%.6g}, $snap_y{%.6g})",
        formatters={"$snap_x": "printf", "$snap_y": "printf"},
        line_policy="nearest",
    )


def _style_axes(figure: plotting.figure, ticked: tuple[bool, ...]) -> None:
    """The style sheet recolours them for each theme."""
    # A box that was zoomed into means nothing once an axis shows another quantity.
    unzoom = CustomJS(args={"plot": figure}, code="if (plot.x_range.have_updated_interactively) plot.reset.emit()")
    for axis, fixed in zip((figure.below[0], figure.left[0]), ticked, strict=True):
        log = isinstance(axis, LogAxis)
        axis.update(formatter=CustomJSTickFormatter(code=f"return lab.tickLabel(tick, ticks, {int(log)})"), **_AXIS)
        axis.js_on_change("axis_label", unzoom)
        if fixed:
            axis.ticker = FixedTicker()
        elif log:
            axis.ticker = CustomJSTicker(major_code="return lab.logTicks(cb_data.start, cb_data.end)")
        elif axis is figure.below[0]:
            axis.ticker.desired_num_ticks = 5
    figure.below[0].major_label_policy = NoOverlap(min_distance=6)
    figure.center = [grid for grid in figure.grid if grid.grid_line_color and not (grid.dimension and ticked[1])]
    for grid in figure.center:
        grid.update(ticker=None, grid_line_color=GREY, grid_line_alpha=0.16)


@cache
def _properties(model: Model) -> dict[str, Any]:
    given = model.properties_with_values(include_defaults=False)
    return {name: value for name, value in given.items() if name != "tags" and not model.lookup(name).property.readonly}


def _copied(value: Any, copies: dict[Model, Model]) -> Any:
    """With a new model for each that it refers to. Bokeh's own `clone` would share them."""
    if isinstance(value, Model):
        if value not in copies:
            copies[value] = copy = Model.__new__(type(value))
            Model.__init__(copy, **_copied(_properties(value), copies))
        return copies[value]
    if isinstance(value, dict):
        return {key: _copied(item, copies) for key, item in value.items()}
    return [_copied(item, copies) for item in value] if isinstance(value, list) else value
