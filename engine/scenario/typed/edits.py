"""What each of a typed model's controls does to the scenario."""

import re
from contextlib import suppress
from dataclasses import replace
from typing import Any
from unicodedata import normalize

from engine.errors import ScenarioError, shown
from engine.formulas.declarations import COORDINATES, declared_name
from engine.formulas.greek import spelt_out
from engine.formulas.source import NAME
from engine.models.base import Model
from engine.models.custom import keys
from engine.models.custom.reshaping import Values, fitted, name_coordinates, resize
from engine.parameters import Parameter
from engine.scenario.entry import Path
from engine.scenario.schema import Document, read_document
from engine.scenario.typed import parts
from engine.scenario.typed.guesses import first_value
from engine.scenario.typed.table import TABLE, edit_table
from engine.spelling import as_number

# Controls that are no key of the scenario.
NEW_NAMES: Path = ("model", "declare")
PARTS: Path = ("model", "parts")
COUNT: Path = ("model", "drift", "count")
JUMP_LAW: Path = ("model", "jumps", "law")
EACH, LINES = "each", "lines"
COORDINATE_COUNT = Parameter("count", "Coordinates", "How many the state has.", 1, "integer", low=1, high=8)


def edit_typed(draft: Document, path: Path, value: Any) -> bool:
    """Makes the change in `draft`, unless it is a plain one that only needs `value` put at `path`."""
    values = draft["model"]
    if path[0] != "model" or "definitions" not in values:
        return False
    idle = unused(values)
    if path[1] == "definitions" and len(path) > 2:  # whatever its name, it is none of the controls below
        return False
    if path[1] == "parameters" and len(path) > 2:
        values["parameters"][path[2]] = _parameter(values["parameters"][path[2]], path[3:], value)
    elif path == NEW_NAMES:
        _declare(values, str(value), (draft.get("at") or [0.0])[0])
    elif path == TABLE:
        edit_table(values, read_document({}, draft)[1], value)
    elif path == JUMP_LAW:
        parts.set_law(values, keys.JUMP_LAW.read(value, "model.jumps.law"))
    elif path[1:] in (("jumps", "values"), ("jumps", "weights")) and isinstance(value, str):
        values["jumps"][path[2]] = listed(value) or None
        if path[2] == "values" and values["jumps"]["weights"]:
            values["jumps"]["weights"] = fitted(values["jumps"]["weights"], len(listed(value)))
    elif path[1] == "correlation" and len(path) == 4:
        values["correlation"][path[2]][path[3]] = values["correlation"][path[3]][path[2]] = value
    elif path[-1] == LINES:
        rows = [line.strip() for line in str(value).splitlines() if line.strip()]
        is_matrix = isinstance(values[path[1]][0], list)
        values[path[1]] = [[cell.strip() for cell in row.split(";")] for row in rows] if is_matrix else rows
    elif path in (PARTS, COUNT) or path[-1] == EACH or path[1:] in (("coordinates",), ("dimension",), ("drift",)):
        if not _reshape(draft, read_document({}, draft)[1], path, value):
            return False
    else:
        return False
    if path in (PARTS, JUMP_LAW) and values["parameters"]:  # a part takes with it the parameters that only it used
        values["parameters"] |= dict.fromkeys((unused(values) - idle) & values["parameters"].keys())
    return True


def unused(values: Values) -> set[str]:
    """The parameters and definitions that no formula mentions."""
    texts = [value for key, value in values.items() if key not in ("type", "parameters", "coordinates", "states")]
    leaves = [leaf for text in texts for leaf in (text.values() if isinstance(text, dict) else [text])]
    mentioned = {spelt_out(normalize("NFKC", name)) for name in re.findall(NAME, _flat(leaves))}
    declared = [*(values["parameters"] or ()), *(values["definitions"] or ())]
    return {name for name in declared if spelt_out(name) not in mentioned}


def _flat(given: Any) -> str:
    return " ".join(map(_flat, given)) if isinstance(given, list) else given if isinstance(given, str) else ""


def _reshape(draft: Document, model: Model, path: Path, value: Any) -> bool:
    assert model.names is not None
    values, scope = draft["model"], model.names.scope
    size = scope.dimension
    if path == PARTS:
        wanted, had = set(value), set(parts.present(model))
        for part in (part for part in parts.offered(model) if (part in wanted) != (part in had)):
            if part in wanted:
                parts.add(values, model, part, draft.get("at") or [])
            else:
                parts.remove(values, model, part)
                size = 1 if part == "dimension" else size
    elif path[-1] == EACH:
        given = values[path[1]]
        one = given[getattr(model, "start", 0)] if isinstance(given, list) else given
        values[path[1]] = (given if isinstance(given, list) else [one] * len(scope.states)) if value else one
    elif path[1] == "coordinates":
        names = COORDINATES.read(value, "model.coordinates") if value else None
        size = len(names or ()) or size
        if size != scope.dimension:
            resize(values, scope, size)
        name_coordinates(values, replace(scope, dimension=size, coordinates=tuple(values["coordinates"] or ())), names)
    elif path == ("model", "drift"):
        if not isinstance(value, list) or len(value) in (0, size):
            return False
        resize(values, scope, size := len(value))
        values["drift"] = value
    elif value is None:
        return False
    else:
        size = (COORDINATE_COUNT if path == COUNT else keys.DIMENSION).read(value, ".".join(map(str, path)))
        if size != scope.dimension:
            resize(values, scope, size)
    if size != scope.dimension:
        draft["at"] = fitted(draft["at"], size)
    return True


def _parameter(entry: Any, rest: Path, value: Any) -> Any:
    if value is None and not rest:
        return None
    ranged = dict(entry) if isinstance(entry, dict) else {"value": entry}
    if rest and isinstance(rest[0], int):
        ranged["value"] = [value if index == rest[0] else old for index, old in enumerate(ranged["value"])]
    elif rest:
        ranged[rest[0]] = value
    else:
        ranged |= value if isinstance(value, dict) else {"value": numbers(value)}
    return ranged


def listed(text: str) -> list[str]:
    """The entries of a list typed on one line. A comma parts them unless it could be a decimal mark."""
    text = text.strip().removeprefix("[").removesuffix("]")
    commas = "," if "." in text or re.fullmatch(r"[^;\s]*,[^;\s]*,[^;\s]*", text) else r",\s"
    return [entry.strip() for entry in re.split(rf"{commas}|;|(?<=[0-9%])\s+(?=-?[0-9.])", text) if entry.strip()]


def numbers(value: Any) -> Any:
    """Several, if several were typed into one box."""
    entries = listed(value) if isinstance(value, str) else []
    return entries if len(entries) > 1 else value


def _declare(values: Values, text: str, start: float) -> None:
    """`k = 0.3` is a parameter, `k` one with a first guess, and `cash = y - z` a definition. A `&` joins several."""
    for statement in filter(str.strip, text.split("&")):
        spelt, _, meaning = statement.partition("=")
        name = declared_name(spelt, "model.parameters")
        if any(name in (values.get(key) or ()) for key in ("coordinates", "parameters", "definitions")):
            raise ScenarioError("model.parameters", f"{shown(name)} is declared already")
        key = "definitions"
        entry: Any = meaning.strip() or first_value(name, start)
        with suppress(ScenarioError):
            given = numbers(entry)
            entry = [as_number(one, name) for one in given] if isinstance(given, list) else as_number(given, name)
            key = "parameters"
        values[key] = (values[key] or {}) | {name: entry}
