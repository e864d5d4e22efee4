"""A chain that the scenario states, alone or as regimes: its graph, its paths, its law and its values."""

from dataclasses import dataclass

import numpy as np

from dashboard.components.layout import Board, Card
from dashboard.components.plot import Plot
from dashboard.components.text import Text, table
from dashboard.controls.options import Controls, show_control
from dashboard.formatting import number
from dashboard.jobs.task import Task
from dashboard.plots.finite_chain import MOST_ARROWS, by_state_plot, graph_plot, state_paths_plot, value_paths_plot
from dashboard.tabs.chain.options import ChainOptions
from dashboard.views.study import Study, View
from engine.api.chains import ChainPath, ChainSolution
from engine.api.numerics import Array
from engine.api.running import portion
from engine.api.scenarios import Setup
from engine.api.studies import MOST_JUMPS, FiniteChain


@dataclass(frozen=True, eq=False)
class _Found:
    law: Array
    paths: list[ChainPath]
    solution: ChainSolution | None
    plain: ChainSolution | None


class States(View):
    needs_grid = studies_grid = False

    def __init__(self, tab: ChainOptions) -> None:
        self._tab, self._text = tab, Text()
        self._chain: FiniteChain | None = None
        self._graph, self._paths = Plot("The graph", span=4, tall=0.95), Plot("Sample paths", span=4, tall=0.95)
        self._values, self._law = Plot("Y along the paths", span=4, tall=0.95), Plot("The law", span=6, tall=0.9)
        self._numbers = Card(self._text, title="In each state, at t = 0", span=6, tall=0)
        self._curves = Plot("Y in each state", span=12, tall=0.9)
        self._study = Study(tab, "This chain", self._paths, self._values, self._law, self._numbers, self._curves)
        self.studies, self._rates = [self._study], tab.new_job()
        self._controls = Controls(tab, ["time", "count", "seed"], time={"play": True})
        cards = self._graph, self._paths, self._values, self._numbers, self._law, self._curves
        self.board = Board(self._controls, self._study.bar, *cards)

    def why_not(self, setup: Setup) -> str:
        return "These states have no rates between them, so the chain never moves." * (not setup.model.transitions)

    def refresh(self) -> None:
        tab, setup = self._tab, self._tab.session.setup
        if self._chain is None or self._chain.setup is not setup:
            self._chain = FiniteChain(setup)
        chain, count, seed = self._chain, tab.count, tab.seed
        for name, visible in {"time": chain.varies, "count": True, "seed": True}.items():
            show_control(tab, name, visible)
        self._values.visible = self._numbers.visible = self._curves.visible = setup.is_chain
        self._law.param.update(span=6 if setup.is_chain else 4, tall=0.9 if setup.is_chain else 0.95)
        t = tab.time * chain.maturity
        self._rates.prepare(lambda: chain.Q_at(t), lambda Q: self._draw_graph(chain, t, Q), setup)

        def work(task: Task) -> _Found:
            parts = [portion(task.progress, index / 4, (index + 1) / 4) for index in range(4)]
            law, paths = chain.law(parts[0]), chain.paths(count, seed, parts[1])
            if not setup.is_chain:
                return _Found(law, paths, None, None)
            return _Found(law, paths, chain.solution(parts[2]), chain.plain_solution(parts[3]))

        if self._study.outdated(chain, count, seed):
            self._study.start(work, lambda found: self._draw(chain, found), 0.1 + 2e-5 * len(chain.states) ** 2)

    def _draw_graph(self, chain: FiniteChain, t: float, Q: Array) -> None:
        rates = Q[Q > 0]
        note = "The square is the start."
        if rates.size and np.ptp(rates):
            kind = "a faster rate" if chain.moves is None else "a likelier move"
            note += f" A thicker arrow is {kind}, from {number(rates.min(), 3)} to {number(rates.max(), 3)}."
        note += f" The {MOST_ARROWS} thickest are drawn." * (len(rates) > MOST_ARROWS)
        title = f"The graph at t = {number(t, 3)}" if chain.varies else "The graph"
        self._graph.draw(graph_plot(Q, chain.states, chain.start), title=title, note=note)

    def _draw(self, chain: FiniteChain, found: _Found) -> None:
        start, paths = chain.states[chain.start], found.paths
        note = f"Seeded paths from {start}, with {sum(path.jumps for path in paths):,} jumps in all."
        note += f" Some stop at the cap of {MOST_JUMPS:,} jumps." * any(path.capped for path in paths)
        self._paths.draw(state_paths_plot(paths, chain.states), note=note)
        note = f"The chance of each state, from {start}."
        note += "" if chain.setup.is_chain else " On a grid, Q is the Kronecker sum of these rates and the diffusion's."
        self._law.draw(by_state_plot(chain.times, found.law, chain.states, "Probability"), note=note)
        if (solution := found.solution) is None:
            return
        if not solution.stable:
            for card in (self._values, self._numbers, self._curves):
                card.param.update(message=solution.warnings[-1], note="")
            return
        self._values.draw(
            value_paths_plot(paths, solution), note="At each jump of the chain, Y jumps by an entry of Z."
        )
        self._curves.draw(
            by_state_plot(solution.times, solution.values, chain.states, "Y"), note="The paths hop between these."
        )
        z, noise = solution.z(), max(solution.error_estimate or 0.0, 1e-12 * np.abs(solution.y()).max())
        columns = {"Y₀": solution.y(), "Z₀": np.where(np.abs(z) > noise, z, 0.0)}
        note = f"Z₀ is what a jump from {start} to that state adds to Y."
        if found.plain is not None and found.plain.stable:
            columns["Y₀ with no jumps(…)"] = found.plain.y()
            note += " The last column takes each jumps(…) in the driver as 0."
        rows = [
            (name, *(number(values[state], 7) for values in columns.values()))
            for state, name in enumerate(chain.states)
        ]
        self._text.html = table(("State", *columns), rows)
        self._numbers.param.update(message="", note=note)
