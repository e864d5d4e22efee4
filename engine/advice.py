"""Warnings that know their cures."""

from typing import Literal

Cure = Literal["linear-boundary", "widen", "nodes", "steps", "exponential", "jacobian", "phi"]


class Advised(str):
    """The text of a warning about a hand-set method, with the changes to that method which it recommends."""

    cures: tuple[Cure, ...]
    steps: int
    """How many steps are needed, or 0 if that is not known."""
    refinement: int
    """By what factor the nodes along each axis should grow."""

    def __new__(cls, text: str, *cures: Cure, steps: int = 0, refinement: int = 2) -> "Advised":
        warning = super().__new__(cls, text)
        warning.cures, warning.steps, warning.refinement = cures, steps, refinement
        return warning


def roughly(error: float) -> str:
    return f"{float(f'{abs(error):.1g}'):g}"


def off_by(error: float) -> str:
    """Such as "about 0.09 too low"."""
    return f"about {roughly(error)} too {'high' if error > 0 else 'low'}"
