"""A BSDE on a finite chain, as its solvers see it."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any

import numpy as np

from engine.arrays import Array
from engine.errors import ScenarioError

Bound = Callable[[float], Array]


@dataclass(frozen=True, eq=False)
class Moves:
    """A chain that moves at set times only, by one table of probabilities."""

    times: frozenset[float]
    probabilities: Array
    gain: Callable[[float, Array], Array] | None = None
    """What the driver adds to Y at a move, from the values after it."""


@dataclass(frozen=True, eq=False)
class ChainProblem:
    """U′ + Q·U + driver(t, U) = 0 with U(maturity) = terminal. Its functions return an entry for each state."""

    Q: Any
    """A generator, dense or sparse, or a function of t that gives one."""
    terminal: Array
    driver: Callable[[float, Array], Array]
    maturity: float
    _: KW_ONLY
    lower: Bound | None = None
    upper: Bound | None = None
    obstacle: Bound | None = None
    """What exercise pays, at any time or on `dates`."""
    dates: tuple[float, ...] | None = None
    switches: tuple[float, ...] = ()
    moves: Moves | None = None
    steady: bool = False
    """Whether it is known that nothing in it changes with time."""
    states: tuple[str, ...] = ()
    start: int = 0
    warnings: tuple[str, ...] = ()

    @property
    def size(self) -> int:
        return len(self.terminal)

    @property
    def varies(self) -> bool:
        return callable(self.Q)

    def Q_at(self, t: float) -> Any:
        return self.Q(t) if self.varies else self.Q

    @cached_property
    def stops(self) -> tuple[float, ...]:
        """The times at which stepping stops and starts afresh, in increasing order."""
        times = (*self.switches, *(self.dates or ()), *(self.moves.times if self.moves else ()))
        return tuple(sorted({t for t in times if 0 <= t <= self.maturity}))

    @cached_property
    def reflected(self) -> bool:
        """Whether an obstacle holds Y at all times."""
        return self.lower is not None or self.upper is not None or (self.obstacle is not None and self.dates is None)

    def bounds(self, t: float) -> tuple[Array | float, Array | float]:
        """The obstacles that hold at all times."""
        low = -np.inf if self.lower is None else self.lower(t)
        high = np.inf if self.upper is None else self.upper(t)
        if self.obstacle is not None and self.dates is None:
            low = np.maximum(low, np.minimum(self.obstacle(t), high))
        if not np.all(low <= high):
            self._refuse_bounds(t, *np.broadcast_arrays(low, high))
        return low, high

    def held(self, t: float, u: Array) -> Array:
        if not self.reflected:
            return u
        low, high = self.bounds(t)
        return np.minimum(np.maximum(u, low), high)

    def at_instant(self, t: float, u: Array) -> Array:
        """Y at t from its value just after t."""
        if self.obstacle is not None and t in (self.dates or ()):
            u = np.maximum(u, self.obstacle(t))
        return self.held(t, u)

    def before_move(self, t: float, u: Array) -> Array:
        """Y just before t from its value at t, when the chain is already in its new state."""
        if self.moves is None or t not in self.moves.times:
            return u
        return self.moves.probabilities @ u + (self.moves.gain(t, u) if self.moves.gain else 0.0)

    def name(self, state: int) -> str:
        return self.states[state] if self.states else str(state)

    def require_finite(self, values: Array, field: str) -> None:
        for state in np.flatnonzero(~np.isfinite(values))[:1].tolist():
            problem = f"must be a finite number in every state, not {values[state]} in state {self.name(state)}"
            raise ScenarioError(field, problem)

    def _refuse_bounds(self, t: float, low: Array, high: Array) -> None:
        state = int(np.argmin(low <= high))
        place = f"in state {self.name(state)} at t = {t:.6g}"
        if np.isnan(low[state]) or np.isnan(high[state]):
            field = "upper" if np.isnan(high[state]) else "obstacle" if self.lower is None else "lower"
            raise ScenarioError(field, f"is not a number {place}")
        raise ScenarioError("lower", f"must not exceed upper, but is {low[state]:g} against {high[state]:g} {place}")
