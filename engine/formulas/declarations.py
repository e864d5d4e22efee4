"""The names that a model declares: coordinates, parameters and definitions."""

import re
import unicodedata
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from engine.errors import ScenarioError, shown, suggestion
from engine.formulas.formula import Formula, parse
from engine.formulas.greek import spelt_out
from engine.formulas.linking import Linker
from engine.formulas.parser import Item, syntax_of
from engine.formulas.scope import RESERVED, Scope
from engine.formulas.source import NAME, Source
from engine.parameters import Parameter, is_list
from engine.spelling import as_name, plain

MOST_NAMES = 100
MOST_ENTRIES = 10_000
_LONGEST_NAME = 40
_RANGE_KEYS = ("value", "min", "max")
_NUMBER = Parameter("", "", "")
_FORMULA = Parameter("", "", "", kind="formula")


def declared_name(spelt: object, field: str) -> str:
    """A name as formulas will meet it, in its own letter case."""
    name = unicodedata.normalize("NFKC", plain(spelt)) if isinstance(spelt, str) else ""
    if (
        not name
        or len(name) > _LONGEST_NAME
        or not re.fullmatch(NAME, plain(str(spelt)))
        or not re.fullmatch(NAME, name)
    ):
        rule = f"up to {_LONGEST_NAME} letters, digits and _, starting with a letter"
        raise ScenarioError(field, f"{shown(spelt)} cannot be a name: a name has {rule}")
    if name in RESERVED:
        raise ScenarioError(field, f"{shown(name)} cannot be declared, as t, T, y, z and pi have fixed meanings")
    return name


@dataclass(frozen=True)
class Names(Parameter):
    """A list of different names, or one text with commas between them."""

    @property
    def allowed(self) -> str:
        return "a list of names"

    def read(self, value: Any, field: str) -> list[str]:
        listed = value.split(",") if isinstance(value, str) else value
        if not is_list(listed) or not 1 <= len(listed) <= MOST_ENTRIES:
            raise ScenarioError(field, f"must be a list of 1 to {MOST_ENTRIES:,} names, not {shown(value)}")
        names: dict[str, None] = {}
        for index, spelt in enumerate(listed):
            name = declared_name(spelt, f"{field}[{index}]")
            if name in names:
                raise ScenarioError(f"{field}[{index}]", f"{shown(name)} is declared twice")
            names[name] = None
        return list(names)


@dataclass(frozen=True)
class NameTable(Parameter):
    """Name → a formula, or else name → a parameter's value. A null removes an inherited name."""

    of_formulas: bool = False

    @property
    def allowed(self) -> str:
        entry = "a formula" if self.of_formulas else "a number, a list of numbers, or {value, min, max}"
        return f"a table from each name to {entry}"

    def over(self, given: Any, inherited: Any, field: str) -> Any:
        if not isinstance(given, Mapping) or not isinstance(inherited, Mapping):
            return given
        merged = dict(inherited)
        named = self._named(given, field)
        twins = {spelt_out(name): name for name in inherited if name not in named}
        for spelt, entry in named.items():
            name = spelt if spelt in inherited else twins.get(spelt_out(spelt), spelt)
            earlier = merged.get(name)
            if self.of_formulas or entry is None or earlier is None:
                merged[name] = entry
            else:  # a new value keeps the old range, and a new range the old value
                merged[name] = _as_range(earlier, field) | _as_range(entry, f"{field}.{name}")
        return merged

    def read(self, value: Any, field: str) -> dict[str, Any] | None:
        if not isinstance(value, Mapping):
            raise ScenarioError(field, f"must be {self.allowed}, not {shown(value)}")
        if len(value) > MOST_NAMES:
            raise ScenarioError(field, f"may have at most {MOST_NAMES} names, not {len(value):,}")
        read = _FORMULA.read if self.of_formulas else _parameter
        named = self._named(value, field)
        return {name: read(entry, f"{field}.{name}") for name, entry in named.items() if entry is not None} or None

    def _named(self, table: Mapping[Any, Any], field: str) -> dict[str, Any]:
        named: dict[str, Any] = {}
        for spelt, entry in table.items():
            name = declared_name(spelt, f"{field}.{spelt}" if spelt in RESERVED else field)
            if name in named:
                raise ScenarioError(f"{field}.{name}", "is declared twice")
            named[name] = entry
        return named


def _as_range(entry: Any, field: str) -> dict[str, Any]:
    if not isinstance(entry, Mapping):
        return {"value": entry}
    keyed = {as_name(key, field): part for key, part in entry.items()}
    for key in keyed.keys() - _RANGE_KEYS:
        raise ScenarioError(field, f"has the unknown key {shown(key)}; {suggestion(key, _RANGE_KEYS)}")
    return keyed


