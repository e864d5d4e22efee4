"""Reading one section of a scenario: what the user gave, laid key by key over what it inherits."""

from collections.abc import Container, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from engine.errors import ScenarioError, shown, suggestion
from engine.parameters import Parameter
from engine.spelling import as_name

_SPELLINGS = {"center": "centre"}


class Section:
    """A given key that does not apply is an error; an inherited one is dropped. A null unsets the key.

    With `fill`, a missing required key takes its starting value instead of being an error.
    """

    def __init__(self, path: str, given: object, inherited: object = None, fill: bool = False) -> None:
        self.path, self.fill = path, fill
        self.given = self._keyed(given)
        self.inherited = self._keyed(inherited)
        self.values: dict[str, Any] = {}

    def field(self, key: str) -> str:
        return f"{self.path}.{key}" if self.path else key

    def raw(self, key: str) -> Any:
        return self.given[key] if key in self.given else self.inherited.get(key)

    def child(self, key: str) -> "Section":
        unset = key in self.given and self.given[key] is None
        return Section(self.field(key), self.given.get(key), None if unset else self.inherited.get(key), self.fill)

    def allow(self, keys: Iterable[str], context: str = "") -> None:
        """Refuses any other given key. Done before reading, so a misspelt key is not reported as a missing one."""
        allowed = list(keys)
        for key, value in self.given.items():
            if key not in allowed and value is not None:
                name = key if key.isprintable() and len(key) <= 40 else shown(key)
                raise ScenarioError(self.field(name), f"unknown key{context}; {suggestion(key, allowed)}")

    def read(self, *parameters: Parameter) -> Any:
        """Reads each parameter into `values`, and returns the last."""
        for parameter in parameters:
            value, field = self.raw(parameter.name), self.field(parameter.name)
            if self.given.get(parameter.name) is not None:
                value = parameter.over(value, self.inherited.get(parameter.name), field)
            if value is None:
                if parameter.required and not self.fill:
                    entries = ("", "a list, each entry ", "a matrix, each entry ")[parameter.rank]
                    raise ScenarioError(field, f"is missing; it must be {entries}{parameter.allowed}")
                value = parameter.default
            self.values[parameter.name] = None if value is None else parameter.read(value, field)
        return self.values[parameters[-1].name]

    def _keyed(self, section: object) -> dict[str, Any]:
        if section is None:
            return {}
        if not isinstance(section, Mapping):
            raise ScenarioError(self.path or "scenario", f"must be a table of keys and values, not {shown(section)}")
        keyed: dict[str, Any] = {}
        for spelt, value in section.items():
            key = as_name(spelt, self.path or "scenario").replace("-", "_").replace(" ", "_")
            key = _SPELLINGS.get(key, key)
            if key in keyed:
                raise ScenarioError(self.field(key), "is given twice")
            keyed[key] = value
        return keyed


@contextmanager
def inside(path: str, only: Container[str] | None = None) -> Iterator[None]:
    """Gives errors raised in the block, or `only` those about some fields, their full field name."""
    try:
        yield
    except ScenarioError as error:
        if only is None or error.field in only:
            error.field = f"{path}.{error.field}"
            error.args = (error.field, *error.args[1:])
        raise
