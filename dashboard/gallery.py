"""The gallery of presets: its words for the page, and its equations, which follow when it is opened."""

from functools import cache
from typing import NamedTuple

from dashboard.resources import template
from engine.api.equations import equation_of
from engine.api.scenarios import PRESETS, TOPICS, Document

_EQUATION = ("drift", "diffusion", "driver", "terminal", "states")


def gallery_html() -> str:
    return template("gallery.html").render(topics=TOPICS)


@cache
def card_equations() -> dict[str, list[str]]:
    """Lines of LaTeX, by preset."""
    return {name: preset.equation or equation_of(name).brief for name, preset in PRESETS.items()}


class Heading(NamedTuple):
    title: str
    about: str
    stem: str
    """Of the files that are saved."""


def heading(scenario: Document, preset: str) -> Heading:
    """The card's own, unless the scenario is another equation, of which the card is only the nearest."""
    model, card = scenario["model"], PRESETS[preset].scenario["model"]
    changed = sum(_flat(model.get(key)) != _flat(card[key]) for key in _EQUATION if key in card)
    if changed > 1 or (model["type"] != card["type"] and "terminal" in model):
        return Heading("Your own problem", "", "problem")
    return Heading(PRESETS[preset].title, PRESETS[preset].description, preset)


def _flat(given: object) -> list[object]:
    return (
        [entry for part in given for entry in _flat(part)]
        if isinstance(given, list)
        else [str(given).removesuffix(".0")]
    )
