"""Least-squares Monte Carlo, with its error bars, against the grid's value."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from dashboard import solving
from dashboard.components.layout import Card, OneRow
from dashboard.components.plot import Plot
from dashboard.components.text import Text, notice, table
from dashboard.controls.options import Controls
from dashboard.formatting import duration, number, small
from dashboard.jobs.task import Task
from dashboard.plots.convergence import monte_carlo_plot
from dashboard.tabs.convergence.options import ConvergenceOptions
from dashboard.views.study import Study, View
from engine.api.gridless import is_gridless
from engine.api.numerics import MonteCarloEstimate
from engine.api.running import portion
from engine.api.scenarios import Setup, estimated_seconds
from engine.api.studies import CrossCheck, Simulated
from engine.api.text import ScenarioError


class MonteCarlo(View):
    needs_grid = studies_grid = False

    def __init__(self, tab: ConvergenceOptions) -> None:
        self._tab = tab
        self._plot = Plot("Monte Carlo against the grid", span=7)
        self._text = Text()
        self._account = Card(self._text, title="Values and times", span=5, tall=0)
        self._study = Study(tab, "The simulation", self._plot, self._account)
        self.studies = [self._study]
        controls = Controls(tab, ["paths", "path_steps", "repeats"], paths={"log": True}, path_steps={"log": True})
        self.board = OneRow(controls, self._study.bar, self._plot, self._account)

    def why_not(self, setup: Setup) -> str:
        return "This view checks a grid, and this problem is solved without one." if is_gridless(setup) else ""

    def uses_grid(self, setup: Setup) -> bool:
        return bool(setup.method["type"] == "lsmc")

    def refresh(self) -> None:
        tab, own = self._tab, self._tab.session.setup
        if not self._study.outdated(own, tab.paths, tab.path_steps, tab.repeats):
            return
        setup = tab.setup if self.uses_grid(own) else own
        try:
            check = CrossCheck(setup, tab.paths, tab.path_steps, tab.repeats)
        except ScenarioError as error:
            self._study.refuse(f"There is no cross-check here: {error.problem.partition(';')[0]}.")
            return

        def points(task: Task) -> Iterator[Any]:
            yield solving.solve(setup, portion(task.progress, 0, 0.2))
            yield from check.points(portion(task.progress, 0.2, 1))

        seconds = check.seconds + (0.0 if solving.cached(setup) else estimated_seconds(setup))
        self._study.stream(points, lambda arrived: self._draw(check, arrived[0], arrived[1:]), seconds)

    def _draw(self, check: CrossCheck, solved: solving.Solved, runs: list[Simulated]) -> None:
        grid, sound = solved.result, [run for run in runs if run.estimate.stable]
        formula = solved.setup.reference
        reference = (formula.name, solved.reference) if formula and solved.reference is not None else None
        plot = monte_carlo_plot(runs, check.paths, grid.y if grid.stable else np.nan, reference)
        note = f"{check.repeats} seeded repeats of {check.steps} steps at each number of paths."
        self._plot.draw(plot, if_empty="Every solve so far is unstable.", note=note)

        rows = [("Grid", number(grid.y, 6) if grid.stable else "unstable", "", duration(grid.seconds))]
        rows += [
            (
                f"{run.paths:,} paths",
                number(found.y, 6) if found.stable else "unstable",
                small(found.standard_error),
                duration(run.seconds),
            )
            for run in runs
            for found in [run.estimate]
        ]
        html = table(("", "Y₀", "Std. error", "Time"), rows)
        if sound and grid.stable:
            html += notice(_verdict(sound[-1].estimate, grid.y), "info")
        if grid.warnings:
            html += notice(f"The grid's value has a warning of its own. {grid.warnings[0]}")
        self._text.html = html
        self._account.param.update(message="", note=" ".join(runs[-1].estimate.warnings) if runs else "")


def _verdict(estimate: MonteCarloEstimate, on_grid: float) -> str:
    gap = estimate.y - on_grid
    text = f"Monte Carlo is {small(abs(gap))} {'above' if gap > 0 else 'below'} the grid"
    text += f", or {abs(gap / on_grid):.2%}." if on_grid else "."
    if abs(gap) > 4 * estimate.standard_error > 0:
        text += f" At {abs(gap) / estimate.standard_error:,.0f} standard errors, that is likelier a bias than noise."
    return text
