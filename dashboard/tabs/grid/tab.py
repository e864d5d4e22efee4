"""The Grid tab: where the nodes are, and what putting them there buys and costs."""

import math
from typing import Any

import param

from dashboard.components.layout import Card
from dashboard.components.plot import Plot
from dashboard.components.text import Text, table
from dashboard.controls.options import Controls, offer
from dashboard.formatting import number, price, small
from dashboard.jobs.task import Task
from dashboard.plots import grid as plots
from dashboard.readings.concentration import Concentration, Trial
from dashboard.readings.layout import GridAxis, grid_axes, solved_axes
from dashboard.tabs.grid.spread import SpreadControl
from dashboard.views.study import Study
from dashboard.views.tab import Tab
from engine.api.gridless import is_gridless
from engine.api.scenarios import Setup

_UNSTABLE = "The few time steps of this study are unstable on this problem, so no error can be measured."


class GridTab(Tab):
    title = "Grid"
    hint = (
        "A smaller g gathers the nodes round the centre, where Y bends most. Up to a point that lowers the error, "
        "but the closest nodes set how fast the chain jumps, and so how stiff the equation is."
    )
    options = ("axis", "against")

    axis = param.Selector(objects=[0], check_on_set=False, label="Axis", doc="The axis whose nodes are shown.")
    against = param.Selector(objects=[1], check_on_set=False, label="Mesh against", doc="The mesh's second axis.")

    def build(self) -> list[Any]:
        self.controls = Controls(self, self.options)
        self.spread = SpreadControl(self.session)
        self.chosen = Text()
        self.automatic = [
            Card(self.chosen, title="What the automatic method chose", tall=0),
            Plot("How it refined"),
        ]
        self.nodes, self.mesh = Plot("Nodes"), Plot("The mesh")
        self.map, self.spacing = Plot("From index to node"), Plot("Spacing")
        self.error, self.rate = Plot("What it buys"), Plot("What it costs")
        self._cards = [*self.automatic, self.nodes, self.mesh, self.spacing, self.map, self.error, self.rate]
        self.session.param.watch(self._follow_automatic, "solved")
        self._trials = Study(self, "Comparing grids", self.error, self.rate)
        return [self.controls, self.spread, *self._cards[:-2], self._trials.bar, self.error, self.rate]

    def _follow_automatic(self, _event: object) -> None:
        if self.session.setup.method["type"] == "auto":
            self.invalidate()

    def behind(self) -> bool:
        return self.session.setup.method["type"] == "auto" and self.session.stale

    def refresh(self) -> None:
        setup, solved = self.session.setup, self.session.solved
        self.job.clear()
        if (why_not := _why_no_grid(setup)) or setup.method["type"] == "auto":
            self._trials.refuse("")
        if why_not:
            self._show_only([self.nodes], why_not)
        elif setup.method["type"] != "auto":
            nodes = range(max(setup.shape))
            self.job.prepare(
                lambda: grid_axes(setup, setup.axes, setup.grid_labels, setup.chart), self._show_by_hand, nodes
            )
        elif solved is None or "grids" not in solved.result.choices or not solved.subject.on_grid:
            self._show_only([self.nodes], "The automatic method chooses its grid as it solves. It will appear here.")
        else:
            result = solved.result
            self._show_grid(solved_axes(solved.subject), self.automatic)
            self.spread.offer_by_hand()
            self.chosen.html, self.automatic[0].message = _choices_table(result.choices), ""
            finest = result.choices["values"][-1]
            self.automatic[1].draw(
                plots.refinement_plot(result.choices, result.y, result.error_estimate or math.nan),
                note=f"The finest grid gives {price(finest)}, and the answer is {price(result.y)}.",
            )

    def _show_by_hand(self, axes: list[GridAxis]) -> None:
        setup = self.session.setup
        self._show_grid(axes, [self.error, self.rate], sparse=setup.method["type"] == "sparse")
        nodes = axes[self.axis].nodes
        self.spread.follow(self.axis, float(nodes[-1] - nodes[0]))
        if self._trials.outdated(setup, self.axis):
            self._study(Concentration(setup, self.axis, axes[self.axis].family))

    def _show_only(self, cards: list[Card], message: str = "") -> None:
        for card in self._cards:
            card.visible = card in cards
        self.nodes.param.update(span=6 if self.mesh in cards else 12, tall=1 if self.mesh in cards else 0.66)
        if message:
            self.nodes.param.update(title="Nodes", message=message, note="")
            offer(self, "axis", {})
            offer(self, "against", {})
        self.controls.visible, self.spread.visible = self.mesh in cards, not message

    def _show_grid(self, axes: list[GridAxis], more: list[Card], sparse: bool = False) -> None:
        indices = {axis.label: index for index, axis in enumerate(axes)}
        offer(self, "axis", indices)
        offer(self, "against", {label: index for label, index in indices.items() if index != self.axis})
        self._show_only([self.nodes, self.spacing, self.map, *more, *([self.mesh] if len(axes) > 1 else [])])

        axis = axes[self.axis]
        note = (
            f"One node in {every} is drawn." if (every := plots.one_in(len(axis.nodes), plots.MOST_TICKS)) > 1 else ""
        )
        self.nodes.draw(plots.nodes_plot(axis), title=f"The {len(axis.nodes):,} nodes along {axis.label}", note=note)
        self.spacing.draw(plots.spacing_plot(axis))
        self.map.draw(plots.index_plot(axis))
        if len(axes) > 1:
            self._show_mesh(axis, axes[self.against], sparse)

    def _show_mesh(self, across: GridAxis, up: GridAxis, sparse: bool) -> None:
        strides = {axis.label: plots.one_in(len(axis.nodes), plots.MOST_MESH_LINES) for axis in (across, up)}
        left_out = [f"one line in {stride} along {label}" for label, stride in strides.items() if stride > 1]
        note = f"Drawn: {' and '.join(left_out)}." if left_out else ""
        note += " These are the finest axes; the sparse grid uses few of their crossings." * sparse
        title = f"The mesh, {len(across.nodes):,} × {len(up.nodes):,}"
        self.mesh.draw(plots.mesh_plot(across, up), title=title, note=note)

    def _study(self, study: Concentration) -> None:
        spec = study.setup.method["axes"][study.index]
        own_spread = spec["g1"] if "g1" in spec and spec["g2"] in (None, spec["g1"]) else None
        size = " × ".join(f"{count:,}" for count in study.shape)

        def work(task: Task) -> list[Trial]:
            return list(study.trials(task.progress))

        def done(trials: list[Trial]) -> None:
            self.error.draw(
                plots.trials_plot(trials, "error", own_spread),
                if_empty="Every grid gives the same Y₀." if trials[0].error == 0 else _UNSTABLE,
                note=f"On {size} nodes, against finer solves with the same ends and time steps.",
            )
            self.rate.draw(
                plots.trials_plot(trials, "rate", own_spread),
                if_empty="This chain never jumps.",
                note="An explicit method needs about this many steps for each unit of time.",
            )

        self._trials.start(work, done, study.seconds)


def _why_no_grid(setup: Setup) -> str:
    if setup.is_chain:
        return "A chain needs no grid: its states are the nodes. The Chain tab draws them."
    if is_gridless(setup):
        return (
            "The gridless method follows random paths, so there are no nodes to show. The Solution tab has the paths."
        )
    if setup.method["type"] == "lsmc":
        return "Monte Carlo has no grid. Choose another method in the sidebar to see one."
    return ""


def _choices_table(choices: dict[str, Any]) -> str:
    rows = []
    for name, value in choices.items():
        if isinstance(value, dict):
            rows += [(f"Error from {source}", small(part)) for source, part in value.items()]
        elif name not in ("grids", "values"):
            text = ", ".join(map(str, value)) if isinstance(value, list) else value
            rows.append((name.capitalize(), number(text) if isinstance(text, float) else text))
    return table([], rows)
