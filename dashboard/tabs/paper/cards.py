"""The cards under one of the paper's tables."""

import math
from collections.abc import Sequence

from dashboard.components.plot import Plot
from dashboard.formatting import duration
from dashboard.jobs.recomputing import Computation
from dashboard.plots.colours import GREY, key
from dashboard.plots.paper import table_plot
from engine.api.paper import Cell, Table


class TablePlots:
    """The first figure of each cell, and its time, against the table's columns."""

    def __init__(self) -> None:
        self.figures, self.times = self.all = [Plot("Figures", tall=0.85), Plot("Run times", tall=0.85)]

    def show(self, table: Table, runs: Sequence[tuple[Cell, Computation]]) -> None:
        timed = table.cells[0].published_seconds is not None
        figures, times = {}, {}
        for row in table.rows:
            own = [(cell, run.answer) for cell, run in runs if cell.row == row]
            for index, figure in enumerate(own[0][0].figures[: 1 if timed else None]):
                ours = [outcome.comparisons[index].value if outcome else math.nan for _, outcome in own]
                figures[row if timed else figure.label] = [cell.figures[index].published for cell, _ in own], ours
            ours = [outcome.seconds if outcome else math.nan for _, outcome in own]
            times[row] = [cell.published_seconds or math.nan for cell, _ in own], ours
        label = table.cells[0].figures[0].label if timed else "nodes"
        plot = table_plot(table, figures, label, log="error" in label or not timed)
        self.figures.draw(plot, span=6 if timed else 12, visible=True)
        note = "The published times are from another machine. " + _speed_up(runs)
        self.times.draw(table_plot(table, times, "seconds", log=True), note=note, visible=timed)
        for card in self.all:
            rows = [entry | {"style": "area"} for entry in card.legend] if len(card.legend) > 1 else []
            card.legend = [key("published", GREY, "dashed"), key("ours", GREY, "points"), *rows]


def _speed_up(runs: Sequence[tuple[Cell, Computation]]) -> str:
    done = [(cell, run.answer.seconds) for cell, run in runs if run.answer and cell.published_seconds]
    if not done or any(cell.published_paths not in (None, cell.scenario["method"].get("paths")) for cell, _ in done):
        return "Ours are for fewer paths." if done else ""
    ours, theirs = sum(seconds for _, seconds in done), sum(cell.published_seconds or 0 for cell, _ in done)
    return f"These runs took {duration(ours)} here and {duration(theirs)} there."
