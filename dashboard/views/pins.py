"""Pinned runs. Each is kept as its difference from a preset, so that the address can hold it."""

from collections.abc import Sequence
from typing import Any

from dashboard.address import flattened, text_of
from dashboard.formatting import duration, price, small
from dashboard.session import Session
from dashboard.solving import Solved
from engine.api.scenarios import Setup, build, difference
from engine.api.text import ScenarioError

MOST_PINS = 4


def pin(session: Session) -> None:
    """Adds the sidebar's scenario to the Compare tab's option `pins`."""
    options = session.options.get("compare", {})
    pins = options["pins"] if isinstance(options.get("pins"), list) else []
    changes = difference(session.scenario, session.preset)
    if changes in pins:
        session.tell("This run is pinned already.")
    elif len(pins) >= MOST_PINS:
        session.tell(f"{MOST_PINS} runs are pinned, which is the most. Remove one on the Compare tab.", "warning")
    else:
        session.options = session.options | {"compare": options | {"pins": [*pins, changes]}}
        if session.tab != "compare":
            session.tell(f"Pinned as {letter(len(pins))}. Change something, then open the Compare tab.", "good")


def valid(scenarios: list[Any], problems: list[str]) -> list[Any]:
    """Those of a link's pins that can be solved. What is wrong with the others is added to `problems`."""
    kept = []
    for index, scenario in enumerate(scenarios[:MOST_PINS]):
        try:
            build(scenario)
            kept.append(scenario)
        except ScenarioError as error:
            problems.append(f"pins[{index}]: {error}")
    return kept


def letter(index: int) -> str:
    return chr(ord("A") + index)


def differing_rows(setups: Sequence[Setup]) -> list[list[str]]:
    """A row for each key on which the scenarios disagree."""
    columns = [dict(flattened(_with_axes_by_number(setup.scenario))) for setup in setups]
    keys = dict.fromkeys(key for column in columns for key in column)
    rows = [[key, *("—" if column.get(key) is None else text_of(column[key]) for column in columns)] for key in keys]
    return [row for row in rows if len(set(row[1:])) > 1]


def result_rows(runs: Sequence[Solved | None]) -> list[list[str]]:
    first = runs[0]
    cells = {
        "Y₀": lambda run: price(run.result.y) + ("" if run.result.stable else " (unstable)"),
        "Y₀ less the first": lambda run: price(run.result.y - first.result.y) if first and len(runs) > 1 else "—",
        "Estimated error": lambda run: "—" if run.result.error_estimate is None else small(run.result.error_estimate),
        "Against the formula": lambda run: "—" if run.reference is None else small(run.result.y - run.reference),
        "Nodes or paths": lambda run: f"{run.result.points:,}",
        "Time": lambda run: duration(run.result.seconds),
        "Warnings": lambda run: str(len(run.result.warnings) or "—"),
    }
    rows = [[name, *(cell(run) if run else "…" for run in runs)] for name, cell in cells.items()]
    return [row for row in rows if set(row[1:]) != {"—"}]


def _with_axes_by_number(value: Any) -> Any:
    if isinstance(value, list) and value and isinstance(value[0], dict):
        value = {str(index): item for index, item in enumerate(value)}
    return {key: _with_axes_by_number(item) for key, item in value.items()} if isinstance(value, dict) else value
