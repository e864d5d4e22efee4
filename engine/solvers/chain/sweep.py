"""One walk back from maturity with error-controlled steps."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from engine.arrays import Array
from engine.chain.problem import ChainProblem
from engine.progress import Progress, report
from engine.solvers.chain.ode import Run, Solvers
from engine.solvers.chain.release import Releases
from engine.solvers.chain.singular import Pole, pieces
from engine.solvers.marching import slice_count

_OVERFLOWING = 1e90
_KEPT_VALUES = 1_000_000  # steps times states
_TRIAL, _LEAST_ADVANCE = 2000, 1e-3  # so many steps must cover this share of the maturity, or double the way so far


@dataclass(frozen=True)
class Accuracy:
    relative: float
    absolute: float
    longest_step: float
    """As a share of the maturity, and so is the `margin` kept from each stop."""
    margin: float


@dataclass(frozen=True)
class _Step:
    run: Run
    end: float
    """In the run's own time."""
    w: Callable[[float], Array]

    @property
    def reaches(self) -> float:
        return self.run.end if self.end >= self.run.span else self.run.t_at(self.end)

    def y(self, t: float) -> Array:
        s = self.run.s_at(t)
        return self.run.problem.held(self.run.time(s), self.w(s))


class Steps:
    """Y at any time, from the solver's own polynomials."""

    def __init__(self, steps: list[_Step], size: int) -> None:
        self._steps, self._size, self._left = steps, size, np.array([-step.reaches for step in steps])

    def __call__(self, times: Array) -> Array:
        values = np.full((len(times), self._size), np.nan)
        for row, (t, index) in enumerate(zip(times.tolist(), np.searchsorted(self._left, -times), strict=True)):
            if index < len(self._steps):
                values[row] = self._steps[index].y(t)
        return values


class Sweep:
    """`values` holds Y at `times`, and NaN where the walk did not get. Unless `whole`, only the ends are kept."""

    def __init__(
        self, problem: ChainProblem, solvers: Solvers, accuracy: Accuracy, whole: bool, progress: Progress | None
    ) -> None:
        self._problem, self._solvers, self._accuracy, self._progress = problem, solvers, accuracy, progress
        self.times = _stored_times(problem) if whole else np.array([0.0, problem.maturity])
        self.values = np.full((len(self.times), problem.size), np.nan)
        self._row = len(self.times) - 1
        self._whole, self._robust = whole, False
        self._kept: list[_Step] | None = [] if whole else None
        self.steps, self.stuck_at, self.when_stuck = 0, None, problem.terminal
        self.poles: list[Pole] = []
        self._milestone = 0.0
        u: Array | None = self._instant(problem.maturity, problem.terminal)
        for origin, end in pairwise(sorted({0.0, problem.maturity, *problem.stops}, reverse=True)):
            poles, stretch = pieces(problem, origin, end, accuracy.margin)
            self.poles += poles
            for until, run_from in stretch:
                while u is not None and origin > until:
                    origin, u = self._follow(run_from(origin), u)
            if u is None:
                self.stuck_at = origin
                return
            u = self._instant(end, u)

    @property
    def between(self) -> Steps | None:
        if self._kept is None:
            return None
        # Only the obstacles are needed from here on; a caller's driver would keep the solution from being pickled.
        bare = replace(self._problem, Q=None, driver=np.multiply, moves=None)
        for step in self._kept:
            step.run.problem = bare
        return Steps(self._kept, bare.size)

    def _instant(self, t: float, u: Array) -> Array:
        u = self._problem.at_instant(t, u)
        if self.times[self._row] == t:
            self.values[self._row] = u
            self._row -= 1
        return self._problem.before_move(t, u)

    def _follow(self, run: Run, u: Array) -> tuple[float, Array | None]:
        """To the run's end, or to where it must start afresh: the time reached, and Y there unless it is hopeless."""
        problem, accuracy = self._problem, self._accuracy
        w = problem.held(run.time(0), u)
        if run.span < 4 * accuracy.margin:
            return run.end, w
        settings = {"rtol": accuracy.relative, "atol": accuracy.absolute, "max_step": accuracy.longest_step}
        releases = Releases(run, w, accuracy.absolute) if problem.reflected and not run.frozen else None
        recent: list[_Step] = []

        def curve(s: float) -> Array:
            return recent[s > recent[0].end and len(recent) > 1].w(s)

        with self._solvers.solver(run, w, settings, self._robust) as solver:
            reached, release = 0.0, None
            while solver.status == "running" and release is None:
                solver.step()
                if (
                    solver.status == "failed"
                    or not np.abs(solver.y).max() < _OVERFLOWING
                    or self._stalls(run, solver.t)
                ):
                    break
                reached, w = solver.t, solver.y
                if self._whole or releases:
                    recent.append(_Step(run, reached, solver.dense_output()))
                    self._record(recent[:-2])
                    del recent[:-2]
                if releases and (release := releases.first(reached, curve)) is not None:
                    reached, w = release, curve(release)
                    recent = [_Step(run, min(step.end, release), step.w) for step in recent]
        self._record(recent)
        t, u = _Step(run, reached, curve).reaches, problem.held(run.time(reached), w)
        if release is not None or reached >= run.span:
            return t, u
        self.when_stuck = u
        hopeless, self._robust = self._robust or np.abs(u).max() > 1e-10 * _OVERFLOWING, True
        return t, None if hopeless else u

    def _stalls(self, run: Run, s: float) -> bool:
        self.steps += 1
        done = 1 - run.t_at(s) / self._problem.maturity
        if self.steps % 50 == 0 or self._problem.size > 10_000:
            report(self._progress, min(done, 1.0))
        if self.steps % _TRIAL:
            return False
        advance, self._milestone = done - self._milestone, done
        return advance < min(_LEAST_ADVANCE, done / 2) or advance == 0

    def _record(self, steps: list[_Step]) -> None:
        for step in steps:
            while self.times[self._row] >= step.reaches and self.times[self._row] > step.run.end:
                self.values[self._row] = step.y(float(self.times[self._row]))
                self._row -= 1
        if self._kept is not None:
            self._kept += steps
            if len(self._kept) * max(self._problem.size, 20) > _KEPT_VALUES:
                self._kept = None


def _stored_times(problem: ChainProblem) -> Array:
    """Equal steps, and if there is room both sides of each stop."""
    count, stops = slice_count(problem.size), np.array(problem.stops)
    times = np.linspace(0, problem.maturity, count)
    if len(stops) > count:
        return times
    sides = np.add.outer(stops, 1e-9 * problem.maturity * np.array([-1, 0, 1]))
    return np.union1d(times, sides.clip(0, problem.maturity))
