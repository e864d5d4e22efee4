"""The flat plots of the Sparse grid tab, with their titles and notes."""

import math
from collections.abc import Sequence

from dashboard.components.plot import Plot
from dashboard.formatting import duration, number, price
from dashboard.plots import sparse as plots
from dashboard.plots.colours import ORANGE
from dashboard.readings.combining import FINEST_IN_UNION, Ladder, Rung, Terms, crossings, summing_order, union_of_nodes
from dashboard.tabs.sparse.tiles import FINEST_DRAWN, name_of
from engine.api.scenarios import Setup

_FINEST_OVER_A_MAP = 6


class SumCards:
    """One term, the sum up to it, and that sum at the start point."""

    def __init__(self) -> None:
        self.all = [Plot(title, span=4, tall=0.72) for title in ("One grid", "The sum", "Y₀ as the sum builds up")]
        self.term, self.sum, self.start = self.all

    def blank(self, message: str) -> None:
        self.term.title, self.sum.title = "One grid", "The sum"
        for card in self.all:
            card.param.update(message=message, note="")

    def show(self, setup: Setup, plane: tuple[int, int], terms: Terms, term: int, errors: bool) -> None:
        levels, weights, sums = summing_order(setup)[term - 1], terms.coefficients, terms.sums
        labels, weight = [setup.grid_labels[axis] for axis in plane], f"{weights[term - 1]:+d}".replace("-", "−")
        self.term.draw(
            plots.term_map(terms, term, crossings(setup, plane, levels, _FINEST_OVER_A_MAP), labels, errors),
            title=f"Grid {name_of(levels)}",
            note=f"Contributes {weight} × {price(terms.starts[term - 1])} to Y₀, and took "
            f"{duration(terms.seconds[term - 1])}.",
        )
        self.sum.draw(
            plots.sum_map(terms, term, labels, errors),
            title="The sum" if term == len(weights) else f"Sum to {term}",
            note=f"Y₀ = {price(sums[term - 1])}; the coefficients add up to {weights[:term].sum()}.",
        )
        self.start.draw(plots.waterfall(weights, sums, term), note=f"The last bar ends at {price(sums[-1])}.")


def show_nodes(union: Plot, full: Plot, setup: Setup, plane: tuple[int, int]) -> None:
    labels, finest = [setup.grid_labels[axis] for axis in plane], tuple(map(max, zip(*setup.components, strict=True)))
    points = union_of_nodes(setup, plane)
    if (top := max(finest[axis] for axis in plane)) > FINEST_IN_UNION:
        note = f"Drawn up to level {FINEST_IN_UNION} along each axis."
    elif len(finest) > 2:
        note = f"Seen along the other axes, they fall on {len(points):,} places."
    else:
        note = f"The grids overlap, so these are {len(points):,} different places."
    union.draw(plots.node_cloud(points, labels), title=f"All the grids together: {setup.points:,} nodes", note=note)
    count = math.prod(setup.shape)
    note = f"{name_of(finest)}, which is {number(count / setup.points, 3)} times the sparse grid's."
    note += f" Drawn up to level {FINEST_DRAWN} along each axis." if top > FINEST_DRAWN else ""
    cloud = plots.node_cloud(crossings(setup, plane, finest, FINEST_DRAWN), labels, ORANGE)
    full.draw(cloud, title=f"The full grid: {count:,} nodes", note=note)


class LevelCards:
    def __init__(self) -> None:
        self.all = [Plot(title, span=4, tall=0.9) for title in ("Nodes by level", "Time by level", "Error by level")]

    def show_nodes(self, ladder: Ladder) -> None:
        note = "The full grid is as fine as the sparse one along every axis."
        self.all[0].draw(plots.nodes_by_level(ladder), note=note)

    def show_rungs(self, ladder: Ladder, rungs: Sequence[Rung]) -> None:
        full = sum(rung.full for rung in rungs)
        left_out = " Costlier full grids are left out." if 0 < full < len(ladder.levels) else ""
        notes = {
            "seconds": f"Added up over the grids, as on one core.{left_out}",
            "error": f"Against sparse level {ladder.reference.method['level']}, with the same ends and time steps.",
        }
        for card, (quantity, note) in zip(self.all[1:], notes.items(), strict=True):
            card.draw(plots.rungs_by_level(ladder, rungs, quantity), note=note)

    def blank(self, message: str) -> None:
        for card in self.all[1:]:
            card.param.update(message=message, note="")
