"""A parameter is declared once; its validation, its widget and its line in the docs follow from that."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from engine.errors import ScenarioError, shown, suggestion
from engine.spelling import as_name, as_number

LONGEST_LIST = 64
LARGEST_NUMBER = 1e15

Kind = (
    Literal["number", "integer", "choice", "formula", "name", "names", "table", "keys"]
    | Literal["text", "lines", "switch", "choices", "count", "end"]  # of controls that are no key of a scenario
)


@dataclass(frozen=True)
class Parameter:
    name: str
    label: str
    help: str
    default: Any = None
    """What an absent key means; for a required key, only where the page starts."""
    kind: Kind = "number"
    rank: int = 0
    """0 for one value, 1 for a list of them, 2 for a matrix."""
    low: float = -LARGEST_NUMBER
    high: float = LARGEST_NUMBER
    above: bool = False
    """Whether `low` itself is refused."""
    slider: tuple[float, float] | None = None
    log: bool = False
    unit: str = ""
    choices: tuple[str, ...] = ()
    required: bool = False
    or_single: bool = False
    """Whether one value may stand for the whole list."""
    longest: int = LONGEST_LIST

    @property
    def optional(self) -> bool:
        """Whether the value may be None, and then follows from other parameters."""
        return self.default is None and not self.required

    @property
    def allowed(self) -> str:
        if self.kind == "choice":
            return "one of " + ", ".join(self.choices)
        if self.kind == "formula":
            return "a formula"
        noun = "a whole number" if self.kind == "integer" else "a number"
        low, high = f"{self.low:,.15g}", f"{self.high:,.15g}"
        has_low, has_high = self.low > -LARGEST_NUMBER, self.high < LARGEST_NUMBER
        if has_low and has_high:
            return f"{noun} above {low} and at most {high}" if self.above else f"{noun} from {low} to {high}"
        if has_low:
            return f"{noun} above {low}" if self.above else f"{noun} of at least {low}"
        return f"{noun} of at most {high}" if has_high else noun

    def over(self, given: Any, inherited: Any, field: str) -> Any:
        """What a value given over an inherited one amounts to."""
        return given

    def read(self, value: object, field: str) -> Any:
        """`value` checked and in its plain form."""
        if self.or_single and not is_list(value):
            return self._read_one(value, field)
        return self._read_nested(value, field, self.rank)

    def _read_nested(self, value: Any, field: str, rank: int) -> Any:
        if rank == 0:
            return self._read_one(value, field)
        if not is_list(value):
            if rank == self.rank and value is not None and not isinstance(value, dict):
                return self._read_nested([value] if rank == 1 else [[value]], field, rank)
            raise ScenarioError(field, f"must be a list, not {shown(value)}")
        if not 1 <= len(value) <= self.longest:
            raise ScenarioError(field, f"must have 1 to {self.longest:,} entries, not {len(value)}")
        return [self._read_nested(item, f"{field}[{index}]", rank - 1) for index, item in enumerate(value)]

    def _read_one(self, value: object, field: str) -> Any:
        if self.kind == "choice":
            name = as_name(value, field)
            if name not in self.choices:
                raise ScenarioError(field, f"{shown(value)} is not known; {suggestion(name, self.choices)}")
            return name
        if self.kind == "formula":
            return value.strip() if isinstance(value, str) else repr(as_number(value, field))
        number = as_number(value, field)
        too_low = number <= self.low if self.above else number < self.low
        if too_low or number > self.high or (self.kind == "integer" and number != math.floor(number)):
            size = "" if abs(number) <= LARGEST_NUMBER else f" no larger than {LARGEST_NUMBER:g} in size"
            raise ScenarioError(field, f"must be {self.allowed}{size}, not {number:.15g}")
        return int(number) if self.kind == "integer" else number


def choice(name: str, label: str, help: str, choices: Sequence[str], default: str | None = None) -> Parameter:
    """A choice among names, by default the first."""
    return Parameter(name, label, help, default or choices[0], "choice", choices=tuple(choices))


def is_list(value: object) -> bool:
    return isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)
