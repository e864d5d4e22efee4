"""From a parameter that the engine declares to the controls that show it."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations
from typing import Any

from dashboard.components.form import Field
from engine.api.equations import MODELS, PART_LABELS
from engine.api.numerics import INTEGRATORS
from engine.api.scenarios import Declared, Parameter, Setup
from engine.api.text import MAX_BYTES

_LARGEST_MATRIX_OF_SLIDERS = 4
_ROOM_FOR_SEGMENTS = 36  # characters
_CHOICE_LABELS: dict[str, dict[str, str]] = {
    "model.type": {name: model.label for name, model in MODELS.items()},
    "method.integrator": {name: integrator.label for name, integrator in INTEGRATORS.items()},
    "model.parts": PART_LABELS,
    "method.follow": {"axes": "Axes", "steps": "Time steps", "linear_part": "Linear part"},
    "method.type": {"auto": "automatic", "steps": "by hand"},
}


@dataclass(frozen=True)
class Control:
    """One control, for the whole of a declared value or for the entry at `index` in it."""

    declared: Declared
    field: Field
    index: tuple[int, ...] = ()


def key_of(path: tuple[str | int, ...]) -> str:
    return ".".join(map(str, path))


def choice_label(key: str, name: str) -> str:
    return _CHOICE_LABELS.get(key, {}).get(name, name)


def spread(entry: Declared, setup: Setup, value: Any) -> Any:
    """The value as its controls show it: what None stands for, and a whole list where one number stands for it."""
    value = entry.fallback if value is None else value
    if entry.parameter.rank == 1 and not isinstance(value, list):
        return [value] * (len(setup.labels) if entry.path[0] == "method" else setup.model.assets)
    return value


def controls_of(entry: Declared, setup: Setup) -> Iterator[Control]:
    parameter, value = entry.parameter, spread(entry, setup, entry.value)
    if parameter.rank == 0:
        yield Control(entry, _field(entry, value))
    elif parameter.rank == 2 and parameter.kind == "number" and len(value) > _LARGEST_MATRIX_OF_SLIDERS:
        yield Control(entry, _field(entry, None) | {"kind": "area", "rows": min(len(value) + 1, 10)})
    else:
        for place, (index, suffix) in enumerate(_entries(entry, setup, value)):
            field = _field(entry, item_at(value, index), f" {suffix}" if suffix else "")
            field |= {"key": key_of((*entry.path, *index))} | ({"help": ""} if place else {})
            yield Control(entry, field, index)


def item_at(value: Any, index: tuple[int, ...]) -> Any:
    for position in index:
        value = value[position]
    return value


def with_item(control: Control, whole: Any, item: Any) -> Any:
    """`whole`, changed in place to hold `item` where the control points, and in its mirror image in a matrix."""
    index = control.index
    if not index:
        return item
    symmetric = len(index) == 2
    for place in (index, index[::-1]) if symmetric else (index,):
        item_at(whole, place[:-1])[place[-1]] = item
    return whole


def _entries(entry: Declared, setup: Setup, value: list[Any]) -> list[tuple[tuple[int, ...], str]]:
    """The index of each entry that gets a control, and the words that tell it from the others."""
    labels = setup.grid_labels if entry.path[0] == "method" else setup.labels
    if entry.parameter.rank == 1:
        if entry.path[-1] in ("strikes", "amounts"):
            return [((i,), f"of call {i + 1}") for i in range(len(value))]
        return [((i,), f"of {labels[i]}" if len(value) > 1 else "") for i in range(len(value))]
    # A correlation matrix, which one triangle determines.
    return [((i, j), f"of {labels[i]} and {labels[j]}") for i, j in combinations(range(len(value)), 2)]


def count_options(count: Parameter, present: int) -> list[list[Any]]:
    return [[size, str(size)] for size in sorted({*range(int(count.low), int(count.high) + 1), present})]


def _field(entry: Declared, value: Any, suffix: str = "") -> Field:
    parameter, key = entry.parameter, key_of(entry.path)
    field: Field = {"key": key, "label": parameter.label + suffix, "help": parameter.help, "section": entry.group}
    if entry.heading and entry.path[0] == "method":  # several axes have the same controls
        field["name"] = f"{parameter.label}, {entry.heading}"
    if parameter.kind in ("formula", "text", "switch"):
        return field | {"kind": parameter.kind}
    if parameter.kind == "table":
        return field | {"kind": "matrix", "kinds": list(parameter.choices), "largest": MAX_BYTES}
    if parameter.kind == "lines":
        return field | {"kind": "area", "rows": 8}
    if parameter.kind == "end":
        return field | {"kind": "end", "name": parameter.help, "help": ""}
    if parameter.kind == "choices":
        return field | {
            "kind": "chips",
            "options": [[name, choice_label(key, name)] for name in parameter.choices],
        }
    if parameter.kind == "count":
        return field | {"kind": "segments", "options": count_options(parameter, value)}
    if parameter.kind == "choice":
        options = [[name, choice_label(key, name)] for name in parameter.choices]
        fits = sum(len(label) + 2 for _, label in options) <= _ROOM_FOR_SEGMENTS
        return field | {"kind": "segments" if fits else "select", "options": options}
    field |= {"kind": "number", "unit": parameter.unit, "integer": parameter.kind == "integer"}
    if span := parameter.slider or ((parameter.low, parameter.high) if parameter.high - parameter.low < 1e3 else None):
        field |= _reaching(*span, value, entry)
    return field


def _reaching(low: float, high: float, value: float | None, entry: Declared) -> Field:
    """The slider's range, doubled until it takes in a value that was typed beyond it."""
    parameter = entry.parameter
    if value is not None and value > high:
        while value > high:
            high = 10 * high if parameter.log else 2 * high - low
        high = min(high, parameter.high)
    if value is not None and value < low:
        low = value if parameter.log or value > 0 else max(2 * value, parameter.low)
    return {"low": low, "high": high, "log": parameter.log and low > 0}
