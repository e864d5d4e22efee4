"""The exceptions that callers are expected to catch."""

from collections.abc import Iterable
from difflib import get_close_matches


class ScenarioError(ValueError):
    """Bad input. The message names the field, its value and what is allowed."""

    def __init__(self, field: str, problem: str) -> None:
        super().__init__(field, problem)
        self.field = field
        self.problem = problem

    def __str__(self) -> str:
        return f"{self.field}: {self.problem}"


class Cancelled(Exception):
    """A progress callback asked for the work to stop."""


def shown(value: object) -> str:
    """A value as it appears in a one-line message."""
    try:
        text = " ".join(repr(value).split())
    except (ValueError, RecursionError):  # an integer of thousands of digits, or endless nesting
        return "a value too large to show"
    return text if len(text) <= 60 else text[:57] + "..."


def suggestion(name: object, allowed: Iterable[str]) -> str:
    """The nearest allowed name, if one is near, and the whole list."""
    names = list(allowed)
    nearest = get_close_matches(str(name)[:60], names, n=1, cutoff=0.5)
    listing = "allowed: " + ", ".join(names)
    return f"did you mean '{nearest[0]}'? ({listing})" if nearest else listing
