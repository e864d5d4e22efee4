"""When a state leaves an obstacle.

Held on an obstacle, the free unknown w sinks beyond it, by as much as Y has been pushed. By Skorokhod's lemma the
push ends where that depth peaks. Starting afresh from there, with w put back on the obstacle, solves the reflected
equation with no penalty and no derivative of the obstacle.
"""

from collections.abc import Callable

import numpy as np

from engine.arrays import Array
from engine.solvers.chain.ode import Run

_ZOOMS = 26  # each by a factor of 4


class Releases:
    """Follows the depths from step to step. One of under `slack` is let pass."""

    def __init__(self, run: Run, w: Array, slack: float) -> None:
        self._run, self._slack = run, slack
        self._seen = [(0.0, self._depths(0.0, w))] * 2

    def first(self, s: float, curve: Callable[[float], Array]) -> float | None:
        """The first release up to s, if there is one. `curve` gives w over the last two steps."""
        last = s >= self._run.span
        for point in (s - 1e-3 * (s - self._seen[1][0]), s) if last else (s,):
            (low, before), (_, middle) = self._seen
            after = self._depths(point, curve(point))
            self._seen = [self._seen[1], (point, after)]
            peaked = np.flatnonzero((middle >= before) & (middle > after) & self._may_count(before, middle, after))
            if len(peaked) and (release := self._earliest_peak(peaked, low, point, curve)) is not None:
                return release
        return None

    def _depths(self, s: float, w: Array) -> Array:
        problem = self._run.problem
        low, high = problem.bounds(self._run.time(s))
        return low - w if problem.upper is None else np.concatenate([low - w, w - high])

    def _may_count(self, before: Array, middle: Array, after: Array) -> Array:
        """The peak between samples can stand higher than they do."""
        return 3 * middle - before - after > self._slack

    def _earliest_peak(self, peaked: Array, low: float, high: float, curve: Callable[[float], Array]) -> float | None:
        for _ in range(_ZOOMS):
            points = np.linspace(low, high, 9).tolist()
            depths = np.array([self._depths(s, curve(s))[peaked] for s in points])
            top, each = depths.argmax(axis=0), np.arange(len(peaked))
            before, middle, after = (depths[np.clip(top + shift, 0, 8), each] for shift in (-1, 0, 1))
            if not (counts := self._may_count(before, middle, after)).any():
                return None
            first = top[counts].min()
            near = counts & (top <= first + 1)
            if (middle - np.minimum(before, after))[near].max() < self._slack:
                break
            peaked, low, high = peaked[near], points[max(first - 1, 0)], points[min(first + 1, 8)]
        return points[first] if middle[counts].max() > 0 and points[first] > 0 else None
