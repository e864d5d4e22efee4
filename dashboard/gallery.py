"""The gallery of presets: its words for the page, and its equations, which follow when it is opened."""

from functools import cache

from dashboard.resources import template
from engine.api.equations import equation_of
from engine.api.scenarios import PRESETS, TOPICS


def gallery_html() -> str:
    return template("gallery.html").render(topics=TOPICS)


@cache
def card_equations() -> dict[str, list[str]]:
    """Lines of LaTeX, by preset."""
    return {name: preset.equation or equation_of(name).brief for name, preset in PRESETS.items()}
