"""`bsde-lab reproduce`."""

import argparse
import math
import textwrap
from collections import Counter
from typing import Any

from engine.cli.output import print_json, progress_line
from engine.errors import ScenarioError, shown, suggestion
from engine.paper import TABLES, Cell, Outcome, Table
from engine.spelling import as_name

_LINE = "  {:<16} {:<18} {:<9} {:>11} {:>12} {:>10}  {:<9} {:>8} {:>9}"


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "tables", nargs="*", metavar="TABLE", help=f"a number from 1 to {len(TABLES)}, or one of {', '.join(TABLES)}"
    )
    parser.add_argument(
        "--max-seconds",
        type=float,
        default=0.5,
        metavar="S",
        help="leave out cells forecast to take longer than this; inf runs them all; default: %(default)s",
    )
    parser.add_argument(
        "--full-size", action="store_true", help="use the paper's numbers of Monte Carlo paths and repeats"
    )
    parser.add_argument("--json", action="store_true", help="print the comparison as one JSON object")


def reproduce(options: argparse.Namespace) -> int:
    if not options.max_seconds >= 0:
        raise ScenarioError("--max-seconds", f"must be at least 0, not {options.max_seconds:g}")
    records: list[dict[str, Any]] = []
    left_out: list[dict[str, Any]] = []
    for table in dict.fromkeys(map(_table, options.tables)) or TABLES.values():
        own, skipped = _run_table(table, options)
        records += own
        left_out += skipped
    counts = Counter(record["verdict"] for record in records)
    if options.json:
        print_json({"figures": records, "left_out": left_out})
    else:
        match, explained, mismatch = counts["match"], counts["explained"], counts["mismatch"]
        print(f"Figures: {match} match, {explained} differ as noted, {mismatch} mismatch.")
        if left_out:
            print(f"Left out {_cost(left_out)}. Raise --max-seconds to include them.")
    return 1 if counts["mismatch"] else 0


def _table(given: str) -> Table:
    name = as_name(given, "table")
    for table in TABLES.values():
        if name in (table.name, str(table.number)):
            return table
    raise ScenarioError(
        "table", f"{shown(given)} is not a number from 1 to {len(TABLES)} or a name; {suggestion(name, TABLES)}"
    )


def _run_table(table: Table, options: argparse.Namespace) -> tuple[list[dict[str, Any]], list[dict[str, Any]]]:
    def say(text: str) -> None:
        if not options.json:
            print(text, flush=True)

    say(f"Table {table.number} ({table.name}): {table.title}\n{_paragraph(table.description)}")
    records: list[dict[str, Any]] = []
    left_out = []
    for cell in (cell.at_full_size() if options.full_size else cell for cell in table.cells):
        place = {"table": table.number, "row": cell.row, "column": cell.column}
        if (forecast := cell.estimated_seconds) > options.max_seconds:
            left_out.append({**place, "estimated_seconds": forecast})
            continue
        if not records:
            say(_LINE.format("", "", "", "published", "computed", "difference", "", "ours, s", "paper, s"))
        with progress_line(f"table {table.number}, {cell.row}, {cell.column}") as progress:
            outcome = cell.recompute(progress)
        say(_lines(cell, outcome))
        records += [
            {
                **place,
                "figure": comparison.figure.label,
                "published": comparison.figure.published,
                "computed": comparison.value,
                "tolerance": comparison.figure.tolerance,
                "verdict": comparison.verdict,
                "caveat": comparison.figure.caveat,
                "seconds": outcome.seconds,
                "published_seconds": cell.published_seconds,
            }
            for comparison in outcome.comparisons
        ]
    for caveat in dict.fromkeys(record["caveat"] for record in records if record["verdict"] == "explained"):
        say(_paragraph(f"Note: {caveat}"))
    say(f"  Left out {_cost(left_out)}.\n" if left_out else "")
    return records, left_out


def _lines(cell: Cell, outcome: Outcome) -> str:
    times = f"{outcome.seconds:.2f}", "" if cell.published_seconds is None else f"{cell.published_seconds:.2f}"
    lines = []
    for comparison in outcome.comparisons:
        figure, difference = comparison.figure, comparison.difference
        gap = f"{difference:+.1e}" if math.isfinite(difference) else ""
        line = _LINE.format(
            cell.row, cell.column, figure.label, figure.printed, comparison.text, gap, comparison.verdict, *times
        )
        lines.append(line.rstrip())
        times = "", ""
    return "\n".join(lines)


def _paragraph(text: str) -> str:
    return textwrap.fill(text, 110, initial_indent="  ", subsequent_indent="  ")


def _cost(cells: list[dict[str, Any]]) -> str:
    forecasts = [cell["estimated_seconds"] for cell in cells]
    count = f"{len(cells)} cell{'s' if len(cells) > 1 else ''}"
    return f"{count}, forecast at {sum(forecasts):,.0f} s in all and {min(forecasts):,.1f} s for the quickest"
