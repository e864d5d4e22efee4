"""A function of two variables, as a heat map or a surface takes it."""

from dataclasses import dataclass

from dashboard.plots.colours import ColourScale
from engine.api.numerics import Array


@dataclass(frozen=True, eq=False)
class Sampled:
    """`values[i, j]` belongs to `x[i]` and `y[j]`, which ascend but need not be evenly spaced."""

    x: Array
    y: Array
    values: Array
    labels: tuple[str, str, str]
    scale: ColourScale | None = None
    """By default, one that covers the values."""
