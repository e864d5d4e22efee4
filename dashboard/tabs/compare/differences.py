"""Where some scenarios disagree, in the sidebar's words."""

from collections.abc import Iterator, Sequence
from typing import Any

from dashboard.address import text_of
from dashboard.controls.fields import choice_label, controls_of, key_of
from engine.api.scenarios import Path, Setup, declared

_MOST_APART = 12  # entries of a list that get a row each
_WIDEST = 60
_ENDS = {"min": "lowest on its slider", "max": "highest on its slider"}


def differing_rows(setups: Sequence[Setup]) -> list[list[str]]:
    """A row for each key on which the scenarios disagree."""
    columns = [dict(_entries(setup.scenario)) for setup in setups]
    paths = dict.fromkeys(path for column in columns for path in column)
    differing = [path for path in paths if any(column.get(path) != columns[0].get(path) for column in columns)]
    labels = dict(pair for setup in (setups if differing else ()) for pair in _labels(setup))
    return [[_label(path, labels), *(_cell(path, column.get(path)) for column in columns)] for path in differing]


def _entries(value: Any, path: Path = ()) -> Iterator[tuple[Path, Any]]:
    if isinstance(value, dict):
        for key, item in value.items():  # a parameter is its value, whether or not it has a range
            yield from _entries(item, path if key == "value" and len(path) == 3 else (*path, key))
    elif isinstance(value, list) and len(value) <= _MOST_APART and path[-1] not in ("rates", "probabilities", "follow"):
        for index, item in enumerate(value):
            if path[-2:-1] != ("correlation",) or index > int(path[-1]):  # one triangle says it all
                yield from _entries(item, (*path, index))
    else:
        yield path, value


def _labels(setup: Setup) -> Iterator[tuple[str, str]]:
    for entry in declared(setup, None, 1.0):
        if entry.parameter.kind == "end":
            continue
        yield key_of(entry.path), entry.parameter.label
        for control in controls_of(entry, setup):
            yield control.field["key"], str(control.field.get("name", control.field["label"]))


def _label(path: Path, labels: dict[str, str]) -> str:
    """That of its control or of the nearest above it; a key that no control shows is put into words."""
    known = next((size for size in range(len(path), 1, -1) if key_of(path[:size]) in labels), 0)
    rest = [
        str(part + 1) if isinstance(part, int) else _ENDS.get(part, part.replace("_", " "))
        for part in path[known or 1 :]
    ]
    if known:
        return ", ".join([labels[key_of(path[:known])], *rest])
    words = " ".join(["start", *rest] if path[0] == "at" else rest)
    return words[:1].upper() + words[1:]


def _cell(path: Path, value: Any) -> str:
    if value is None:
        return "—"
    items = value if isinstance(value, list) else [value]
    text = ", ".join(choice_label(key_of(path), text_of(item)) for item in items[:_WIDEST])
    return text if len(text) <= _WIDEST else text[:_WIDEST] + "…"
