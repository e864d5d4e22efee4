"""The editor of a chain's table: what it shows, and what its edits do to the model.

Its value has a `key` (rates, probabilities, or none for a system), and either `states` and `cells` or a pasted `text`.
With the key alone, the same chain is written the other way.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.linalg import expm

from engine.errors import ScenarioError, shown
from engine.files.labels import only_count
from engine.files.transitions import read_states, read_transitions
from engine.models.base import Model
from engine.models.custom.keys import PER_STATE
from engine.models.custom.reshaping import Values
from engine.models.states import PERIOD, PROBABILITIES, RATES, START, STATES, TIMING
from engine.parameters import Parameter, choice
from engine.scenario.entry import Declared, Path
from engine.spelling import as_number

TABLE: Path = ("model", "table")
NO_TABLE = "none"
_KEYS = {key.name: key for key in (RATES, PROBABILITIES)}
_KEY = choice("key", "", "", [*_KEYS, NO_TABLE])
_MOST_IN_A_GRID = 12
_HELP = {
    "rates": "From the row's state to the column's, per unit of time: numbers, or formulas in t.",
    "probabilities": "From the row's state to the column's in one period. What is left over stays.",
    NO_TABLE: "With no rates the states are the components of a system.",
}


def table_controls(model: Model) -> Iterator[Declared]:
    if not model.states:
        return
    value = shown_table(model)
    kinds = _KEY.choices if model.coordinates or value["key"] == NO_TABLE else tuple(_KEYS)
    yield Declared(
        TABLE,
        Parameter("table", "Jumps between states", _HELP[value["key"]], kind="table", choices=kinds, required=True),
        value,
        "Model",
    )
    if value["key"] == "probabilities":
        yield Declared(("model", "period"), PERIOD, model.values["period"], "Model", fallback=1.0)
        if not model.coordinates:
            yield Declared(
                ("model", "timing"),
                replace(TIMING, required=True),
                model.values["timing"] or TIMING.choices[0],
                "Model",
            )
    start = replace(START, kind="choice", choices=model.states, help="Where Y₀ is read.")
    yield Declared(("model", "start"), start, model.states[model.start], "Model")


def shown_table(model: Model) -> dict[str, Any]:
    """The table as it was understood. Its diagonal is only shown, since it follows from the rest."""
    key, table = next((key for key in _KEYS if model.values[key] is not None), NO_TABLE), model.transitions
    if table is None:
        return {"key": key, "states": list(model.states), "cells": []}
    if len(model.states) > _MOST_IN_A_GRID and isinstance(model.values[key], str):
        return {"key": key, "text": model.values[key]}
    cells = _written(table.generator if table.probabilities is None else table.probabilities)
    for (row, column), text in table.formulas.items():
        cells[row][column] = text
        cells[row][row] = ""
    if len(model.states) > _MOST_IN_A_GRID:
        rows = [("", *model.states), *((name, *row) for name, row in zip(model.states, cells, strict=True))]
        return {"key": key, "text": "\n".join(map("\t".join, rows))}
    return {"key": key, "states": list(model.states), "cells": cells}


def _written(matrix: Any) -> list[list[str]]:
    return [[f"{entry + 0.0:.10g}" for entry in row] for row in matrix.tolist()]


def edit_table(values: Values, model: Model, given: Any) -> None:
    if not isinstance(given, dict):
        raise ScenarioError("model.rates", f"must be a table, not {shown(given)}")
    key, old = _KEY.read(given.get("key"), "model.table"), model.states
    if "text" in given and key != NO_TABLE:
        table = _KEYS[key].read(given["text"], f"model.{key}")
        labels = _labels(table, key)
        named = not only_count(labels)
        states = list(labels if named or len(labels) != len(old) else old)
    else:
        states, named = read_states(given.get("states", old), "model.states"), False
        table = None if key == NO_TABLE else _rows(given["cells"], key) if "cells" in given else _converted(model, key)
    if key != "probabilities":
        values |= {"period": None, "timing": None}
    values |= dict.fromkeys(_KEYS) | {STATES.name: None if named else list(states)}
    if table is not None:
        values[key] = table
    _follow_states(values, model, states)


def _labels(table: Any, key: str) -> tuple[str, ...]:
    try:
        return read_transitions(table, key).states
    except ScenarioError as error:
        error.field = f"model.{error.field}"
        raise


def _rows(cells: list[list[str]], key: str) -> list[list[Any]]:
    """In the grid a blank is 0."""
    rows: list[list[Any]] = [
        [0 if i == j else str(cell).strip() or 0 for j, cell in enumerate(row)] for i, row in enumerate(cells)
    ]
    if key == "probabilities":
        rows = [[as_number(cell, f"model.{key}[{i}][{j}]") for j, cell in enumerate(row)] for i, row in enumerate(rows)]
        for index, row in enumerate(rows):
            if (stays := round(1 - sum(row), 12)) < 0:
                raise ScenarioError(f"model.{key}[{index}]", f"the chances of leaving add up to {sum(row):g}, above 1")
            row[index] = stays
    return [
        [float(cell) if re.fullmatch(r"[0-9]+\.?[0-9]*(e-?[0-9]{1,2})?", str(cell)) else cell for cell in row]
        for row in rows
    ]


def _converted(model: Model, key: str) -> list[list[Any]]:
    table, count = model.transitions, len(model.states)
    if table is not None and table.formulas:
        if key == "rates":
            return _KEYS[key].read(model.values[key], key)
        raise ScenarioError("model.rates", "holds formulas, which probabilities cannot; paste a table of numbers")
    rates = 1 - count * np.eye(count) if table is None else table.generator
    return _rows(_written(rates if key == "rates" else expm((model.values["period"] or 1.0) * rates).clip(0)), key)


def _follow_states(values: Values, model: Model, states: Sequence[str]) -> None:
    """What is listed by state goes with its name, or else with its place; the last state stays the last."""
    assert model.names is not None
    old, last = model.states, len(model.states) - 1
    by_place = [min(index, last if len(states) == len(old) else max(last - 1, 0)) for index in range(len(states) - 1)]
    sources = [old.index(name) if name in old else place for name, place in zip(states, [*by_place, last], strict=True)]
    renamed = {old[source]: name for name, source in zip(states, sources, strict=True) if old[source] not in states}

    def followed(given: Any) -> Any:
        if isinstance(given, list):
            return [followed(given[source]) for source in sources]
        if not isinstance(given, str):
            return given
        return re.sub(r"(?<=\by\[)[^\]]+", lambda name: renamed.get(name[0].strip(), name[0]), given)

    for key in PER_STATE:
        values[key.name] = followed(values[key.name])
    values["definitions"] = {name: followed(text) for name, text in (values["definitions"] or {}).items()} or None
    for name in model.names.per_state:
        entry = values["parameters"][name]
        values["parameters"][name] = (
            entry | {"value": followed(entry["value"])} if isinstance(entry, dict) else followed(entry)
        )
    start = values["start"] and old[model.start]
    values["start"] = start if start in states else renamed.get(start) if len(states) == len(old) else None
