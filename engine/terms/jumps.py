"""Jumps of the state, by which the generator gains rate · E[u(to) − u]."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from engine.arrays import Array, point_text, require_finite, shaped
from engine.errors import ScenarioError, shown
from engine.spelling import as_number
from engine.terms import laws


class Switch(NamedTuple):
    """`at(t, x, J=sizes)` changes sign where a landing has a jump or a kink."""

    at: Callable[..., Array]
    uses: frozenset[str]

    def through(self, points: Callable[[Array], Array]) -> "Switch":
        return Switch(lambda t, x, J: self.at(t, points(x), J=J), self.uses)


class Landing:
    """A `to` that can say what it does. A plain function has to be tried."""

    switches: Sequence[Switch] = ()
    proportional = False
    """Whether it only multiplies the first coordinate, and so is the same in any unit of that."""

    def __call__(self, t: float, x: Array, sizes: Array) -> Array:
        raise NotImplementedError

    def separate(self, dimension: int) -> Sequence[int] | None:
        """The coordinates that it moves, if it is known that none of them reads another."""
        return [0] if self.proportional else None


@dataclass(frozen=True)
class Jumps:
    """At `rate`, a number or a function of (t, x), the state moves to `to(t, x, J)`, where J has this `law`.

    `x` has shape (n, d) and `J` shape (n,). Any compensation belongs in the drift.
    """

    rate: float | Callable[[float, Array], Any]
    to: Callable[[float, Array, Array], Any]
    law: laws.Law

    Normal: ClassVar = laws.Normal
    DoubleExponential: ClassVar = laws.DoubleExponential
    Discrete: ClassVar = laws.Discrete

    def __post_init__(self) -> None:
        if not callable(self.rate):
            object.__setattr__(self, "rate", rate := as_number(self.rate, "jumps.rate"))
            if rate < 0:
                raise ScenarioError("jumps.rate", f"must be at least 0, not {rate:g}")
        if not callable(self.to):
            raise ScenarioError("jumps.to", f"must be a function of (t, x, J), not {shown(self.to)}")
        if not isinstance(self.law, laws.Law):
            problem = f"must be a Jumps.Normal, Jumps.DoubleExponential or Jumps.Discrete, not {shown(self.law)}"
            raise ScenarioError("jumps.law", problem)

    def rate_at(self, t: float, x: Array) -> Array:
        if not callable(self.rate):
            return np.full(len(x), self.rate)
        rate = require_finite(shaped(self.rate(t, x), x.shape[:1], "jumps.rate"), x, "jumps.rate")
        if rate.min(initial=0) < 0:
            raise ScenarioError("jumps.rate", f"is negative at t = {t:g}, x = {point_text(x[rate.argmin()])}")
        return rate

    def landing(self, t: float, x: Array, sizes: Array) -> Array:
        return shaped(self.to(t, x, sizes), x.shape, "jumps.to")
