"""Pinned runs. Each is kept as its difference from a preset, so that the address can hold it."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

from dashboard.address import Pin
from dashboard.formatting import duration, price, small
from dashboard.session import Session
from dashboard.solving import Solved
from engine.api.scenarios import Document, Setup, build, difference
from engine.api.text import ScenarioError

MOST_PINS = 4


def pin(session: Session) -> None:
    """Adds the sidebar's scenario to the Compare tab's option `pins`."""
    session.in_turn(lambda: difference(session.scenario, session.preset), partial(_add, session), session.setup)


def _add(session: Session, changes: Document) -> None:
    options = session.options.get("compare", {})
    pins = options["pins"] if isinstance(options.get("pins"), list) else []
    if changes in pins:
        session.tell("This run is pinned already.")
    elif len(pins) >= MOST_PINS:
        session.tell(f"{MOST_PINS} runs are pinned, which is the most. Remove one on the Compare tab.", "warning")
    else:
        session.options = session.options | {"compare": options | {"pins": [*pins, Pin(changes)]}}
        if session.tab != "compare":
            session.tell(f"Pinned as {letter(len(pins))}. Change something, then open the Compare tab.", "good")


def built(scenarios: list[Any]) -> Iterator[Setup | ScenarioError]:
    """A link's pins may be anything."""
    for scenario in scenarios[:MOST_PINS]:
        try:
            yield build(scenario)
        except ScenarioError as error:
            yield error


def letter(index: int) -> str:
    return chr(ord("A") + index)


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
