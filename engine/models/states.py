"""The keys that state a finite chain, for a model that is one and for a diffusion with regimes."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from engine.arrays import Array
from engine.errors import ScenarioError, shown, suggestion
from engine.files.beside import names_a_file
from engine.files.text import table_text
from engine.files.transitions import Transitions, as_rows, read_states, read_transitions, state_name
from engine.formulas import Formula
from engine.formulas.batch import InTime
from engine.formulas.declarations import Declarations
from engine.parameters import Parameter


@dataclass(frozen=True)
class _States(Parameter):
    @property
    def allowed(self) -> str:
        return "a list of names"

    def read(self, value: object, field: str) -> list[str]:
        return read_states(value, field)


@dataclass(frozen=True)
class _State(Parameter):
    @property
    def allowed(self) -> str:
        return "the name of a state"

    def read(self, value: object, field: str) -> str:
        return state_name(value, field)


@dataclass(frozen=True)
class _Table(Parameter):
    """Kept as it was typed, since its digits say how far it was rounded."""

    @property
    def allowed(self) -> str:
        return "a list of rows, or a table as text"

    def read(self, value: Any, field: str) -> Any:
        if names_a_file(value):
            problem = f"{shown(value)} names a file, which only the command line reads; give the table's text instead"
            raise ScenarioError(field, problem)
        if isinstance(value, str | bytes):
            return table_text(value, field)
        if hasattr(value, "to_csv"):  # a pandas table, with its labels
            return value.to_csv()
        value = value.toarray() if hasattr(value, "toarray") else value
        return as_rows(value, field)


STATES = _States("states", "States", "Their names; the table's labels unless set, or else 1, 2, ….", kind="names")
RATES = _Table(
    "rates",
    "Rates",
    "From the row's state to the column's, per unit of time: numbers or formulas in t. The diagonal may be left 0.",
    kind="table",
)
PROBABILITIES = _Table(
    "probabilities",
    "Probabilities",
    "Instead of rates: from the row's state to the column's in one period.",
    kind="table",
)
PERIOD = Parameter("period", "Period", "The time that the probabilities span; 1 unless set.", low=0, above=True)
TIMING = Parameter(
    "timing",
    "Timing",
    "With periods the chain moves by the probabilities themselves, at the end of each period. "
    "Unless set it is continuous: at any time, at rates fitted to them.",
    kind="choice",
    choices=("continuous", "periods"),
)
START = _State("start", "Start state", "Where Y₀ is read; the first state unless set.", kind="name")
CHAIN_KEYS = (STATES, RATES, PROBABILITIES, PERIOD, TIMING, START)


def read_chain(values: Mapping[str, Any]) -> tuple[tuple[str, ...], int, Transitions | None]:
    """The states' names (perhaps none), the index of the start, and the rates between them if there are any."""
    keys = [key for key in ("rates", "probabilities") if values.get(key) is not None]
    if len(keys) == 2:
        raise ScenarioError("probabilities", "stands instead of rates; give only one of them")
    if values.get("period") is not None and keys != ["probabilities"]:
        raise ScenarioError("period", "is the time that probabilities span, and none are given")
    in_periods = values.get("timing") == "periods"
    if in_periods and "drift" in values:
        raise ScenarioError(
            "timing", "periods is for a chain alone; beside a diffusion, regimes switch in continuous time"
        )
    if in_periods and keys != ["probabilities"]:
        raise ScenarioError("timing", "periods needs probabilities, by which the chain moves; rates act continuously")
    names, transitions = tuple(values.get("states") or ()), None
    for key in keys:
        table = values[key] if isinstance(values[key], str) else tuple(map(tuple, values[key]))
        transitions = _remembered(table, key, names or None, values.get("period") or 1.0, in_periods)
        names = transitions.states
    start = values.get("start")
    matches = [index for index, name in enumerate(names) if start is None or name.casefold() == start.casefold()]
    if start is not None and not matches:
        advice = suggestion(start, names) if names else "this model has no states"
        raise ScenarioError("start", f"{shown(start)} is not a state; {advice}")
    return names, matches[0] if matches else 0, transitions


_remembered = lru_cache(maxsize=16)(read_transitions)  # a slider builds the model again at every move


class TypedRates:
    """The generator at time t. A parameter that differs by state has its value in the state that is being left."""

    def __init__(
        self, table: Transitions | None, typed: Mapping[str, Formula], names: Declarations, maturity: float
    ) -> None:
        self._table, cells = table, table.formulas if table else {}
        self.formulas = [typed[table.place(*cell)].bind(names.values(maturity, cell[0])) for cell in cells if table]
        self._values = InTime(self.formulas)
        self._latest: tuple[float | None, Array] = np.nan, np.zeros((len(names.scope.states),) * 2)
        self.links = (table.generator if table else self._latest[1]) > 0
        """Between which states there may be a jump."""
        for row, column in cells:
            self.links[row, column] = row != column

    @property
    def varies(self) -> bool:
        return self._values.varies

    def __call__(self, t: float) -> Array:
        when, latest = t if self.varies else None, self._latest
        if self._table and when != latest[0]:
            latest = self._latest = when, self._table.generator_with(self._values(t), when)
        return latest[1]

    def check_fixed(self) -> None:
        """Shows a fault as the value is typed, where that needs no maturity."""
        if not any("T" in dict(formula.parameters) for formula in self.formulas) and not self.varies:
            self(0.0)
