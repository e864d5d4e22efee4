"""Y and Z of a BSDE on a chain, at any time."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from engine.arrays import Array, as_array
from engine.chain.problem import ChainProblem
from engine.errors import ScenarioError, shown
from engine.terms.states import state_index


@dataclass(frozen=True, eq=False)
class ChainSolution:
    """`values[k, i]` is Y at `times[k]` in state i; times increase, and those a blow-up did not reach hold NaN."""

    times: Array
    values: Array
    stable: bool
    warnings: tuple[str, ...]
    error_estimate: float | None = None
    """Absolute, at time 0, in the state where it is largest. None for hand-set steps."""
    steps: int = 0
    switches: tuple[float, ...] = ()
    """The times at which stepping started afresh."""
    states: tuple[str, ...] = ()
    """Their names, if they have any."""
    start: int = 0
    _between: Callable[[Array], Array] | None = field(default=None, repr=False)

    @classmethod
    def expired(cls, problem: ChainProblem) -> "ChainSolution":
        """For a maturity of 0."""
        values = problem.at_instant(0.0, problem.terminal)[None]
        return cls(np.zeros(1), values, True, (), 0.0, states=problem.states, start=problem.start)

    @property
    def maturity(self) -> float:
        return float(self.times[-1])

    @property
    def points(self) -> int:
        return int(self.values.shape[1])

    @property
    def nbytes(self) -> int:
        """About how much memory it holds."""
        return self.values.nbytes + (self._between is not None) * self.steps * (64 * self.points + 600)

    def y(self, t: ArrayLike = 0.0, state: Any = None) -> Array:
        """Y at times `t` in these states, by index or by name, which broadcast together; by default in every state."""
        times = as_array(t, "t")
        if not ((times >= 0) & (times <= self.maturity * (1 + 1e-12))).all():
            raise ScenarioError("t", f"must be from 0 to the maturity {self.maturity:g}, not {shown(t)}")
        distinct, inverse = np.unique(np.minimum(times, self.maturity), return_inverse=True)
        row = np.searchsorted(self.times, distinct)
        values, unstored = self.values[row], self.times[row] != distinct
        if unstored.any():
            values[unstored] = (self._between or self._interpolant)(distinct[unstored])
        rows = inverse.reshape(times.shape)
        return values[rows] if state is None else values[rows, self._indices(state)]

    def z(self, t: ArrayLike = 0.0, state: Any = None) -> Array:
        """What a jump from `state`, by default the start, to each state adds to Y. That is the last axis."""
        return self.y(t) - self.y(t, self.start if state is None else state)[..., None]

    def _indices(self, state: Any) -> Array:
        index = np.asarray(state)
        if index.dtype.kind == "U" and self.states:
            return np.reshape([state_index(self.states, name, "state") for name in index.ravel().tolist()], index.shape)
        if index.dtype.kind not in "iu" or ((index < 0) | (index >= self.points)).any():
            raise ScenarioError("state", f"must be whole numbers from 0 to {self.points - 1}, not {shown(state)}")
        return index

    @cached_property
    def _reached(self) -> Array:
        return np.flatnonzero((np.abs(self.values) < 1e150).all(axis=1))

    def _interpolant(self, times: Array) -> Array:
        from scipy.interpolate import PchipInterpolator  # slow to import, and seldom needed

        # Only the slices round these times are read, since a large chain's coefficients would fill the memory.
        first, last = np.searchsorted(self.times[self._reached], times[[0, -1]])
        rows = self._reached[max(first - 2, 0) : last + 2]
        if len(rows) < 2:
            return np.full((len(times), self.points), np.nan)
        # Unlike a spline it cannot overshoot where fast rates make Y leap just before maturity.
        return PchipInterpolator(self.times[rows], self.values[rows], extrapolate=False)(times)
