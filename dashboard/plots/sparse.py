"""A sparse grid: its nodes, its components and their sum, and what each level costs."""

import math
from collections.abc import Sequence

import holoviews as hv
import numpy as np

from dashboard.plots.colours import BLUE, GREEN, GREY, ORANGE, RED, ColourScale
from dashboard.plots.curves import Curve, curve_plot
from dashboard.plots.heat_map import heat_map, image_of
from dashboard.plots.layers import axes, layer, overlay
from dashboard.plots.sampled import Sampled, single
from dashboard.readings.combining import Ladder, Rung, Terms
from engine.api.numerics import Array

_BY_LEVEL = {"seconds": "seconds", "error": "error in Y₀"}


def _nodes(points: Array, keys: list[hv.Dimension], **style: object) -> hv.Element:
    return layer("Nodes", {"x": single(points[:, 0]), "y": single(points[:, 1])}, keys, **style)


def node_cloud(points: Array, labels: Sequence[str], colour: str = BLUE) -> hv.Overlay:
    size = round(min(6.0, max(1.5, 130 / math.sqrt(len(points)))), 1)
    return overlay([_nodes(points, axes(labels), fill_color=colour, line_color=None, size=size)], show_grid=False)


def _planes(terms: Terms, errors: bool) -> Array:
    with np.errstate(all="ignore"):
        return terms.planes - np.tensordot(terms.coefficients, terms.planes, 1) if errors else terms.planes


def _sampled(terms: Terms, values: Array, scale: ColourScale, labels: Sequence[str], errors: bool) -> Sampled:
    return Sampled(terms.x, terms.y, values, (labels[0], labels[1], "error" if errors else "Y"), scale)


def term_map(terms: Terms, term: int, nodes: Array, labels: Sequence[str], errors: bool) -> hv.Overlay:
    """One component under its nodes. With `errors`, less the whole combination."""
    own = _planes(terms, errors)[term - 1]
    image = image_of(_sampled(terms, own, ColourScale.over(own, errors), labels, errors), smooth=True)
    dots = _nodes(nodes, image.kdims, size=3, fill_color="white", line_color="#18212f", line_width=0.5)
    return overlay([image, dots], show_grid=False)


def sum_map(terms: Terms, term: int, labels: Sequence[str], errors: bool) -> hv.Overlay:
    planes = _planes(terms, errors)
    with np.errstate(all="ignore"):
        total = np.tensordot(terms.coefficients[:term], planes[:term], 1)
    # The finished sum's errors are rounding, which a scale of their own would blow up into a pattern.
    scale = ColourScale.over(planes[-1] if errors and term == len(planes) else total, errors)
    return heat_map(_sampled(terms, total, scale, labels, errors), smooth=True)


def waterfall(weights: Array, sums: Array, term: int) -> hv.Overlay:
    """Y₀ as the sum builds up, from the components' coefficients and its value after each."""
    places, before = np.arange(1, len(sums) + 1), np.append(0.0, sums[:-1])
    width = min(14.0, max(1.0, 150 / len(sums)))
    curves = [Curve("", [0.4, len(sums) + 0.6], [sums[-1]] * 2, GREEN, "dashed", 1.5)]
    reached = places <= term
    for rows, colour in ((reached & (weights > 0), BLUE), (reached & (weights < 0), RED), (~reached, GREY + "50")):
        bars = np.column_stack([before[rows], sums[rows], np.full(rows.sum(), np.nan)]).ravel()
        curves.append(Curve("", np.repeat(places[rows], 3), bars, colour, width=width))
    curves.append(Curve("", [term], [sums[term - 1]], GREEN, "points", size=9))
    return curve_plot(curves, (), ("grids summed", "Y₀"))


def nodes_by_level(ladder: Ladder) -> hv.Overlay:
    counts = {full: {level: ladder.nodes(level, full) for level in ladder.levels} for full in (True, False)}
    return _by_level(ladder, counts, "nodes")


def rungs_by_level(ladder: Ladder, rungs: Sequence[Rung], quantity: str) -> hv.Overlay:
    """`quantity` is `seconds` or `error`."""
    values = {full: {r.level: getattr(r, quantity) for r in rungs if r.full == full} for full in (True, False)}
    return _by_level(ladder, values, _BY_LEVEL[quantity])


def _by_level(ladder: Ladder, values: dict[bool, dict[int, int]], up: str) -> hv.Overlay:
    curves = [
        Curve("full" if full else "sparse", list(own), list(own.values()), ORANGE if full else BLUE, "joined")
        for full, own in values.items()
    ]
    ticks = tuple((level, str(level)) for level in ladder.levels)
    return curve_plot(curves, (), ("level", up), logy=True, xticks=ticks, padding=(0.05, 0.04))
