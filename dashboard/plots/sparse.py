"""The plots of the Sparse grid tab."""

import math
from collections.abc import Sequence

import numpy as np
from bokeh.models import ColumnDataSource, Scatter

from dashboard.components.layout import Card
from dashboard.formatting import duration, number, price
from dashboard.plots.colours import BLUE, GREEN, GREY, ORANGE, RED, ColourScale
from dashboard.plots.components import FINEST_DRAWN, name_of, nodes_at
from dashboard.plots.curves import Curve
from dashboard.plots.figure import figure, label_axes, single
from dashboard.plots.heat_map import HeatMap
from dashboard.plots.line_plot import LinePlot
from dashboard.plots.sampled import Sampled
from dashboard.readings.combining import Ladder, Rung, Terms, summing_order
from engine.api.numerics import Array, Levels
from engine.api.scenarios import Setup

_FINEST_IN_UNION = 9
_FINEST_OVER_A_MAP = 6


def _crossings(setup: Setup, plane: tuple[int, int], levels: Levels, finest: int) -> Array:
    x, y = np.meshgrid(*(nodes_at(setup, axis, min(levels[axis], finest)) for axis in plane))
    return np.column_stack([x.ravel(), y.ravel()])


class SumCards:
    """One term, the sum up to it, and that sum at the start point."""

    def __init__(self) -> None:
        self.term, self.sum = HeatMap("One grid", span=4, tall=0.72), HeatMap("The sum", span=4, tall=0.72)
        self.start = LinePlot("Y₀ as the sum builds up", "grids summed", "Y₀", span=4, tall=0.72)
        self.all = [self.term, self.sum, self.start]
        self._nodes = ColumnDataSource({"x": [], "y": []}, name="nodes")
        dots = Scatter(x="x", y="y", size=3, fill_color="white", line_color="#18212f", line_width=0.5)
        self.term.figure.add_glyph(self._nodes, dots)

    def blank(self, message: str) -> None:
        self.term.title, self.sum.title = "One grid", "The sum"
        for card in self.all:
            card.param.update(message=message, note="")

    def show(self, setup: Setup, plane: tuple[int, int], terms: Terms, term: int, errors: bool) -> None:
        """With `errors`, each grid is shown less the whole combination."""
        levels, weights = summing_order(setup)[term - 1], terms.coefficients
        with np.errstate(all="ignore"):
            planes = terms.planes - np.tensordot(weights, terms.planes, 1) if errors else terms.planes
            own, total = planes[term - 1], np.tensordot(weights[:term], planes[:term], 1)
            sums = np.cumsum(weights * terms.starts)
        across, up = (setup.grid_labels[axis] for axis in plane)
        labels = (across, up, "error" if errors else "Y")
        weight = f"{weights[term - 1]:+d}".replace("-", "−")
        nodes = single(_crossings(setup, plane, levels, _FINEST_OVER_A_MAP))
        self._nodes.data = {"x": nodes[:, 0].copy(), "y": nodes[:, 1].copy()}
        self.term.show(
            Sampled(terms.x, terms.y, own, labels, ColourScale.over(own, errors)),
            smooth=True,
            title=f"Grid {name_of(levels)}",
            note=f"Contributes {weight} × {price(terms.starts[term - 1])} to Y₀, and took "
            f"{duration(terms.seconds[term - 1])}.",
        )
        whole = term == len(weights)
        # The finished sum's errors are rounding, which a scale of their own would blow up into a pattern.
        scale = ColourScale.over(own if errors and whole else total, errors)
        self.sum.show(
            Sampled(terms.x, terms.y, total, labels, scale),
            smooth=True,
            title="The sum" if whole else f"Sum to {term}",
            note=f"Y₀ = {price(sums[term - 1])}; the coefficients add up to {weights[:term].sum()}.",
        )
        self.start.show(_waterfall(weights, sums, term), note=f"The last bar ends at {price(sums[-1])}.")


