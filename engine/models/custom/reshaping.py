"""Changing how many coordinates a typed model has, or their names, while its formulas keep their meaning."""

from collections.abc import Callable, Mapping
from typing import Any

from engine.formulas import Scope
from engine.formulas.renaming import renamed
from engine.models.custom import keys

Values = dict[str, Any]


def fitted(values: list[Any], size: int) -> list[Any]:
    """Cut, or padded with the last entry."""
    return (values + values[-1:] * size)[:size]


def rename(values: Values, scope: Scope, names: Mapping[str, str]) -> None:
    for key in ("drift", "diffusion", "definitions", *(key.name for key in keys.PER_STATE)):
        values[key] = _mapped(values.get(key), lambda text: renamed(text, scope, names))
    if jumps := values.get("jumps"):
        moving = {key: jumps[key] for key in ("rate", "to")}
        values["jumps"] = jumps | _mapped(moving, lambda text: renamed(text, scope, names))


def _mapped(given: Any, change: Callable[[str], str]) -> Any:
    if isinstance(given, list):
        return [_mapped(entry, change) for entry in given]
    if isinstance(given, dict):
        return {key: _mapped(entry, change) for key, entry in given.items()}
    return change(given) if isinstance(given, str) else given


def name_coordinates(values: Values, scope: Scope, names: list[str] | None) -> None:
    """`names` has one for each coordinate, or is None for x, or x1, x2…."""
    plain = ["x"] if scope.dimension == 1 else [f"x{index + 1}" for index in range(scope.dimension)]
    if names or scope.coordinates:
        rename(values, scope, {f"x{index + 1}": name for index, name in enumerate(names or plain)})
    values["coordinates"] = names


def number_the_single(values: Values, scope: Scope) -> None:
    """Writes x1 and z1 for an x and a z that are about to become vectors."""
    single = {"x1": scope.coordinates[0] if scope.coordinates else "x1"} if scope.dimension == 1 else {}
    rename(values, scope, single | ({"z1": "z1"} if scope.noises == 1 else {}))


def resize(values: Values, scope: Scope, size: int) -> None:
    """New coordinates are Brownian motions that do not jump."""
    numbered = [f"x{index + 1}" for index in range(size)]
    if values.get("dimension") is None:
        if size > 1:
            number_the_single(values, scope)
        values["coordinates"] = values.get("coordinates") and [*scope.coordinates, *numbered[scope.dimension :]][:size]
    else:
        name_coordinates(values, scope, None)
        values["dimension"] = size
    if isinstance(drift := values["drift"], list):
        values["drift"] = (drift + ["0"] * size)[:size]
    if isinstance(rows := values["diffusion"], list):
        values["diffusion"] = (
            _square(rows, size, "1", "0") if isinstance(rows[0], list) else (rows + ["1"] * size)[:size]
        )
    if isinstance(rows := values.get("correlation"), list):
        values["correlation"] = _square(rows, size, 1.0, 0.0)
    if (jumps := values.get("jumps")) and isinstance(jumps["to"], list):
        values["jumps"] = jumps | {"to": [*jumps["to"], *numbered[len(jumps["to"]) :]][:size]}
    for name in scope.per_coordinate:
        entry = values["parameters"][name]
        entry = entry if isinstance(entry, dict) else {"value": entry}
        values["parameters"] = values["parameters"] | {name: entry | {"value": fitted(entry["value"], size)}}


def _square(rows: list[list[Any]], size: int, one: Any, zero: Any) -> list[list[Any]]:
    return [
        [rows[i][j] if i < len(rows) and j < len(rows[i]) else one if i == j else zero for j in range(size)]
        for i in range(size)
    ]
