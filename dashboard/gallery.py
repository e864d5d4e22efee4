"""The gallery of presets: its words for the page, and its equations, which follow when it is opened."""

from functools import cache
from typing import NamedTuple

from dashboard.resources import template
from engine.api.equations import equation_of
from engine.api.scenarios import PRESETS, TOPICS, Document, resolve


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
    model, card = scenario["model"], _model_of(preset)
    changed = sum(model.get(key) != card.get(key) for key in ("drift", "diffusion", "driver", "terminal", "states"))
    if changed > 1 or (model["type"] != card["type"] and "terminal" in model):
        return Heading("Your own problem", "", "problem")
    return Heading(PRESETS[preset].title, PRESETS[preset].description, preset)


@cache
def _model_of(preset: str) -> Document:
    return dict(resolve(preset)["model"])