def _waterfall(weights: Array, sums: Array, term: int) -> list[Curve]:
    places, before = np.arange(1, len(sums) + 1), np.append(0.0, sums[:-1])
    width = min(14.0, max(1.0, 150 / len(sums)))
    curves = [Curve("", [0.4, len(sums) + 0.6], [sums[-1]] * 2, GREEN, "dashed", 1.5)]
    reached = places <= term
    for rows, colour in ((reached & (weights > 0), BLUE), (reached & (weights < 0), RED), (~reached, GREY + "50")):
        bars = np.column_stack([before[rows], sums[rows], np.full(rows.sum(), np.nan)]).ravel()
        curves += [Curve("", np.repeat(places[rows], 3), bars, colour, width=width)] if rows.any() else []
    return [*curves, Curve("", [term], [sums[term - 1]], GREEN, "points", size=9)]


class NodeCloud(Card):
    def __init__(self, title: str, colour: str) -> None:
        plot, source = figure(), ColumnDataSource({"x": [], "y": []}, name="nodes")
        dots = Scatter(x="x", y="y", fill_color=colour, line_color=None)
        plot.add_glyph(source, dots)
        plot.grid.visible = False
        super().__init__(plot, title=title, tall=0.9)
        self._plot, self._source, self._dots = plot, source, dots

    def show(self, points: Array, labels: Sequence[str], title: str, note: str) -> None:
        self._source.data = {"x": single(points[:, 0]), "y": single(points[:, 1])}
        self._dots.size = min(6.0, max(1.5, 130 / math.sqrt(len(points))))
        label_axes(self._plot, *labels)
        self.param.update(title=title, note=note)


def show_nodes(union: NodeCloud, full: NodeCloud, setup: Setup, plane: tuple[int, int]) -> None:
    labels, finest = [setup.grid_labels[axis] for axis in plane], tuple(map(max, zip(*setup.components, strict=True)))
    shadows = {tuple(levels[axis] for axis in plane): levels for levels in setup.components}
    points = np.unique(np.vstack([_crossings(setup, plane, one, _FINEST_IN_UNION) for one in shadows.values()]), axis=0)
    if (top := max(finest[axis] for axis in plane)) > _FINEST_IN_UNION:
        note = f"Drawn up to level {_FINEST_IN_UNION} along each axis."
    elif len(finest) > 2:
        note = f"Seen along the other axes, they fall on {len(points):,} places."
    else:
        note = f"The grids overlap, so these are {len(points):,} different places."
    union.show(points, labels, f"All the grids together: {setup.points:,} nodes", note)
    count = math.prod(map(len, setup.axes))
    note = f"{name_of(finest)}, which is {number(count / setup.points, 3)} times the sparse grid's."
    note += f" Drawn up to level {FINEST_DRAWN} along each axis." if top > FINEST_DRAWN else ""
    full.show(_crossings(setup, plane, finest, FINEST_DRAWN), labels, f"The full grid: {count:,} nodes", note)


class LevelCards:
    def __init__(self) -> None:
        names = (("Nodes by level", "nodes"), ("Time by level", "seconds"), ("Error by level", "error in Y₀"))
        self.all = [LinePlot(title, "level", label, log_y=True, span=4, tall=0.9) for title, label in names]
        for card in self.all:
            card.figure.xaxis.ticker.min_interval = 1
            card.figure.x_range.range_padding = 0.1

    def show_nodes(self, ladder: Ladder) -> None:
        curves = [
            _curve(full, ladder.levels, [ladder.nodes(level, full) for level in ladder.levels])
            for full in (True, False)
        ]
        self.all[0].show(curves, note="The full grid is as fine as the sparse one along every axis.")

    def show_rungs(self, ladder: Ladder, rungs: Sequence[Rung]) -> None:
        series = {full: [rung for rung in rungs if rung.full == full] for full in (True, False)}
        left_out = " Costlier full grids are left out." if 0 < len(series[True]) < len(ladder.levels) else ""
        notes = {
            "seconds": f"Added up over the grids, as on one core.{left_out}",
            "error": f"Against sparse level {ladder.reference.method['level']}, with the same ends and time steps.",
        }
        for card, (quantity, note) in zip(self.all[1:], notes.items(), strict=True):
            curves = [
                _curve(full, [rung.level for rung in own], [getattr(rung, quantity) for rung in own])
                for full, own in series.items()
                if own
            ]
            card.show(curves, note=note)

    def blank(self, message: str) -> None:
        for card in self.all[1:]:
            card.param.update(message=message, note="")


def _curve(full: bool, levels: Sequence[int], values: Sequence[float]) -> Curve:
    return Curve("full" if full else "sparse", list(levels), values, ORANGE if full else BLUE, "joined")
