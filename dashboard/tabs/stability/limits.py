"""How the nodes and their concentration move an explicit method's limit."""

import numpy as np

from dashboard.components.layout import OneRow
from dashboard.components.plot import Plot
from dashboard.controls.options import Controls
from dashboard.plots.stability import limit_by_nodes, limit_by_spread
from dashboard.tabs.stability.options import StabilityOptions
from dashboard.views.study import Study, View
from engine.api.numerics import ends
from engine.api.studies import LimitPoint, gathered, limits, spread_of

_NODES = {1: (21, 51, 101, 201, 501, 1001, 2001), 2: (13, 21, 33, 61, 101)}


class Limits(View):
    def __init__(self, tab: StabilityOptions) -> None:
        self._tab = tab
        self._by_nodes, self._by_g = Plot("The limit against nodes"), Plot("The limit against g")
        self.studies = [Study(tab, "This sweep", card) for card in (self._by_nodes, self._by_g)]
        bars = [study.bar for study in self.studies]
        self.board = OneRow(Controls(tab, ["explicit"]), *bars, self._by_nodes, self._by_g)

    def refresh(self) -> None:
        setup, explicit = self._tab.setup, self._tab.explicit
        counts, own = _NODES[len(setup.at)], spread_of(gathered(setup))
        assert own is not None
        # The paper's three spreads, scaled to the length of this problem's axis.
        widest = float(f"{np.ptp(ends(setup.axis_maps[0])) / 4:.1g}")
        spreads = [None, widest, widest / 10, widest / 100]
        by_nodes, by_g = self.studies
        seconds = 0.3 if len(setup.at) == 1 else 1.0

        def draw_nodes(points: list[LimitPoint]) -> None:
            note = "Twice the nodes ask for about four times the steps, since the fastest rate grows like σ²/δx²."
            self._by_nodes.draw(limit_by_nodes(points), note=note)

        def draw_g(points: list[LimitPoint]) -> None:
            self._by_g.draw(
                limit_by_spread(points, explicit, own),
                note=f"With {points[0].nodes:,} nodes on the first axis. An exponential integrator has no such limit.",
            )

        if by_nodes.outdated(setup, explicit):
            grids = [(nodes, g) for nodes in counts for g in spreads]
            by_nodes.stream(lambda task: limits(setup, explicit, grids, task.progress), draw_nodes, seconds)
        if by_g.outdated(setup, explicit):
            nodes = min(setup.axis_maps[0].size, counts[-1])
            sweep = [(nodes, g) for g in np.geomspace(min(widest / 100, own) / 2, max(10 * widest, own), 9)]
            by_g.stream(lambda task: limits(setup, explicit, sweep, task.progress), draw_g, seconds)
