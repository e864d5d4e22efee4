"""What a BSDE is: X, Y and Z along sample paths, and the equation run forwards from Y₀ onto its terminal value."""

from typing import NamedTuple

import numpy as np

from dashboard.components.layout import Board, LateBoard
from dashboard.components.plot import Plot
from dashboard.controls.options import offer
from dashboard.formatting import number
from dashboard.jobs.task import Task
from dashboard.plots.paths import PathPlots, landing_plot, miss_plot
from dashboard.readings.replaying import Simulation, size_of
from dashboard.solving import Solved
from dashboard.tabs.solution.options import SolutionOptions
from engine.api.replay import LOST, Replay

_MAIN = ("The state X", "The solution Y", "The exposure Z", "Run forwards", "The landing", "The miss")
_MORE = ("The push K", "The regime", "The hedge", "The cash")


class _Run(NamedTuple):
    simulation: Simulation
    offset: float
    steps: int
    replay: Replay
    wrong: list[Replay]


class PathsView:
    def __init__(self, tab: SolutionOptions) -> None:
        self._tab = tab
        self._main = [Plot(title, span=4, tall=0.55 if place < 3 else 0.66) for place, title in enumerate(_MAIN)]
        self._more = [Plot(title, tall=0.66, visible=False) for title in _MORE]
        self.x, self.y, self.z, self.forwards, self.landing, self.miss = self._main
        self.push, self.regime, self.hedge, self.cash = self._more
        self.board: Board = LateBoard(*self._main, *self._more)
        self._run: _Run | None = None
        self._drawn: dict[str, object] = {}

    def hint(self, solved: Solved) -> str:
        target = solved.subject.terminal_name
        return (
            f"Start at Y₀ and steer with Z, never looking ahead: every path lands on its {target}. No other start does."
        )

    def show(self, solved: Solved) -> None:
        tab, subject = self._tab, solved.subject
        maturity, (count, most_steps) = subject.bsde.maturity, size_of(subject)
        tab.controls.hold({})
        if not solved.result.stable or maturity == 0:
            tab.show_only("view")
            tab.job.clear()
            self.blank("There are no paths at maturity 0." if maturity == 0 else "An unstable solution has no paths.")
            return
        tab.show_only("view", "entry", "across", "until", "steps", "offset", "count", "seed")
        tab.offer_noises(len(solved.result.z))
        offer(tab, "across", {label: index for index, label in enumerate(subject.labels)})
        tab.param.until.softbounds, tab.param.steps.softbounds = (0, maturity), (1, most_steps)
        if tab.until is not None and tab.until >= maturity:
            tab.until = None
        tab.controls.show_in_force(until=maturity if tab.until is None else tab.until, steps=min(tab.steps, most_steps))
        seed, offset, steps, earlier = tab.seed, tab.offset, min(tab.steps, most_steps), self._run
        same = earlier is not None and (earlier.simulation.subject, earlier.simulation.seed) == (subject, seed)
        if earlier is not None and same and (earlier.offset, earlier.steps) == (offset, steps):
            tab.job.clear()
            self._draw(earlier)
            return

        def work(task: Task) -> _Run:
            simulation = earlier.simulation if earlier and same else Simulation.of(subject, seed, task.progress)
            assert simulation.true_ladder
            wrong = earlier.wrong if earlier and same and earlier.offset == offset else None
            wrong = wrong or (simulation.ladder(offset) if offset else [])
            return _Run(simulation, offset, steps, simulation.forwards(steps, offset), wrong)

        if earlier is None:
            self.blank("Following the paths…")
        seconds = 0.0 if same else 1e-5 * count * most_steps * len(subject.at) ** 2 + solved.result.seconds
        tab.job.start(work, self._draw, seconds=seconds, ask=False)

    def blank(self, message: str) -> None:
        self._run, self._drawn = None, {}
        for card in self._main:
            card.param.update(message=message, note="")
        for card in self._more:
            card.visible = False

    def _changed(self, part: str, *key: object) -> bool:
        changed, self._drawn[part] = self._drawn.get(part) != key, key
        return changed

    def _draw(self, run: _Run) -> None:
        tab, simulation, self._run = self._tab, run.simulation, run
        tab.param.offset.softbounds = (-simulation.spread, simulation.spread)
        plots = PathPlots(simulation, tab.count, np.inf if tab.until is None else tab.until)
        if self._changed("paths", simulation, tab.count, tab.until, tab.across, tab.entry):
            self._draw_paths(simulation, plots)
        if self._changed("forwards", run.replay, tab.count, tab.until):
            start = f"from {number(run.replay.y[0, 0])}" + " instead of Y₀" * bool(run.offset)
            self.forwards.draw(plots.forwards(run.replay), note=f"{run.steps} step{'s' * (run.steps > 1)} {start}.")
        if self._changed("landing", run.replay):
            self._draw_landing(run)

    def _draw_paths(self, simulation: Simulation, plots: PathPlots) -> None:
        tab, subject, bsde = self._tab, simulation.subject, simulation.subject.bsde
        note = "With the solution fed back into its dynamics." if bsde.coupled else ""
        self.x.draw(
            plots.x(tab.across), note="With the volatility that the equation chooses." if bsde.second_order else note
        )
        of_system = f"Its component {bsde.states[bsde.start]}." if bsde.states and bsde.rates is None else ""
        self.y.draw(plots.y(), note=of_system)
        self.z.draw(plots.z(min(tab.entry, simulation.paths.z.shape[2] - 1)), note="")
        more = {}
        if bsde.lower is not None or bsde.upper is not None:
            sides = [
                text for text, side in (("up from the lower", bsde.lower), ("down from the upper", bsde.upper)) if side
            ]
            more[self.push] = plots.pushing(), f"It pushes Y {' and '.join(sides)} obstacle, only where they touch."
        if bsde.rates is not None:
            more[self.regime] = plots.regimes(), ""
        if simulation.cash is not None:
            more[self.hedge] = plots.hedge(tab.across if tab.across < subject.assets else 0), ""
            more[self.cash] = plots.cash(simulation.cash), "The price less the hedge. Below zero it is borrowed."
        for card in self._more:
            if card in more:
                card.draw(more[card][0], note=more[card][1], span=12 // len(more), visible=True)
            else:
                card.visible = False

    def _draw_landing(self, run: _Run) -> None:
        paths = run.simulation.paths
        lost = int((paths.ends == LOST).sum())
        note = f"{len(paths.ends) - lost} paths miss by {number(run.replay.miss, 2)}, root mean square."
        note += f" {lost} more left the grid." * bool(lost)
        self.landing.draw(landing_plot(run.simulation, run.replay), "Every path left the grid.", note=note)
        nothing = "No path misses at all." if run.replay.miss == 0 else "The misses could not be worked out."
        self.miss.draw(miss_plot(run.simulation.true_ladder, run.wrong, run.steps), nothing)
