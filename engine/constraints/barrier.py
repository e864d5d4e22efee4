"""A level that ends or starts the contract."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from engine.arrays import Array
from engine.errors import ScenarioError, shown
from engine.parameters import choice
from engine.spelling import as_number

BARRIER_KIND = choice(
    "kind",
    "Barrier",
    "Whether crossing the level, upwards or downwards, ends the contract or starts it; double-out has two levels.",
    ["up-out", "down-out", "up-in", "down-in", "double-out"],
)


def _first_coordinate(x: Array) -> Array:
    return x[..., 0]


@dataclass(frozen=True)
class Barrier:
    """A level of `underlying(x)` that ends (out) or starts (in) the contract. `double-out` has a low and a high one."""

    kind: str
    level: Any
    rebate: float = 0.0
    underlying: Callable[[Array], Array] = _first_coordinate

    def __post_init__(self) -> None:
        object.__setattr__(self, "kind", BARRIER_KIND.read(self.kind, "barrier.kind"))
        object.__setattr__(self, "rebate", as_number(self.rebate, "barrier.rebate"))
        if self.kind != "double-out":
            object.__setattr__(self, "level", as_number(self.level, "barrier.level"))
            return
        levels = tuple(as_number(level, "barrier.level") for level in np.ravel(self.level).tolist())
        if len(levels) != 2 or levels[0] >= levels[1]:
            raise ScenarioError("barrier.level", f"must be a low level and a higher one, not {shown(self.level)}")
        object.__setattr__(self, "level", levels)

    @property
    def sides(self) -> tuple["Barrier", ...]:
        """As barriers of one level each."""
        if self.kind != "double-out":
            return (self,)
        return replace(self, kind="down-out", level=self.level[0]), replace(self, kind="up-out", level=self.level[1])

    @property
    def levels(self) -> tuple[float, ...]:
        return self.level if self.kind == "double-out" else (self.level,)

    @property
    def up(self) -> bool:
        return self.kind.startswith("up")

    @property
    def knocks_in(self) -> bool:
        return self.kind.endswith("in")

    def watched(self, x: Array) -> Array:
        """`underlying` is given n points at once, as every function is."""
        return np.reshape(self.underlying(np.reshape(x, (-1, np.shape(x)[-1]))), np.shape(x)[:-1])

    def through(self, state: Callable[[Array], Array]) -> "Barrier":
        """The same barrier for points that `state` takes to x."""
        return replace(self, underlying=lambda points: self.underlying(state(points)))

    def distance(self, x: Array) -> Array:
        """How far past the nearer level `x` lies; negative before the hit."""
        value = self.watched(x)
        if self.kind == "double-out":
            return np.maximum(self.level[0] - value, value - self.level[1])
        return (value - self.level) * (1 if self.up else -1)

    def hit(self, x: Array) -> Array:
        # A node placed on the level must count as hit after a change of coordinates has rounded it.
        size = max(map(abs, self.levels)) or np.minimum(1e-3, np.abs(x).max(axis=-1))
        return self.distance(x) >= -1e-12 * size
