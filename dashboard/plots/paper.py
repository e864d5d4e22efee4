"""The paper's tables and discrepancies as HTML, and a table as curves."""

import math
import re
from collections import Counter
from collections.abc import Callable, Sequence
from html import escape

from dashboard.components.clickable import button
from dashboard.formatting import duration, small
from dashboard.jobs.recomputing import Computation
from dashboard.plots.colours import BLUE, CYCLE, GREY, ORANGE, integrator_colour, key
from dashboard.plots.curves import Curve
from dashboard.plots.line_plot import LinePlot
from engine.api.numerics import INTEGRATORS
from engine.api.paper import Cell, Comparison, Discrepancy, Figure, Table

State = Callable[[Computation], str]

_SHORT_EXPONENT = re.compile("(?<=e[+-])0")
_MARKS = {
    "match": ("✓", "good", "matches"),
    "explained": ("≈", "warning", "differs for a stated reason"),
    "mismatch": ("✗", "error", "does not match"),
}


def cost(seconds: float) -> str:
    return duration(max(seconds, 1.0), rough=True)


def _signed(difference: float) -> str:
    return "0" if difference == 0 else ("+" if difference > 0 else "−") + small(abs(difference))


def _run_button(computation: Computation, state: str, name: str, place: str) -> str:
    text = {"running": "Running…", "queued": "Queued"}.get(state, f"Run, {cost(computation.seconds)}")
    label = f"{text}: {name}"
    return button(text, f"run:{computation.key}", f"small {state}", aria_label=label, data_place=place)


def _figure_cell(figure: Figure, comparison: Comparison | None) -> str:
    published = f'<span class="published">{figure.printed}</span>'
    if comparison is None:
        return f'<td><span class="unrun">not run</span>{published}</td>'
    mark, tone, meaning = _MARKS[comparison.verdict]
    difference = _signed(comparison.difference) if math.isfinite(comparison.difference) else ""
    return (
        f'<td data-verdict="{comparison.verdict}"><span class="ours">{_SHORT_EXPONENT.sub("", comparison.text)}</span>'
        f'<span class="{tone}" role="img" aria-label="{meaning}" title="{meaning}">{mark}</span>'
        f'{published} <span class="difference">{difference}</span></td>'
    )


def _time_cell(cell: Cell, computation: Computation, state: str) -> str:
    name, outcome = f"{cell.row}, {cell.column}", computation.answer
    if outcome is None:
        ours = _run_button(computation, state, name, computation.key)
    else:
        more = {"title": "Load this run into the sidebar", "data_place": computation.key}
        label = f"{duration(outcome.seconds)}. Load into the sidebar: {name}"
        ours = button(duration(outcome.seconds), f"load:{computation.key}", "small link", aria_label=label, **more)
    theirs = "" if cell.published_seconds is None else f"paper {duration(cell.published_seconds)}"
    return f'<td>{ours} <span class="muted">{theirs}</span></td>'


def table_sheet(table: Table, runs: Sequence[tuple[Cell, Computation]], state: State) -> str:
    """Each figure of ours stands over the published one, with their difference beside it."""
    named = len(table.cells[0].figures) > 1
    head = "".join(f'<th scope="col">{escape(column)}</th>' for column in table.columns)
    groups = []
    for row in table.rows:
        own = [(cell, computation) for cell, computation in runs if cell.row == row]
        lines = []
        for index, figure in enumerate(own[0][0].figures):
            cells = (_figure_cell(c.figures[index], run.answer and run.answer.comparisons[index]) for c, run in own)
            lines.append(f'<tr class="figures"><th scope="row">{_row_name(row, figure, index, named)}</th>')
            lines += [*cells, "</tr>"]
        times = "".join(_time_cell(cell, run, state(run)) for cell, run in own)
        groups.append(f'<tbody>{"".join(lines)}<tr class="times"><th scope="row">time</th>{times}</tr></tbody>')
    grid = f'<table class="replay"><thead><tr><td></td>{head}</tr></thead>{"".join(groups)}</table>'
    return f'<p class="hint">{escape(table.description)}</p>{_summary(runs)}<div class="scrolls">{grid}</div>' + (
        _caveats(runs)
    )


def _row_name(row: str, figure: Figure, index: int, named: bool) -> str:
    return (f"<b>{escape(row)}</b>" if index == 0 else "") + (escape(figure.label) if named else "")


def _comparisons(runs: Sequence[tuple[Cell, Computation]]) -> list[Comparison]:
    return [comparison for _, run in runs if run.answer for comparison in run.answer.comparisons]


def _summary(runs: Sequence[tuple[Cell, Computation]]) -> str:
    counts: Counter[str] = Counter(comparison.verdict for comparison in _comparisons(runs))
    tally = "".join(
        f'<span><b class="{tone}">{mark}</b> {meaning}: {counts[verdict]}</span>'
        for verdict, (mark, tone, meaning) in _MARKS.items()
        if counts[verdict]
    )
    left = [run.seconds for _, run in runs if run.answer is None]
    rest = button(f"Run the other {len(left)}, about {cost(sum(left))}", "rest:", "primary") if len(left) > 1 else ""
    legend = '<span class="muted"><b class="ours">Ours</b> over the published figure and the difference.</span>'
    return f'<div class="tally" tabindex="-1" data-focus>{legend}{tally}{rest}</div>'


