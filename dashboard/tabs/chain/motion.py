"""The chain in motion: its transition law, its sample paths, and Y along them."""

from typing import Any

from dashboard.components.layout import OneRow
from dashboard.components.plot import Plot
from dashboard.controls.options import Controls, show_control
from dashboard.formatting import number, small
from dashboard.jobs.task import Task
from dashboard.plots.grid_chain import joint_law_plot, law_plot, walks_plot
from dashboard.tabs.chain.options import ChainOptions
from dashboard.tabs.chain.verdict import NO_FIXED_RATES, Verdict, reasons
from dashboard.views.study import Study, View
from engine.api.numerics import MAX_JUMPS
from engine.api.scenarios import Setup
from engine.api.studies import GridChain, Law, Walk, can_walk, law_of, walks

_FRAMES = 40


class Motion(View):
    def __init__(self, tab: ChainOptions) -> None:
        self._tab, self._verdict = tab, Verdict(tab)
        self._law: Law | None = None
        size: dict[str, Any] = {"span": 4, "tall": 0.9}
        self._density = Plot("The law", **size)
        self._joint = Plot("The joint law", span=12, tall=0.9, visible=False)
        self._states = Plot("Sample paths", **size)
        self._values = Plot("Y along the paths", **size)
        self._laws = Study(tab, "The transition law", self._density, self._joint)
        self._paths = Study(tab, "The simulation", self._states, self._values)
        self.studies = self._laws, self._paths
        self.board = OneRow(
            Controls(tab, ["time", "count", "seed"], time={"play": True}),
            self._verdict.remedies,
            self._laws.bar,
            self._paths.bar,
            self._density,
            self._states,
            self._values,
            self._joint,
        )

    def why_not(self, setup: Setup) -> str:
        if setup.bsde.jumps is not None or setup.bsde.dividends:
            moves = "cash dividends" if setup.bsde.jumps is None else "jumps"
            return f"The grid's chain leaves out the {moves}, so its law is not the state's; Solution draws true paths."
        return NO_FIXED_RATES * setup.bsde.quasilinear

    def forget(self) -> None:
        self._verdict.forget()

    def refresh(self) -> None:
        chain, count, seed = self._tab.chain, self._tab.count, self._tab.seed

        def simulate(task: Task) -> list[Walk]:
            return walks(chain, count, seed, task.progress) if can_walk(chain) else []

        if self._laws.outdated(chain):
            self._law = None
            self._laws.start(lambda task: law_of(chain, _FRAMES, task.progress), self._draw_law, 0.5)
        elif self._law is not None:
            self._draw_law(self._law)
        if self._paths.outdated(chain, count, seed):
            self._paths.start(simulate, lambda found: self._draw_paths(chain, found), 0.9)

    def _draw_law(self, law: Law) -> None:
        self._law, chain, frame = law, law.chain, max(1, round(self._tab.time * _FRAMES))
        probabilities = chain.grid.unflatten(law.alive(frame))
        at_ends = probabilities[[0, -1]].sum()
        note = f"From the node nearest the start. The two ends, not drawn, hold {max(at_ends, 0):.2%}."
        if chain.stopped is not None:
            note += f" The barrier has stopped {max(law.probabilities[frame][chain.stopped].sum(), 0):.2%}."
        if (negative := probabilities[probabilities < 0].sum()) < -1e-5 and chain.faults:
            note += f" As Q is invalid, some “probabilities” are negative: {small(negative)} in all."
        note += "" if law.converged else " The exponential did not converge, so this is only rough."
        title = f"The law at t = {number(law.times[frame], 3)}"
        self._density.draw(law_plot(law, frame), title=title, note=note)
        self._joint.visible = chain.grid.dimension > 1
        if self._joint.visible:
            if min(chain.grid.shape) > 3:
                self._joint.draw(joint_law_plot(law, frame), title=f"The joint{title[3:]}")
            else:
                self._joint.message = "This grid has too few inner nodes to draw."

    def _draw_paths(self, chain: GridChain, found: list[Walk]) -> None:
        self._verdict.show(chain)
        self._verdict.remedies.visible &= not found
        for name in ("count", "seed"):
            show_control(self._tab, name, bool(found))
        # With no paths to draw, their room goes to the joint law or to the reason.
        self._values.visible = bool(found)
        self._states.span = 4 if found or chain.grid.dimension > 1 else 8
        self._joint.span = 12 if found else 4
        if not found:
            why = f"No paths: a negative rate cannot be simulated, and {reasons(chain)}."
            self._paths.refuse("No paths: these rates change with time." if chain.bsde.time_dependent else why)
            return
        fewest, most = min(walk.jumps for walk in found), max(walk.jumps for walk in found)
        note = f"Jumps on a path: {fewest:,}" + f" to {most:,}" * (most > fewest) + "."
        if chain.faults:
            note += " Q has a negative rate at the edge, so a path that gets there is held."
        if capped := sum(walk.capped for walk in found):
            note += f" {capped} reached the cap of {MAX_JUMPS:,} and stop early; fewer nodes jump more slowly."
        self._states.draw(walks_plot(found, chain.setup.labels[0]), note=note, legend=[])
        self._values.draw(
            walks_plot(found),
            legend=[],
            note="Y is the solution at the chain's state, so each path ends on its own terminal value.",
            if_empty="The solution on this grid is unstable.",
        )
