"""The paper's tables and discrepancies as HTML."""

import math
import re
from collections import Counter
from collections.abc import Callable, Sequence
from html import escape

from dashboard.components.clickable import button
from dashboard.formatting import duration, small
from dashboard.jobs.recomputing import Computation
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