def _caveats(runs: Sequence[tuple[Cell, Computation]]) -> str:
    reasons = dict.fromkeys(c.figure.caveat for c in _comparisons(runs) if c.verdict == "explained")
    return "".join(f'<p class="hint"><b class="warning">≈</b> {escape(reason)}</p>' for reason in reasons)


def discrepancy_sheet(name: str, item: Discrepancy, printed: bool, computation: Computation, state: str) -> str:
    version, (source, target) = item.as_printed if printed else item.as_computed, item.target
    sides = "".join(
        button(label, f"{side}:{name}", aria_pressed=printed == (side == "printed"))
        for side, label in (("printed", "As printed"), ("computed", "As computed"))
    )
    if (value := computation.answer) is None:
        ours = _run_button(computation, state, item.title, f"{'printed' if printed else 'computed'}:{name}")
        gap = "·"
    else:
        comparison = Comparison(Figure("", target), value)
        ours, gap = f'<span class="value">{comparison.text}</span>', _signed(comparison.difference)
        gap += ' <span class="good" role="img" aria-label="matches">✓</span>' * (comparison.verdict == "match")
    load = button("Load into the sidebar", f"load:{computation.key}", "small link") if version.scenario else ""
    figures = ((item.quantity, ours), (source, target), ("difference", gap))
    listed = "".join(f"<div><dt>{escape(a[0].upper() + a[1:])}</dt><dd>{b}</dd></div>" for a, b in figures)
    return (
        f'<section class="discrepancy" aria-label="{escape(item.title)}"><h3>{escape(item.title)}</h3>'
        f'<p>{escape(item.explanation)}</p><div class="segments">'
        f'<div class="choices" role="group" aria-label="Version">{sides}</div>{load}</div>'
        f'<p class="setting">{escape(version.setting)}</p><dl>{listed}</dl></section>'
    )


class TablePlots:
    """The first figure of each cell, and its time, against the table's columns."""

    def __init__(self) -> None:
        self.linear = LinePlot("Figures", tall=0.85)
        self.logarithmic = LinePlot("Figures", log_y=True, tall=0.85)
        self.times = LinePlot("Run times", log_y=True, tall=0.85)
        self.all = [self.linear, self.logarithmic, self.times]

    def show(self, table: Table, runs: Sequence[tuple[Cell, Computation]]) -> None:
        label = table.cells[0].figures[0].label
        timed = table.cells[0].published_seconds is not None
        chosen = self.logarithmic if "error" in label or not timed else self.linear
        for card in self.all:
            card.visible = card is chosen or (card is self.times and timed)
        across = re.sub(r"[0-9,]", "", table.columns[0]).strip()
        numbers = [re.sub(r"[^0-9,]", "", column) for column in table.columns]
        curves, times = [], []
        for index, row in enumerate(table.rows):
            colour = _row_colour(row, index)
            own = [(cell, run.answer) for cell, run in runs if cell.row == row]
            places = range(1, len(own) + 1)
            for figure in range(1 if timed else len(own[0][0].figures)):
                name, colour = (row, colour) if timed else (own[0][0].figures[figure].label, (BLUE, ORANGE)[figure])
                ours = [outcome.comparisons[figure].value if outcome else math.nan for _, outcome in own]
                curves += _pair(name, colour, places, [cell.figures[figure].published for cell, _ in own], ours)
            ours = [outcome.seconds if outcome else math.nan for _, outcome in own]
            times += _pair(row, colour, places, [cell.published_seconds or math.nan for cell, _ in own], ours)
        label = label if timed else "nodes"
        chosen.span = 6 if timed else 12
        for card, shown, up in ((chosen, curves, label), (self.times, times, "seconds")):
            names: dict[float | str, str] = dict(enumerate(numbers, start=1))
            if dict(card.figure.below[0].major_label_overrides) != names:
                card.figure.below[0].update(ticker=list(names), major_label_overrides=names)
            card.figure.x_range.range_padding = 0.08
            card.show(shown, labels=(across, up))
            rows = [entry | {"style": "area"} for entry in card.legend] if len(card.legend) > 1 else []
            card.legend = [key("published", GREY, "dashed"), key("ours", GREY, "points"), *rows]
        self.times.note = "The published times are from another machine. " + _speed_up(runs)


def _pair(name: str, colour: str, x: range, published: list[float], ours: list[float]) -> list[Curve]:
    return [
        Curve(name, list(x), published, colour, "dashed", 1.5),
        Curve(name, list(x), ours, colour, "points", size=9),
    ]


def _row_colour(row: str, index: int) -> str:
    named = [name for name, integrator in INTEGRATORS.items() if integrator.label == row]
    return integrator_colour(named[0]) if named else CYCLE[index % len(CYCLE)]


def _speed_up(runs: Sequence[tuple[Cell, Computation]]) -> str:
    done = [(cell, run.answer.seconds) for cell, run in runs if run.answer and cell.published_seconds]
    if not done or any(cell.published_paths not in (None, cell.scenario["method"].get("paths")) for cell, _ in done):
        return "Ours are for fewer paths." if done else ""
    ours, theirs = sum(seconds for _, seconds in done), sum(cell.published_seconds or 0 for cell, _ in done)
    return f"These runs took {duration(ours)} here and {duration(theirs)} there."
