"""What a lesson is made of."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Scene:
    """The live controls and the plots, before or after a step's answer is revealed."""

    preset: str
    scenario: dict[str, Any]
    tab: str
    plots: tuple[str, ...]
    options: dict[str, Any]
    """The settings of that tab."""
    controls: tuple[str, ...]
    """Those of its options that are offered above the plots."""
    line: int
    """Where it is set in the file."""
    as_written: "Scene | None" = None
    """If it was written for an earlier release and has been translated: what the next scene carries on from."""


@dataclass(frozen=True)
class Choice:
    html: str
    right: bool


@dataclass(frozen=True)
class Step:
    """`text`, `question` and `answer` are HTML. The last two are empty in a step that only explains."""

    title: str
    text: str
    question: str
    choices: tuple[Choice, ...]
    answer: str
    before: Scene
    after: Scene


@dataclass(frozen=True)
class Lesson:
    file: str
    title: str
    summary: str
    """HTML."""
    steps: tuple[Step, ...]
