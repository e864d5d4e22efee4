"""A BSDE on a chain that the visitor types in."""

import re

import numpy as np

from dashboard.components.layout import Board, Card
from dashboard.components.text import Text, notice, table, tex
from dashboard.controls.options import Controls, offer
from dashboard.formatting import number, small
from dashboard.jobs.task import Task
from dashboard.plots.colours import CYCLE
from dashboard.plots.curves import Curve
from dashboard.plots.line_plot import LinePlot
from dashboard.tabs.chain.options import ChainOptions
from dashboard.views.study import Study, View
from engine.api.numerics import Array, as_generator
from engine.api.studies import Valuation, value_claim
from engine.api.text import ScenarioError, as_number, read_matrix

_DRIVER = r"f_i = -r\,u_i + (k-1)\sum_j Q_{ij}\min(u_j - u_i, 0)"
_SHOWN_PATHS = 12


class OwnChain(View):
    needs_grid = studies_grid = False

    def __init__(self, tab: ChainOptions) -> None:
        self._tab, self._problem, self._text = tab, Text(), Text()
        form = Controls(tab, ["matrix", "payments", "rate"], inline=False, matrix={"kind": "area", "rows": 6})
        editor = Card(form, self._problem, Text(tex(_DRIVER, display=True)), title="Your chain", span=6, tall=0)
        self._values = LinePlot("Y in each state", "t", "Y", tall=1.1)
        self._paths = LinePlot("Y along sample paths", "t", "Y")
        self._checks = Card(self._text, title="Y₀ and two checks", tall=0)
        self._study = Study(tab, "This chain", self._values, self._paths, self._checks)
        self.studies = [self._study]
        sliders = Controls(tab, ["start", "stress", "maturity"], start={"kind": "select"})
        self.board = Board(sliders, self._study.bar, editor, self._values, self._checks, self._paths)

    def refresh(self) -> None:
        tab = self._tab
        try:
            Q, labels = read_matrix(tab.matrix)
            names = labels or [f"State {index + 1}" for index in range(len(Q))]
            as_generator(Q, states=names)
            G = _payments(tab.payments, len(Q))
        except ScenarioError as error:
            self._problem.html = notice(f"{error}. The plots show the last chain that could be read.", "error")
            if not self._text.html:
                self._study.refuse("This appears once the chain can be read.")
            return
        self._problem.html = ""
        offer(tab, "start", {name: index for index, name in enumerate(names)})
        terms = tab.rate, tab.stress, tab.maturity, tab.start

        def work(task: Task) -> Valuation:
            return value_claim(Q, G, *terms, task.progress)

        if self._study.outdated(tab.matrix, tab.payments, terms):
            self._study.start(work, lambda found: self._draw(found, names, terms[-1]), 0.4 + 2e-5 * len(Q) ** 2)

    def _draw(self, found: Valuation, names: list[str], start: int) -> None:
        plain, stressed = found.plain, found.stressed
        curves = []
        for state, (name, colour) in enumerate(zip(names, CYCLE, strict=False)):
            curves.append(Curve("", plain.times, plain.values[:, state], colour, "dotted", width=1.5))
            curves += [Curve(name, stressed.times, stressed.values[:, state], colour)] * stressed.stable
        note = "Solid: with the driver shown, under stress. Dotted: discounting alone (k = 1)."
        note += f" The first {len(CYCLE)} states are drawn." * (len(names) > len(CYCLE))
        self._values.show(curves, note=" ".join([note, *stressed.warnings]))

        shown, along = found.paths[:_SHOWN_PATHS], []
        for index, path in enumerate(shown):
            jumps = path.times[1:200]
            times = np.sort(np.concatenate([np.linspace(0, path.end, 100), jumps, np.nextafter(jumps, 0)]))
            y = (stressed if stressed.stable else plain).y(times, path.state_at(times))
            along.append(Curve("", times, y, CYCLE[index % len(CYCLE)], width=1.5))
        note = (
            f"{len(shown)} seeded paths from {names[start]}, with {sum(path.jumps for path in shown):,} jumps in all."
        )
        self._paths.show(along, note=note + " Some reached the cap on jumps." * any(path.capped for path in shown))

        under_stress = stressed.values[0] if stressed.stable else np.full(len(names), np.nan)
        columns = zip(names, under_stress, plain.values[0], found.exact, strict=True)
        rows = [(name, *(number(value, 7) for value in values)) for name, *values in columns]
        self._text.html = table(("State", "Under stress", "k = 1", "Matrix exponential"), rows)
        note = "This chain jumps too fast to be checked by simulation."
        if found.simulated is not None:
            mean, error = found.simulated
            note = f"For k = 1, {len(found.paths):,} simulated paths from {names[start]} give "
            note += f"{number(mean, 5)} ± {small(error)} (one standard error)."
        self._checks.param.update(message="", note=note)


def _payments(text: str, count: int) -> Array:
    """Numbers between spaces or semicolons; or between commas, if that gives one for each state."""
    cells = re.split(r"[,;]?\s+|;", text.strip(" \t[]();,"))
    if len(cells) != count and text.count(",") == count - 1:
        cells = text.strip(" \t[]()").split(",")
    if len(cells) != count:
        raise ScenarioError("Payments", f"must be {count} numbers, one for each state, not {len(cells)}")
    return np.array([as_number(cell, f"Payment {index}") for index, cell in enumerate(cells, start=1)])
