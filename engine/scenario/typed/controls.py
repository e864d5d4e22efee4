"""The controls of a typed model: a slider for each parameter, a box for each formula, and only the parts it has."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

from engine.formulas.declarations import COORDINATES, value_of
from engine.formulas.greek import as_letter
from engine.formulas.parser import Item
from engine.formulas.typeset import typeset
from engine.models.base import Model
from engine.models.custom import keys
from engine.parameters import Parameter
from engine.scenario.entry import Declared, Path
from engine.scenario.typed import parts
from engine.scenario.typed.edits import COORDINATE_COUNT, COUNT, EACH, LINES, NEW_NAMES, PARTS, unused
from engine.scenario.typed.guesses import Range, divisors, guessed_range
from engine.scenario.typed.table import table_controls

_MOST_SLIDERS, _MOST_BOXES = 8, 16
_UNUSED = "No formula uses it."
_NEW_NAME = Parameter(
    "declare", "Add a name", "k = 0.3 makes a parameter, and cash = y - z/sigma a definition.", "", kind="text"
)
_EACH_STATE = Parameter(
    EACH, "Different in each state", "A formula for each state, rather than one.", False, kind="switch"
)


def held_range(ranges: dict[Path, Range], path: Path, values: list[float], guess: Callable[[], Range]) -> Range:
    """A guess stays while the values are within it, so that a slider does not run away from the hand that drags it."""
    if path not in ranges or not ranges[path][0] <= min(values) <= max(values) <= ranges[path][1]:
        ranges[path] = guess()
    return ranges[path]


class TypedControls:
    def __init__(self, model: Model, ranges: dict[Path, Range]) -> None:
        assert model.names is not None
        self._model, self._values, self._names, self._ranges = model, model.values, model.names, ranges
        self._keys = {key.name: key for key in model.parameters}
        self._labels = [coordinate.label for coordinate in model.coordinates]
        self._states, self._unused = model.names.scope.states, unused(model.values)

    def __iter__(self) -> Iterator[Declared]:
        sections = {
            "Parameters": self._parameters(),
            "States": table_controls(self._model),
            "Forward equation": self._forward(),
            "Jumps": self._jumps(),
            "Backward equation": self._backward(),
            "More": self._more(),
        }
        for heading, entries in sections.items():
            yield from (replace(entry, heading=heading) for entry in entries)

    def _parameters(self) -> Iterator[Declared]:
        dividing = divisors(self._model.typed.values())
        for name, entry in (self._values["parameters"] or {}).items():
            yield from self._parameter(name, entry, name in dividing)

    def _parameter(self, name: str, entry: Any, divides: bool) -> Iterator[Declared]:
        path, value, idle = ("model", "parameters", name), value_of(entry), name in self._unused
        values = value if isinstance(value, list) else [value]
        low, high = held_range(self._ranges, path, values, lambda: guessed_range(name, values, divides))
        given = entry if isinstance(entry, dict) else {}
        span = high - low
        low, high = given.get("min", low), given.get("max", high)
        if low >= high:  # one end was given, beyond the guess for the other
            low, high = (low, low + span) if "min" in given else (high - span, high)
        letter = as_letter(name) * (as_letter(name) != name)
        one = Parameter(name, name, "", value, slider=(low, high), unit=letter, required=True)
        first = Declared(path, one, value, "Model", _UNUSED * idle, removable=idle)
        if len(values) > _MOST_SLIDERS:
            yield replace(first, parameter=replace(one, kind="text"), value=in_a_line(values))
            return
        if isinstance(value, list):
            owners = [f"in {state}" for state in self._states] if name in self._names.per_state else []
            for index, owner in enumerate(owners or [f"of {label}" for label in self._labels]):
                own = replace(one, label=f"{name} {owner}", unit="")
                yield Declared((*path, index), own, value[index], "Model", _UNUSED * (idle and not index))
        else:
            yield first
        for end, label, number in (("min", "from", low), ("max", "to", high)):
            key = Parameter(end, label, f"The {end}imum of {name}", kind="end")
            yield Declared((*path, end), key, given.get(end), "Model", fallback=number)

    def _forward(self) -> Iterator[Declared]:
        if not self._labels:
            return
        if self._values["dimension"] is not None:
            yield self._plain(keys.DIMENSION)
        else:
            yield Declared(COUNT, replace(COORDINATE_COUNT, kind="count", high=4), len(self._labels), "Model")
        if self._values["dimension"] is None or self._values["coordinates"]:
            names = replace(
                COORDINATES, label="Coordinate names" if self._labels[1:] else "Coordinate name", kind="text"
            )
            plain = "x" if len(self._labels) == 1 else ", ".join(f"x{i + 1}" for i in range(len(self._labels)))
            yield Declared(("model", "coordinates"), names, ", ".join(self._values["coordinates"] or [plain]), "Model")
        for key in (keys.DRIFT, keys.DIFFUSION, keys.CORRELATION):
            yield from self._formulas(("model", key.name), key, self._values[key.name], self._of_coordinates)

    def _of_coordinates(self, key: Parameter, index: tuple[int, ...]) -> str | None:
        if len(index) == 1:
            return f"of {self._labels[index[0]]}" * (len(self._labels) > 1)
        if key is keys.CORRELATION:  # one triangle determines the other
            return f"of {self._labels[index[0]]} and {self._labels[index[1]]}" if index[0] < index[1] else None
        several = len(self._labels) > 1 or self._names.scope.noises > 1
        return f"of {self._labels[index[0]]} by W{chr(ord('₀') + index[1] + 1)}" * several

    def _jumps(self) -> Iterator[Declared]:
        for key in keys.jump_keys(jumps["law"]) if (jumps := self._values.get("jumps")) else ():
            path, value = ("model", "jumps", key.name), self._values["jumps"][key.name]
            if key.name in ("values", "weights"):
                yield Declared(path, replace(key, kind="text", rank=0), in_a_line(value or []), "Model")
            elif key is keys.JUMP_LAW:
                yield Declared(path, key, value, "Model")
            else:
                yield from self._formulas(path, key, value, self._of_coordinates)

    def _backward(self) -> Iterator[Declared]:
        for key in (self._keys[key.name] for key in keys.PER_STATE):
            path, value = ("model", key.name), self._values[key.name]
            yield from self._formulas(path, key, value, lambda _, index: f"in {self._states[index[0]]}")
            if self._states and value is not None:
                switch = replace(_EACH_STATE, label=f"{key.label} differs by state")
                yield Declared((*path, EACH), switch, isinstance(value, list), "Model")
        for name, syntax in self._names.defined.items():
            key, idle = Parameter(name, f"{name} =", "", kind="formula", required=True), name in self._unused
            text = self._values["definitions"][name]
            place = ("model", "definitions", name)
            yield Declared(place, key, text, "Model", _UNUSED * idle, latex=_shown(syntax), removable=idle)

    def _more(self) -> Iterator[Declared]:
        lists = " Numbers such as 0.1, 0.3 give each state its own." if self._states else ""
        yield Declared(NEW_NAMES, replace(_NEW_NAME, help=_NEW_NAME.help + lists), "", "Model")
        offered = tuple(parts.offered(self._model))
        key = Parameter(
            "parts",
            "The problem also has",
            "Each comes with a working example to edit.",
            kind="choices",
            choices=offered,
        )
        yield Declared(PARTS, key, parts.present(self._model), "Model")

    def _plain(self, key: Parameter) -> Declared:
        return Declared(("model", key.name), key, self._values[key.name], "Model", remark=self._model.remark(key.name))

    def _formulas(
        self, path: Path, key: Parameter, given: Any, whose: Callable[[Parameter, tuple[int, ...]], str | None]
    ) -> Iterator[Declared]:
        """A box for each formula under a key, or one for them all, a row to a line, if there are many."""
        cells = list(_cells(given))
        one = replace(key, kind="formula", rank=0, required=True)
        if len(cells) > _MOST_BOXES:
            rows = ("; ".join(map(str, row)) if isinstance(row, list) else str(row) for row in given)
            yield Declared((*path, LINES), replace(one, kind="lines"), "\n".join(rows), "Model")
            return
        for index, value in cells:
            if (suffix := whose(key, index) if index else "") is not None:
                formula = self._model.typed.get(".".join(map(str, path[1:])) + "".join(f"[{i}]" for i in index))
                labelled = replace(one, label=f"{key.label} {suffix}".strip())
                yield Declared(
                    (*path, *index), labelled, value, "Model", latex=_shown(formula.syntax if formula else ())
                )
                one = replace(one, help="")


def _cells(given: Any, index: tuple[int, ...] = ()) -> Iterator[tuple[tuple[int, ...], Any]]:
    if isinstance(given, list):
        for place, entry in enumerate(given):
            yield from _cells(entry, (*index, place))
    elif given is not None:
        yield index, given


def _shown(syntax: tuple[Item, ...]) -> str:
    """A lone name or number needs no typesetting."""
    return typeset(syntax) if len(syntax) > 1 else ""


def in_a_line(values: list[Any]) -> str:
    return ", ".join(value if isinstance(value, str) else f"{value:.15g}" for value in values)
