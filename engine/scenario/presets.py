"""Named scenarios: the cards of the gallery, read from the folder `gallery`, which has a file for each topic."""

import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any


@dataclass(frozen=True)
class Check:
    """A card's Y₀ as found by other means, good to `within`."""

    value: float
    within: float
    origin: str
    method: dict[str, Any] | None = None
    """How the method differs from the card's, where the value belongs to another one."""


@dataclass(frozen=True)
class Preset:
    title: str
    description: str
    """Why it matters, in a line."""
    scenario: dict[str, Any]
    source: str
    check: Check
    equation: list[str] | None
    """Lines of LaTeX for the card, where those written from the scenario would be too long or miss the point."""


@dataclass(frozen=True)
class Topic:
    title: str
    about: str
    presets: dict[str, Preset]


def _preset(
    title: str,
    why: str,
    source: str,
    check: dict[str, Any],
    scenario: dict[str, Any],
    equation: list[str] | None = None,
) -> Preset:
    return Preset(title, why, scenario, source, Check(**check), equation)


def _topic(path: Path) -> Topic:
    cards = tomllib.loads(path.read_text(encoding="utf-8"))
    title, about = cards.pop("title"), cards.pop("about")
    presets = {name: _preset(**card) for name, card in cards.items()}
    return Topic(title, about, presets)


TOPICS = tuple(_topic(path) for path in sorted(Path(__file__).with_name("gallery").glob("*.toml")))
PRESETS = {name: preset for topic in TOPICS for name, preset in topic.presets.items()}