def _parameter(entry: Any, field: str) -> Any:
    keyed = _as_range(entry, field)
    value = keyed.get("value")
    if value is None:
        raise ScenarioError(f"{field}.value", "is missing; it must be a number")
    if not is_list(value):
        value = _NUMBER.read(value, field)
    elif 1 <= len(value) <= MOST_ENTRIES:
        value = [_NUMBER.read(item, f"{field}[{index}]") for index, item in enumerate(value)]
    else:
        raise ScenarioError(field, f"must have 1 to {MOST_ENTRIES:,} entries, not {len(value):,}")
    ends = {key: _NUMBER.read(keyed[key], f"{field}.{key}") for key in ("min", "max") if keyed.get(key) is not None}
    if len(ends) == 2 and ends["min"] >= ends["max"]:
        raise ScenarioError(f"{field}.min", f"must be below max, {ends['max']:g}, not {ends['min']:g}")
    return {"value": value, **ends} if ends else value


def value_of(entry: Any) -> Any:
    """A parameter's number or list, whether or not it has a range."""
    return entry["value"] if isinstance(entry, dict) else entry


COORDINATES = Names("coordinates", "Coordinates", "Names for the state, such as S, v.", kind="names")
PARAMETERS = NameTable("parameters", "Parameters", "Named numbers for the formulas; each gets a slider.", kind="keys")
DEFINITIONS = NameTable(
    "definitions", "Definitions", "Named formulas for use in the others.", kind="keys", of_formulas=True
)


class Declarations:
    """The names in a model's values, as read by the keys above, checked against one another.

    Errors name their field within the model. A chain has no `dimension`; its `states` may come from a table's labels.
    """

    def __init__(
        self, values: Mapping[str, Any], dimension: int = 0, noises: int = 0, states: Sequence[str] | None = None
    ) -> None:
        coordinates, definitions = tuple(values.get("coordinates") or ()), values.get("definitions") or {}
        states = tuple((values.get("states") or ()) if states is None else states)
        self.numbers = {name: value_of(entry) for name, entry in (values.get("parameters") or {}).items()}
        for key, names, earlier in (
            ("parameters", self.numbers, {"coordinates": coordinates}),
            ("definitions", definitions, {"coordinates": coordinates, "parameters": self.numbers}),
        ):
            for name, other in ((name, other) for name in names for other in earlier if name in earlier[other]):
                raise ScenarioError(f"{key}.{name}", f"is declared twice: it is among the {other} too")
        lists = {name: len(value) for name, value in self.numbers.items() if isinstance(value, list)}
        any_dimension = values.get("dimension") is not None
        for name, size in lists.items():
            _check_length(f"parameters.{name}", size, len(states), dimension, any_dimension)
        self.per_state = tuple(name for name, size in lists.items() if size == len(states))
        self.scope = Scope(
            dimension,
            noises,
            coordinates,
            states,
            parameters=tuple(self.numbers),
            per_coordinate=tuple(name for name in lists if name not in self.per_state),
            definitions=tuple(definitions.items()),
            any_dimension=any_dimension,
        )
        _check_definitions(self.scope)

    @property
    def defined(self) -> dict[str, tuple[Item, ...]]:
        """Each definition's syntax, for typesetting."""
        return {
            name: syntax_of(Source(text, f"definitions.{name}"), self.scope) for name, text in self.scope.definitions
        }

    def parse(self, text: str, field: str, allowed: Collection[str], vector: bool = False) -> Formula:
        return parse(text, self.scope, field, allowed, vector)

    def values(self, maturity: float, state: int | None = None) -> dict[str, Any]:
        """What `Formula.bind` takes. With no `state`, a parameter that differs by state stays a list."""
        values = {name: v[0] if isinstance(v, list) and len(v) == 1 else v for name, v in self.numbers.items()}
        if state is not None:
            values |= {name: self.numbers[name][state] for name in self.per_state}
        return {**values, "T": maturity}


def _check_length(field: str, size: int, states: int, dimension: int, any_dimension: bool) -> None:
    if any_dimension and size == states == dimension > 1:
        problem = f"its {size} entries could be for the states or for the coordinates"
        raise ScenarioError(field, f"{problem}; leave out dimension, and they are for the states")
    if size not in (states, dimension):
        counts = ((states, "state"), (dimension * (dimension > 1 or not states), "coordinate"))
        wanted = " or ".join(f"{count}, one for each {each}" for count, each in counts if count)
        raise ScenarioError(field, f"has {size} entries; it must be one number, or have {wanted}")


@lru_cache(maxsize=64)
def _check_definitions(scope: Scope) -> None:
    Linker(scope).check_definitions()
