"""The Grid tab: where the nodes are, and what putting them there buys and costs."""

import math
from typing import Any

import param

from dashboard.components.layout import Card
from dashboard.components.text import Text
from dashboard.controls.options import Controls, offer
from dashboard.formatting import number
from dashboard.jobs.task import Task
from dashboard.plots import grid as plots
from dashboard.plots.colours import BLUE, GREEN, GREY, OLIVE, ORANGE, PINK, RED
from dashboard.plots.curves import Mark
from dashboard.plots.line_plot import LinePlot
from dashboard.readings.concentration import Concentration, Family, Trial
from dashboard.views.study import Study
from dashboard.views.tab import Tab
from engine.api.numerics import Array, Chart, nodes_of
from engine.api.scenarios import Setup

_UNSTABLE = "The few time steps of this study are unstable on this problem, so no error can be measured."


class GridTab(Tab):
    title = "Grid"
    hint = (
        "A smaller g gathers the nodes round the payoff's kink. Up to a point that lowers the error, "
        "but the closest nodes set how fast the chain jumps, and so how stiff the equation is."
    )
    options = ("axis", "against")

    axis = param.Selector(objects=[0], check_on_set=False, label="Axis", doc="The axis whose nodes are shown.")
    against = param.Selector(objects=[1], check_on_set=False, label="Mesh against", doc="The mesh's second axis.")

    def build(self) -> list[Any]:
        self.controls = Controls(self, self.options)
        self.chosen = Text()
        self.automatic = [
            Card(self.chosen, title="What the automatic method chose", tall=0),
            LinePlot("How it refined", "nodes", "distance from the answer", log_x=True, log_y=True),
        ]
        self.nodes, self.mesh = LinePlot("Nodes"), LinePlot("The mesh")
        self.nodes.figure.ygrid.visible = self.mesh.figure.grid.visible = False
        self.map, self.spacing = LinePlot("From index to node"), LinePlot("Spacing", log_y=True)
        self.error = LinePlot("What it buys", "spread g", "error in Y₀ from this axis", log_x=True, log_y=True)
        self.rate = LinePlot("What it costs", "spread g", "fastest jump rate, per year", log_x=True, log_y=True)
        self._cards = [*self.automatic, self.nodes, self.mesh, self.spacing, self.map, self.error, self.rate]
        self.session.param.watch(self._follow_automatic, "solved")
        self._trials = Study(self, "Comparing grids", self.error, self.rate)
        return [self.controls, *self._cards[:-2], self._trials.bar, self.error, self.rate]

    def _follow_automatic(self, _event: object) -> None:
        if self.session.setup.method["type"] == "auto":
            self.invalidate()

    def refresh(self) -> None:
        setup, solved = self.session.setup, self.session.solved
        if setup.method["type"] in ("lsmc", "auto"):
            self._trials.refuse("")
        if setup.method["type"] == "lsmc":
            self._show_only([self.nodes], "Monte Carlo has no grid. Choose another method in the sidebar to see one.")
        elif setup.method["type"] != "auto":
            family = self._show_grid(setup, setup.axes, setup.grid_labels, setup.chart, [self.error, self.rate])
            if self._trials.outdated(setup, self.axis):
                self._study(Concentration(setup, self.axis, family))
        elif solved is None or not solved.result.choices or solved.result.solution is None:
            self._show_only([self.nodes], "The automatic method chooses its grid as it solves. It will appear here.")
        else:
            result, solution = solved.result, solved.result.solution
            self._show_grid(solved.setup, solution.axes, result.choices["axes"], solution._chart, self.automatic)
            self.chosen.html = plots.choices_table(result.choices)
            plots.show_refinement(self.automatic[1], result.choices, result.y, result.error_estimate or math.nan)

    def _show_only(self, cards: list[Card], message: str = "") -> None:
        for card in self._cards:
            card.visible = card in cards
        self.nodes.param.update(span=6 if self.mesh in cards else 12, tall=1 if self.mesh in cards else 0.66)
        if message:
            self.nodes.param.update(title="Nodes", message=message, note="")
            offer(self, "axis", {})
            offer(self, "against", {})
        self.controls.visible = self.mesh in cards

    def _show_grid(
        self, setup: Setup, axes: tuple[Array, ...], labels: Any, chart: Chart | None, more: list[Card]
    ) -> Family:
        indices = {label: index for index, label in enumerate(labels)}
        offer(self, "axis", indices)
        offer(self, "against", {label: index for label, index in indices.items() if index != self.axis})
        self._show_only([self.nodes, self.spacing, self.map, *more, *([self.mesh] if len(axes) > 1 else [])])

        nodes, label = axes[self.axis], labels[self.axis]
        start = setup.at if chart is None else chart.to_grid(setup.bsde.maturity, setup.at)
        marks = _contract_marks(setup, label)
        centres = [setup.method["axes"][self.axis].get("centre")] if "axes" in setup.method else []
        family = Family.of(nodes, [x for x in centres if x is not None] + [m.x for m in marks] + [start[self.axis]])
        rows = [("this grid", nodes, BLUE), ("uniform", nodes_of(family.axis(math.inf), len(nodes)), GREY)]
        for spread, colour in zip(family.spreads(), (OLIVE, ORANGE, PINK), strict=True):
            rows.append((f"g = {number(spread)}", nodes_of(family.axis(spread), len(nodes)), colour))
        with_start = [*marks, Mark("start point", start[self.axis], GREEN, "dotted")]
        plots.show_nodes(self.nodes, rows, with_start, label)
        plots.show_spacing(self.spacing, rows, with_start, label)
        plots.show_map(self.map, rows, label)
        if len(axes) > 1:
            point = (start[self.axis], start[self.against])
            plots.show_mesh(self.mesh, nodes, axes[self.against], point, marks, (label, labels[self.against]))
            if setup.method["type"] == "sparse":
                self.mesh.note += " These are the finest axes; the sparse grid uses few of their crossings."
        return family

    def _study(self, study: Concentration) -> None:
        spec = study.setup.method["axes"][study.index]
        own_spread = spec["g1"] if "g1" in spec and spec["g2"] in (None, spec["g1"]) else None
        size = " × ".join(f"{count:,}" for count in study.shape)

        def work(task: Task) -> list[Trial]:
            return list(study.trials(task.progress))

        def done(trials: list[Trial]) -> None:
            self.error.show(
                plots.trial_curves(trials, "error", own_spread),
                if_empty="Every grid gives the same Y₀." if trials[0].error == 0 else _UNSTABLE,
                note=f"On {size} nodes, against finer solves with the same ends and time steps.",
            )
            self.rate.show(
                plots.trial_curves(trials, "rate", own_spread),
                if_empty="This chain never jumps.",
                note="An explicit method needs about this many steps for each year.",
            )

        self._trials.start(work, done, study.seconds)


def _contract_marks(setup: Setup, label: str) -> list[Mark]:
    """The strikes and the barrier, if they lie across the axis with this label."""
    assets, barrier = setup.labels[: setup.model.assets], setup.bsde.barrier
    alone = len(assets) == 1 or setup.underlying.on != "basket"
    if label != "basket" and not (alone and label.removeprefix("forward ") in assets):
        return []
    marks = [Mark("strike", strike, GREY) for strike in setup.strikes]
    return marks + ([Mark("barrier", barrier.level, RED, "solid")] if barrier else [])
