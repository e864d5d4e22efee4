"""The symbols of one problem, and its formulas written in them."""

import re
from functools import partial
from typing import Any

from engine.formulas import Formula
from engine.formulas.parser import Item
from engine.formulas.typeset import number, symbol, typeset, words
from engine.scenario.schema import read_document
from engine.scenario.setup import Setup
from engine.scenario.symbolic.market import typed_model

MOST_LISTED = 6

Renaming = dict[str, str] | None


class Notation:
    def __init__(self, setup: Setup) -> None:
        model: Any = setup.model
        self.contract, self.at = setup.scenario["contract"], setup.scenario.get("at") or []
        self.watched = None
        if model.names is None:
            typed = {"model": typed_model(setup, to_read=True), "contract": {"maturity": 1}, "at": self.at}
            model = read_document(typed)[1]
            if setup.model.assets > 1:
                self.watched = {"basket": "the basket", "min": "the least price", "max": "the greatest price"}[
                    setup.underlying.on
                ]
        self.model, self.values, self.scope = model, model.values, model.names.scope
        self.dimension, self.states = self.scope.dimension, self.scope.states
        self.jumps = self.values.get("jumps")
        self.has_rates = model.transitions is not None
        self.in_periods = self.has_rates and model.transitions.in_periods
        self.is_vector = self.dimension > 1 and not self.scope.coordinates

    def coordinate(self, index: int, time: str = "") -> str:
        """As a variable, or with a `time` as a process."""
        if self.scope.coordinates:
            return symbol(self.scope.coordinates[index], time)
        name = ("X" if time else "x") + str(index + 1) * (self.dimension > 1)
        return symbol(name, time)

    def place(self, time: str = "") -> list[str]:
        """The state, as a function's arguments."""
        if self.is_vector or self.dimension > 4:
            return [symbol("X", time) if time else "x"]
        return [self.coordinate(index, time) for index in range(self.dimension)]

    def derivative(self, *axes: int) -> str:
        return r"\partial_{" + " ".join(map(self.coordinate, axes)) + "} " + self.u

    @property
    def u(self) -> str:
        return "u_i" if self.states else "u"

    def formula(self, field: str) -> Formula:
        return self.model.typed[field]

    def written(self, field: str, time: str = "", factor: bool = False, own: Renaming = None) -> str:
        """A formula in variables, or with a `time` along the path. `own` replaces inputs, such as y by u."""
        return self.of(self.formula(field).syntax, time, factor, own=own)

    def of(self, syntax: tuple[Item, ...], time: str = "", factor: bool = False, own: Renaming = None) -> str:
        return typeset(syntax, partial(self._name, time, own or {}), factor)

    def given(self, field: str, value: Any) -> str:
        """What may be a number or a formula."""
        return self.written(field) if isinstance(value, str) else number(value)

    def _name(self, time: str, own: dict[str, str], item: Item) -> str | None:
        name = item.name
        if item.kind == "parameter" and name in self.model.names.per_state:
            return symbol(name, f"I_{time}" if time else "i")
        if item.kind != "input" or name in ("t", "J", "dy"):
            return None
        if name in own:
            return own[name]
        if name.startswith("y["):
            return f"{'u' if own else 'y'}_{{{words(item.spelt)}}}"
        axes = [int(digits) - 1 for digits in re.findall("[0-9]+", name)]
        if name.startswith("y_"):
            return self.derivative(*axes) if axes else rf"\nabla {self.u}"
        if name[0] == "x" and axes:
            return self.coordinate(axes[0], time)
        name = "z" if name == "z1" and self.scope.noises == 1 else name
        return symbol(name.upper(), time) if time else symbol(name)


def listed(entries: list[str], brackets: str = "()") -> str:
    """A long list by its first and last entries."""
    shown = entries if len(entries) <= MOST_LISTED else [*entries[:3], r"\dots", entries[-1]]
    left, right = (rf"\{mark}" if mark in "{}" else mark for mark in brackets)
    return left + ", ".join(shown) + right


def matrix(rows: list[list[str]]) -> str:
    return r"\begin{pmatrix} " + r" \\ ".join(" & ".join(row) for row in rows) + r" \end{pmatrix}"


def summed(terms: list[tuple[str, str]]) -> str:
    """A sum of factor × thing, leaving out the zeros and the ones."""
    text = ""
    for factor, thing in terms:
        if factor != "0":
            term = {"1": thing, "-1": f"-{thing}"}.get(factor, rf"{factor}\,{thing}") if thing else factor
            text += term if not text else f" - {term[1:]}" if term.startswith("-") else f" + {term}"
    return text or "0"
