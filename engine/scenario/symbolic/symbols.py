"""The names under which a built-in scenario's numbers appear in its formulas."""

import math
import re
import unicodedata
from collections.abc import Iterable
from typing import Any

from engine.formulas.greek import spelt_out
from engine.formulas.scope import RESERVED
from engine.formulas.source import NAME
from engine.parameters import Parameter
from engine.scenario.symbolic.terms import Term
from engine.scenario.symbolic.tracing import Traced


class Symbols:
    """Hands out a symbol for each number, and remembers its value and its slider."""

    def __init__(self, named: bool) -> None:
        self._named = named
        self._taken = {*RESERVED, "J", "x"}
        self._entries: dict[str, dict[str, Any]] = {}

    def fresh(self, wanted: str) -> str:
        name = re.sub(r"\W", "", unicodedata.normalize("NFKC", wanted))
        name = name if re.fullmatch(NAME, name) else f"a{name}"
        while name in self._taken:
            name += "_"
        self._taken.add(name)
        return name

    def number(self, key: Parameter, value: Any, suffix: str = "", name: str = "") -> Any:
        """A list stands for a vector. Unless told, the name is the letter that ends the key's label, or the key's."""
        if not self._named and not isinstance(value, list):
            return value
        last = unicodedata.normalize("NFKC", key.label.split()[-1])
        name = self.fresh((name or (spelt_out(last) if re.fullmatch(r"\w[0-9]?", last) else key.name)) + suffix)
        self._entries[name] = {"value": value}
        if key.slider and not isinstance(value, list):
            self._entries[name] |= {"min": min(key.slider[0], value), "max": max(key.slider[1], value)}
        return Traced(Term.symbol(name, varies=False, value=math.nan if isinstance(value, list) else value))

    def used_in(self, texts: Iterable[str]) -> dict[str, dict[str, Any]]:
        names = set(re.findall(NAME, " ".join(texts)))
        return {name: entry for name, entry in self._entries.items() if name in names}
