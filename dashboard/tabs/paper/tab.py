"""The Paper tab: the published tables recomputed, and the places where the text and the tables differ."""

from functools import cache
from html import escape
from typing import Any

import param

from dashboard import solving
from dashboard.components.clickable import Sheet
from dashboard.components.layout import Card
from dashboard.components.text import live
from dashboard.controls.options import show_control
from dashboard.controls.slicing import SlicingControls
from dashboard.jobs.recomputing import Computation, Queue, quick
from dashboard.tabs.paper.cards import TablePlots
from dashboard.tabs.paper.sheets import discrepancy_sheet, table_sheet
from dashboard.views.tab import Tab
from engine.api.paper import DISCREPANCIES, SOURCE, TABLES, Cell, Version, table_for


@cache
def _runs(name: str, full_size: bool) -> list[tuple[Cell, Computation]]:
    def run(index: int, cell: Cell) -> tuple[Cell, Computation]:
        key = f"{name}/{index}/{full_size}"
        return cell, Computation(key, cell.estimated_seconds, lambda report: cell.recompute(report, solving.executor()))

    return [run(index, cell.at_full_size() if full_size else cell) for index, cell in enumerate(TABLES[name].cells)]


@cache
def _version(name: str, printed: bool) -> tuple[Version, Computation]:
    version = DISCREPANCIES[name].as_printed if printed else DISCREPANCIES[name].as_computed
    return version, Computation(f"{name}/{printed}", version.estimated_seconds, version.compute)


class PaperTab(Tab):
    title = "Paper"
    hint = f'<cite title="{escape(SOURCE)}">Kaneko (2023)</cite>, recomputed. '
    hint += live("Quick runs start by themselves; the others state their cost and wait for you.")
    follows = None
    options = ("part", "table", "full_size", "printed")
    work = "Recomputing"

    part = param.Selector(objects={"Tables": "tables", "Where text and tables differ": "differences"}, label="Show")
    table = param.Selector(
        objects={f"{table.number}. {table.title}": name for name, table in TABLES.items()},
        default=None,
        allow_None=True,
        label="Table",
        doc="Numbered as in the paper. Until one is chosen, it is the nearest to the sidebar's problem.",
    )
    full_size = param.Boolean(False, label="The paper's paths", doc="Millions of paths, and 50 repeats.")
    printed = param.ListSelector([], objects=list(DISCREPANCIES), doc="The discrepancies shown as printed.")

    def build(self) -> list[Any]:
        self._table, self._differences = Sheet(self._act), Sheet(self._act, visible=False)
        self.card, self.plots = Card(self._table, span=12, tall=0), TablePlots()
        self._controls = SlicingControls(self, self.options[:-1])
        self._queue = Queue(self.job, self._draw)
        self._nearest = table_for(self.session.preset, self.session.scenario)
        self._shown: object = None
        self._plotted: object = None
        return [self._controls, self.card, self._differences, *self.plots.all]

    def forget(self) -> None:
        """Its figures are the paper's, under their own titles. Only the choice of table goes with the problem."""
        if self.table is not None and TABLES[self.table].preset != self.session.preset:
            self.table = None
        self._nearest = table_for(self.session.preset, self.session.scenario)

    @property
    def _name(self) -> str:
        return str(self.table or self._nearest)

    @property
    def _simulated(self) -> bool:
        return TABLES[self._name].cells[0].published_paths is not None

    @property
    def _items(self) -> list[tuple[Any, Computation]]:
        """The cells or the versions on show, each with its computation."""
        if self.part == "tables":
            return _runs(self._name, self.full_size and self._simulated)
        return [_version(name, name in self.printed) for name in DISCREPANCIES]

    def refresh(self) -> None:
        tables = self.part == "tables"
        show_control(self, "table", tables)
        self._controls.show_in_force(table=self._name)
        show_control(self, "full_size", tables and self._simulated)
        self.card.visible, self._differences.visible = tables, not tables
        if (shown := (self.part, self._name, self.full_size)) != self._shown:
            self._shown, self._plotted = shown, None
            self._queue.clear()
        self._queue.add(quick(computation for _, computation in self._items))

    def _draw(self) -> None:
        if self.part == "tables":
            table, runs = TABLES[self._name], self._items
            self.card.title = f"Table {table.number}. {table.title}"
            other = " This table is of another problem than the sidebar's." * (table.preset != self.session.preset)
            self.card.note = f"Published figures: {SOURCE}.{other}"
            self._table.html = table_sheet(table, runs, self._queue.state)
            if (answers := [computation.answer for _, computation in runs]) != self._plotted:
                self._plotted = answers
                self.plots.show(table, runs)
            return
        for card in self.plots.all:
            card.visible = False
        sheets = (
            discrepancy_sheet(name, item, name in self.printed, computation, self._queue.state(computation))
            for (name, item), (_, computation) in zip(DISCREPANCIES.items(), self._items, strict=True)
        )
        self._differences.html = f'<div class="discrepancies">{"".join(sheets)}</div>'

    def _act(self, action: str) -> None:
        verb, _, key = action.partition(":")
        if verb in ("printed", "computed") and key in DISCREPANCIES:
            self.printed = [n for n in DISCREPANCIES if (verb == "printed" if n == key else n in self.printed)]
            self._queue.add(quick([_version(key, verb == "printed")[1]]))
        elif verb in ("run", "rest"):
            self._queue.add(computation for _, computation in self._items if key in ("", computation.key))
        elif verb == "load":
            for item, computation in self._items:
                if computation.key == key and item.scenario:
                    self.table = self._name if self.part == "tables" else self.table
                    self.session.load(item.scenario)
                    self.session.tell("That run is now in the sidebar, and every other tab follows it.", "good")
