"""Times at which a rate or the driver is infinite, as Weibull's hazard is at 0, and how a walk gets through them.

Near one the walk's clock is the logarithm of the distance, in which a power law is smooth. What lies closer than
floating point can tell apart is summed as that power law.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from engine.arrays import Array
from engine.chain.problem import ChainProblem
from engine.errors import ScenarioError
from engine.solvers.chain.ode import Run

Piece = tuple[float, Callable[[float], Run]]
"""The time at which it ends, and the run to there from any time in it."""

_ZONE = 1 / 16  # of the stretch between two stops
_LOOKS = (1e-11, 1e-3)  # distances, as shares of that stretch
_SPAN = 0.5


@dataclass(frozen=True)
class Pole:
    t: float
    side: int
    """1 if the stretch lies after t, and −1 if before."""
    nearest: float
    """The least distance at which the functions are called."""
    size: float
    """The largest rate, or relative driver, there."""
    power: float
    """They grow as the distance to the minus this, which is kept below 1."""
    diverges: bool
    """Whether the driver's integral is infinite."""


def pieces(problem: ChainProblem, origin: float, end: float, margin: float) -> tuple[list[Pole], list[Piece]]:
    """For the stretch from one stop back to the next: the poles at its ends, and its pieces from the latest on."""
    length = origin - end
    late, early = (_pole(problem, t, side, length, margin) for t, side in ((origin, -1), (end, 1)))
    found: list[Piece] = []

    def add(until: float, kind: Callable[..., Run], setting: Pole | float) -> None:
        found.append((until, lambda start: kind(problem, start, until, setting)))

    if late:
        add(origin - late.nearest, _Tail, late)
        add(origin - _ZONE * length, _Logarithmic, late)
    add(end + _ZONE * length if early else end, Run, margin)
    if early:
        add(end + early.nearest, _Logarithmic, early)
        add(end, _Tail, early)
    return [pole for pole in (late, early) if pole], found


def _pole(problem: ChainProblem, t: float, side: int, length: float, margin: float) -> Pole | None:
    if (
        length < 1e-6 * problem.maturity
        or problem.steady
        or (problem.moves and t in problem.moves.times and _is_plain(problem, t))
    ):
        return None
    # Off the terminal value, at which a singular factor may well multiply zero.
    scale = float(np.abs(problem.terminal).max()) or 1.0
    u = problem.terminal + 0.01 * scale * (1 + np.cos(np.arange(problem.size)) ** 2)

    def sizes(distance: float) -> Array:
        try:
            time = t + side * distance
            return np.abs(np.concatenate([problem.Q_at(time).diagonal(), problem.driver(time, u) / scale]))
        except (ScenarioError, ArithmeticError):
            return np.full(2 * problem.size, np.inf)

    least = margin * problem.maturity
    near, far = (sizes(max(share * length, 1e-12 * problem.maturity)) for share in _LOOKS)
    if not ((near > 3 * far) & (near * length > 1e-3) & (near < np.inf)).any():
        return None
    # Beside 0 there are numbers far closer than the margin, so a guard such as t + 1e-30 is seen for what it is.
    for distance in [problem.maturity * margin**depth for depth in (20, 8, 3) if t == 0] + [least]:
        nearest, further = (abs(t + side * factor * distance - t) for factor in (1, 16))
        inner = np.nan_to_num(sizes(nearest), nan=0.0, posinf=np.inf)
        if inner.max() * nearest < 1e6:
            break
    if not 0 < inner.max() < np.inf:
        return None
    powers = np.nan_to_num(np.log(inner / sizes(further)) / math.log(further / nearest), nan=0, posinf=0, neginf=0)
    largest, highest = int(inner.argmax()), 1 - margin ** (1 / 3)
    diverges = bool((powers[problem.size :] > 0.999).any())
    return Pole(t, side, nearest, float(inner[largest]), float(np.clip(powers[largest], 0, highest)), diverges)


def _is_plain(problem: ChainProblem, t: float) -> bool:
    """Whether only a move makes it a stop."""
    return t < problem.maturity and t not in problem.switches


class _Logarithmic(Run):
    def __init__(self, problem: ChainProblem, origin: float, end: float, pole: Pole) -> None:
        self.problem, self.origin, self.end, self.span, self._pole = problem, origin, end, _SPAN, pole
        self._start = abs(origin - pole.t)
        self._growth = math.log(abs(end - pole.t) / self._start) / _SPAN
        self.stiffness = 1 + abs(self._growth) * pole.nearest * pole.size

    def _distance(self, s: float) -> float:
        return self._start * math.exp(self._growth * min(s, _SPAN))

    def t_at(self, s: float) -> float:
        return self._pole.t + self._pole.side * self._distance(s)

    time = t_at

    def s_at(self, t: float) -> float:
        return math.log(abs(t - self._pole.t) / self._start) / self._growth

    def pace(self, s: float) -> float:
        """With the power law making up for the rounding of t, which would otherwise be noise in the rates."""
        distance = self._distance(s)
        return abs(self._growth) * distance * (abs(self.t_at(s) - self._pole.t) / distance) ** self._pole.power


class _Tail(Run):
    """The functions as they are at the nearest distance, for as long as gives the power law's integral."""

    frozen = True

    def __init__(self, problem: ChainProblem, origin: float, end: float, pole: Pole) -> None:
        self.problem, self.origin, self.end, self._pole = problem, origin, end, pole
        self.span = _SPAN * (origin - end) / pole.nearest
        self.stiffness = 1 + self.pace(0) * pole.size

    def t_at(self, s: float) -> float:
        return self.origin - s / _SPAN * self._pole.nearest

    def s_at(self, t: float) -> float:
        return _SPAN * (self.origin - t) / self._pole.nearest

    def time(self, s: float) -> float:
        return self._pole.t + self._pole.side * self._pole.nearest

    def pace(self, s: float) -> float:
        return self._pole.nearest / (1 - self._pole.power) / _SPAN
