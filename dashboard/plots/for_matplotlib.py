"""A plot's looks in the words of HoloViews' matplotlib backend, which is how a figure gets into a paper."""

from functools import cache, partial
from importlib import import_module
from importlib.util import find_spec
from typing import Any

import holoviews as hv

from dashboard.plots.layers import options_of, shown_name

_MARKERS = {"square": "s", "x": "x", "diamond": "D", "triangle": "^", "inverted_triangle": "v"}
_SHARED = ("logx", "logy", "invert_yaxis", "show_grid", "colorbar", "apply_ranges", "show_legend", "data_aspect")
_POINTS = 0.72  # to a pixel


@cache
def is_available() -> bool:
    """Loads the backend without choosing it. HoloViews takes no options for one that is not loaded."""
    return find_spec("matplotlib") is not None and bool(import_module("holoviews.plotting.mpl"))


def restyled(element: hv.Element, keys: list[hv.Dimension]) -> hv.Element:
    """With the options that it has for Bokeh, for matplotlib too."""
    given, artist = options_of(element, "style"), {}
    options = frame(options_of(element)) | {"xlabel": _as_text(keys[0].label), "ylabel": _as_text(keys[1].label)}
    if isinstance(element, hv.Image):
        options["cmap"] = given["cmap"]
    elif isinstance(element, hv.Polygons):
        fill, edge = (f"{given['color'][:7]}{round(255 * _opacity(given, part)):02x}" for part in ("fill", "line"))
        artist = {"facecolor": fill, "edgecolor": edge}
    elif isinstance(element, hv.Scatter | hv.Points):
        options |= {"s": (_POINTS * given.get("size", 4)) ** 2, "marker": _MARKERS.get(given.get("marker", ""), "o")}
        options |= {"color": given.get("color") or given["fill_color"]}
    elif "line_width" in given:
        dashes = given["line_dash"]
        style = dashes if dashes == "solid" else "dotted" if dashes.startswith("2") else "dashed"
        options |= {"color": given["color"], "linewidth": _POINTS * given["line_width"], "linestyle": style}
        artist = {"solid_capstyle": "butt"}
    # Asked for a legend, this backend takes a label such as Y for the values of the dimension of that name.
    options |= {"show_legend": False} if element.label in element else {}
    return element.opts(**options, hooks=[partial(_finish_element, artist)], backend="matplotlib")


def frame(given: dict[str, Any]) -> dict[str, Any]:
    """The title, the size and the axes."""
    options = {name: given[name] for name in _SHARED if name in given}
    if "title" in given:
        options["title"] = _as_text(given["title"])
    if "width" in given:
        options |= {"aspect": given["width"] / given["height"], "fig_inches": given["width"] / 100}
    for name in {"xticks", "yticks"} & given.keys():
        options[name] = [(place, _as_text(text)) for place, text in given[name]]
    return options


def legend(elements: list[hv.Element]) -> dict[str, Any]:
    beside = not isinstance(elements[0], hv.Image)  # whose colour bar stands there
    return {"hooks": [partial(_write_legend, beside)]}


def _write_legend(beside: bool, plot: Any, _overlay: hv.Overlay) -> None:
    """HoloViews' own has no vertical lines, typesets what is between dollar signs, and drops a name such as _x."""
    entries: dict[str, Any] = {}
    for part in plot.subplots.values():
        artist = part.handles.get("artist") or next(iter(part.handles.get("annotations", ())), None)
        if (label := part.hmap.last.label) and artist is not None:
            entries.setdefault(label, artist)
    plot.handles["axis"].tick_params(which="minor", labelbottom=False)  # which overlap on a short logarithmic axis
    if entries and plot.show_legend:
        place = {"loc": "upper left", "bbox_to_anchor": (1.02, 1)} if beside else {"loc": "upper right"}
        key = plot.handles["axis"].legend(list(entries.values()), [" "] * len(entries), **place)
        for text, label in zip(key.get_texts(), entries, strict=True):
            text.set_text(_as_text(label))
        plot.handles["bbox_extra_artists"].append(key)


def _as_text(text: str) -> str:
    return shown_name(text).replace("$", r"\$")


def _opacity(given: dict[str, Any], part: str) -> float:
    return float(given[f"{part}_alpha"]) * int(given["color"][7:] or "ff", 16) / 255


def _finish_element(looks: dict[str, Any], plot: Any, _element: hv.Element) -> None:
    """What the backend has no option for."""
    plot.show_legend = True
    plot.handles["axis"].set_axisbelow(True)
    if "artist" in plot.handles:
        plot.handles["artist"].set(**looks)
