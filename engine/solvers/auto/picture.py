"""The solution away from the start point, which refining Y₀ alone would leave rougher than the number."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from engine.arrays import Array
from engine.grids.interpolation import Surface
from engine.grids.limited import Limited
from engine.solvers.auto.refining.ladder import Answer, Ladder
from engine.solvers.solution import Solution

_LOOSER = 10  # than the tolerance
_TIMES = np.array([0.995, 0.97, 0.6, 0.01])  # of the maturity
_MOST_WORK = 400_000


def pictured(ladder: Ladder, tolerance: float) -> Solution:
    """In one dimension the window is held to ten times the tolerance, by finer grids if anyone looks past time 0."""
    solution = _solution(ladder, ladder.answer)
    if len(ladder.plan.axes) > 1 or not ladder.answer.settled or solution._knocked_in is not None:
        return solution
    return replace(solution, _surface=_Later(solution._surface, lambda: _sharpened(ladder, _LOOSER * tolerance)))


def _solution(ladder: Ladder, answer: Answer) -> Solution:
    solution = ladder.solution(answer.weights, answer.solves)
    if not ladder.plan.bsde.reflected or len(ladder.plan.axes) > 2:
        return solution
    return replace(solution, _surface=Limited(solution._surface, answer.solves[0].pieces))


def _sharpened(finished: Ladder, allowed: float) -> Surface:
    ladder = finished.unwatched()
    low, high = ladder.plan.window[0]
    times, points = ladder.plan.bsde.maturity * _TIMES[:, None], np.linspace(low, high, 301)
    if ladder.plan.chart is None:  # the nodes gather where the solution is sharpest
        nodes = ladder.answer.solves[0].axes[0]
        points = np.union1d(points[::3], nodes.clip(*ladder.plan.window[0]))

    def values(answer: Answer) -> Array:
        return ladder.solution(answer.weights, answer.solves).y(times, points, outside="nan")

    best, before, now = ladder.answer, values(ladder.earlier), values(ladder.answer)
    while np.nanmax(np.abs(now - before), initial=0) > allowed and ladder.next_work <= _MOST_WORK:
        ladder.climb()
        if not np.isfinite(ladder.answer.value[0]):
            break
        best, before, now = ladder.answer, now, values(ladder.answer)
    return _solution(ladder, best)._surface


@dataclass(eq=False)
class _Later:
    """`start` at time 0, and at other times a surface that is made when first needed."""

    start: Surface
    make: Callable[[], Surface] | None

    @cached_property
    def later(self) -> Surface:
        assert self.make is not None
        return self.make()

    @property
    def axes(self) -> tuple[Array, ...]:
        return self.start.axes

    @property
    def times(self) -> Array:
        return self.start.times

    @property
    def nbytes(self) -> int:
        return 3 * self.start.nbytes

    def in_state(self, state: int) -> "_Later":
        return _Later(self.start.in_state(state), lambda: self.later.in_state(state))

    def jet(self, t: Array, points: Array, order: int) -> list[Array]:
        if not t.any():
            return self.start.jet(t, points, order)
        jet, first = self.later.jet(t, points, order), t == 0
        for whole, part in zip(
            jet, self.start.jet(t[first], points[first], order) if first.any() else (), strict=False
        ):
            whole[first] = part
        return jet

    def __getstate__(self) -> dict[str, Any]:
        return {"start": self.start, "make": None, "later": self.later}
