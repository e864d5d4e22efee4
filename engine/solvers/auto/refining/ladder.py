"""One plan solved on ever finer grids, with the best answer so far and its error."""

import math
from collections.abc import Callable, Iterator, Sequence
from copy import copy
from dataclasses import dataclass
from functools import partial
from itertools import islice

import numpy as np

from engine.arrays import Array
from engine.constraints.obstacles import bounds_at
from engine.grids.axes import MAX_NODES
from engine.grids.interpolation import WeightedSum
from engine.progress import Progress
from engine.solvers.auto.estimating.cut_off import widened_until
from engine.solvers.auto.estimating.extrapolation import LEVELS_NEEDED, Regularity, extrapolate
from engine.solvers.auto.estimating.influence import blame
from engine.solvers.auto.estimating.steepening import gradient_blows_up_at
from engine.solvers.auto.planning.plan import Plan
from engine.solvers.auto.planning.task import Task
from engine.solvers.auto.refining.adapting import adapted
from engine.solvers.auto.refining.exponential import Accuracy
from engine.solvers.auto.refining.one_grid import GridSolve, solve_grid
from engine.solvers.solution import Solution, jet_at_start

_WIDENINGS = 8
_MOST_BYTES = 1.55e9  # for one grid; with those before it and the libraries, under 2 GB
_MOST_JUMP_SECONDS = 12
CUT_OFF_SHARE, _PHI_SHARE, _SHORT_LADDER_SHARE = 0.3, 0.002, 0.6  # of the tolerance
_ROUGH_MARGIN = 4
_FRONT_SHARE = 0.03  # of its height


@dataclass(frozen=True)
class Answer:
    weights: list[float]
    solves: list[GridSolve]
    value: Array
    """Y₀, then delta and gamma."""
    error: Array
    settled: bool
    """Whether there are enough grids for the error to mean something."""


class Ladder:
    """Full grids, each about √2 times finer than the last, and extrapolated."""

    kind = "full grids, extrapolated"

    def __init__(self, task: Task, plan: Plan, tolerance: float, meter: Callable[[int], Progress | None]) -> None:
        """`meter` is told the work in each solve, and returns that solve's progress callback."""
        self.task, self.plan, self.tolerance, self._meter = task, plan, tolerance, meter
        self.accuracy = Accuracy(task.scale, max(_PHI_SHARE * tolerance, 1e-13 * task.scale))
        self.cut_off = self.at_barrier = 0.0
        self.checked = task.payoff is not None or len(plan.axes) > 4
        """Whether the cut-offs need no further test."""
        self._widenings = _WIDENINGS // 2
        self._solved: dict[object, tuple[GridSolve, Array]] = {}
        self.history: list[tuple[int, float]] = []
        """The nodes and Y₀ of each rung."""
        self.attempts: list[GridSolve] = []
        """The last two grids solved, sound or not."""
        self._rungs: list[tuple[int, GridSolve, Array]] = []
        self._poles: list[float] = []
        self._next = 2
        self._answers: list[Answer] = []

    @property
    def answer(self) -> Answer:
        return self._answers[-1]

    @property
    def earlier(self) -> Answer:
        """The answer one rung down."""
        return self._answers[-2]

    @property
    def stalls(self) -> bool:
        """Whether the last two rungs, which halved the cells, fell far short of what second order would gain."""
        answers = self._answers[-3:]
        return answers[0].settled and bool(answers[-1].error[0] > 0.35 * answers[0].error[0])

    def unwatched(self) -> "Ladder":
        """A copy to climb on with, whose progress goes unreported."""
        twin = copy(self)
        twin.history, twin._answers, twin._meter = [*self.history], [*self._answers], lambda work: None
        return twin

    @property
    def estimate(self) -> float:
        return sum(self.error_parts.values())

    @property
    def error_parts(self) -> dict[str, float]:
        rounding = 2e-12 * float(np.fmax(self.task.scale, abs(self.answer.value[0])))
        error = float(self.answer.error[0])
        rare = {
            "a pole in time": self.plan.in_time.left_out * self.task.scale,
            "a barrier that paths can barely reach": self.at_barrier,
        }
        return {
            "space and time": error if math.isfinite(error) else math.inf,
            "domain cut-off": self.cut_off if math.isfinite(self.cut_off) else math.inf,
            "phi and rounding": 3 * self.accuracy.phi + rounding,
        } | {name: size for name, size in rare.items() if size}

    @property
    def pole(self) -> float | None:
        """When a coupled equation's gradient blows up, if three grids agree on one, or none gets past it."""
        agreed = len(self._poles) > 1 and abs(self._poles[-1] - self._poles[-2]) < 0.01 * self.plan.bsde.maturity
        if agreed:
            return self._poles[-1]
        seen = [pole for pole in self._poles if not math.isnan(pole)]
        all_failed = len(self.history) >= 5 and not any(math.isfinite(y) for _, y in self.history)
        return seen[-1] if seen and all_failed else None

    @property
    def budget(self) -> int:
        """Nodes times time steps on any one grid, or over the new components of one level of a sparse grid."""
        dimension = len(self.plan.axes)
        usual = {1: 10_000_000, 2: 60_000_000, 3: 40_000_000}.get(dimension, 27_000_000)
        return usual // 3 if dimension > 1 and self.plan.implicit else usual  # its steps take several sweeps

    @property
    def next_work(self) -> float:
        return self.cost(self.plan, [self._next])

    @property
    def first_work(self) -> float:
        return self.cost(self.plan, self._coarsest())

    def cost(self, plan: Plan, refinement: Sequence[float]) -> float:
        """Its work, with the jumps' counted as a share of the budget; or infinity if it would not fit in memory."""
        if plan.size(*refinement) > MAX_NODES or plan.bytes(*refinement) > _MOST_BYTES:
            return math.inf
        return max(plan.work(*refinement), self.budget * plan.jump_seconds(*refinement) / _MOST_JUMP_SECONDS)

    def probes(self) -> Iterator[tuple[Sequence[int], list[list[float]]]]:
        """Axes whose extent is to be tested together, and a coarse and a fine refinement to do that at."""
        coarse, fine = (self._rungs[-min(back, len(self._rungs))][0] for back in (3 + (self.plan.active > 2), 1))
        yield range(self.plan.active), [[own] * len(self.plan.axes) for own in dict.fromkeys((coarse, fine))]

    def start(self) -> None:
        """A built-in model's cut-offs are tested here, on the coarsest grid, and any other's by `check_domain`."""
        dimension = len(self.plan.axes)
        harmless = CUT_OFF_SHARE * self.tolerance / dimension
        for axis in range(dimension if self.checked else 0):
            y_on = partial(self._y_on, self._probe(axis))
            self.plan, effect = widened_until(self.plan, [axis], y_on, harmless, _WIDENINGS)
            self.cut_off += effect
        self._record(*self.solve(self.plan, self._coarsest()))

    def check_domain(self, roughly: bool = False) -> "Ladder":
        """Tests the cut-offs on a grid fine enough to trust. If they must move, the last rungs are climbed again.

        Done `roughly`, it only looks for an effect beyond the grids' own error, and the real test is still to come.
        """
        every, error = range(self.plan.active), self.answer.error[0]
        harmless = max(CUT_OFF_SHARE * self.tolerance, (2 if roughly else 0.1) * error)
        # A coarse grid spreads further than the equation does, so it may pass the cut-offs but not move them.
        coarser = [(5, 0), (4, 0)] if self.plan.active > 2 and len(self._rungs) > LEVELS_NEEDED else []
        for back, most in (*coarser, (3, 0), (2, self._widenings)):
            refinement, solve, value = self._rungs[-min(back, len(self._rungs))]
            self._solved[self.plan.axes, (probe := (refinement,) * len(self.plan.axes))] = solve, value
            plan, effect = widened_until(self.plan, every, partial(self._y_on, probe), harmless, most)
            if effect <= harmless:
                break
        if math.isinf(effect) and roughly and not self.plan.nonlinear:
            return self  # steep values leak in through coarse cells, so a finer grid must decide
        if math.isinf(effect) or (plan is self.plan and not roughly):
            self.cut_off, self.checked = effect, True
        if self.checked or plan is self.plan:
            return self
        wider = Ladder(self.task, plan, self.tolerance, self._meter)
        wider._solved, wider._widenings = self._solved, self._widenings // 2
        wider._next = self._rungs[-min(LEVELS_NEEDED, len(self._rungs))][0]
        wider.climb()
        return wider

    def climb(self) -> None:
        self._record(*self.solve(self.plan, [self._next] * len(self.plan.axes)))

    def adapted(self, growth: float) -> "Ladder":
        """A ladder on the plan that the finest grid so far suggests, whose fourth grid is `growth` times as fine."""
        refinement, solve, _ = self._rungs[-1]
        fourth = next(islice(_refinements(self.plan.active), LEVELS_NEEDED - 1, None))
        with np.errstate(all="ignore"):
            errors = blame(self.plan, solve.pieces, self._start, self.task.scale)
            plan = adapted(self.plan, errors, growth * refinement / fourth)
        return Ladder(self.task, plan, self.tolerance, self._meter)

    @property
    def last_work(self) -> float:
        return self.cost(self.plan, [self._rungs[-1][0]])

    @property
    def _start(self) -> Array:
        return self.plan.start(self.task.at)

    def solution(self, weights: Sequence[float], solves: Sequence[GridSolve], plan: Plan | None = None) -> Solution:
        plan = plan or self.plan
        surface = WeightedSum(weights, [solve.surface for solve in solves])
        after_hit = [solve.knocked_in for solve in solves if solve.knocked_in is not None]
        axes = tuple(max(nodes, key=len) for nodes in zip(*(solve.axes for solve in solves), strict=True))
        # With the barrier out of reach there is one surface, for whichever side of it the start is on.
        knocked_in = WeightedSum(weights, after_hit) if after_hit else None if plan.bsde.barrier else surface
        return Solution(
            self.task.given,
            surface,
            knocked_in if self.task.given.barrier else None,
            axes,
            self._points(solves),
            _chart=plan.chart,
            _window=plan.window,
        )

    def _points(self, solves: Sequence[GridSolve]) -> int:
        return max(solve.size for solve in solves)

    def _coarsest(self) -> list[float]:
        return [2.0] * len(self.plan.axes)

    def _probe(self, axis: int) -> list[float]:
        """The refinement at which to test one axis's cut-off. The coarsest in many dimensions has tails too fat."""
        coarsest = self._coarsest()
        if len(coarsest) < 3:
            return coarsest
        return [4.0 if index == axis else min(own, 1.0) for index, own in enumerate(coarsest)]

    def _y_on(self, refinement: Sequence[float], plan: Plan) -> float:
        if math.isinf(self.cost(plan, refinement)):
            return math.nan
        value = self.solve(plan, refinement)[1]
        if not plan.bsde.coupled:
            return float(value[0])
        # By symmetry Y₀ can be the same on every domain while its gradient, which steers the paths, runs away.
        return float(value[0] + 0.01 * np.ptp(self.plan.window, axis=1) @ value[1 : 1 + len(plan.axes)])

    def solve(self, plan: Plan, refinement: Sequence[float]) -> tuple[GridSolve, Array]:
        if (key := (plan.axes, tuple(refinement))) not in self._solved:
            solve = solve_grid(plan, refinement, self.accuracy, self._meter(plan.work(*refinement)))
            self._solved = dict([*self._solved.items()][-3:]) | {key: (solve, self._read(solve, plan))}
        return self._solved[key]

    def _read(self, solve: GridSolve, plan: Plan) -> Array:
        jet = jet_at_start(self.solution([1.0], [solve], plan), self.task.at)
        return np.concatenate([part.ravel() for part in jet])

    def _record(self, solve: GridSolve, value: Array) -> None:
        self.attempts = [*self.attempts[-1:], solve]
        if self.plan.bsde.coupled and self._rungs:
            pole = gradient_blows_up_at(self.plan.bsde, solve.pieces, self._rungs[-1][1].pieces, self.plan.window)
            self._poles.append(math.nan if pole is None else pole)
        # A grid too coarse to be stable has nothing to add to those after it.
        self._rungs = [rung for rung in self._rungs if np.isfinite(rung[2][0])] + [(self._next, solve, value)]
        self._next = next(m for m in _refinements(self.plan.active) if m > self._next)
        self.history.append((solve.size, float(value[0])))
        refinements, solves, values = zip(*self._rungs, strict=True)
        regularity = self._regularity(solves)
        best = extrapolate(refinements, np.array(values), regularity, self.plan.steadied)
        best.error[0] = max(best.error[0], self._exercise_doubt(solve), self._front_doubt(solves))
        if self._stands_still(solve):  # its exercise boundary keeps to one node on several grids, which then agree
            best.error[0] = max(best.error[0], 0.4 * abs(best.value[0] - value[0]))
        chosen = [solves[level] for level in best.weights]
        missing = LEVELS_NEEDED + (regularity == "rough" and self.plan.active == 1) - len(solves)
        settled = missing <= 0
        # The last grid costs as much as the rest, and a built-in payoff hides nothing from the coarse ones.
        if missing == 1 and self.task.payoff is not None and (regularity != "rough" or self.plan.active == 1):
            best.error[0] *= _ROUGH_MARGIN if regularity == "rough" else 1
            settled = best.error[0] <= _SHORT_LADDER_SHARE * self.tolerance
        self._answers.append(Answer(list(best.weights.values()), chosen, best.value, best.error, settled))

    def _regularity(self, solves: Sequence[GridSolve]) -> Regularity:
        if self.plan.bsde.reflected or self.plan.bsde.second_order:
            return "rough"
        # Kinks that meet one another, or a barrier, between nodes leave a third-order error.
        crossing = self.task.underlying.on != "basket" or (self.plan.bsde.barrier is not None and self.plan.smoothed)
        if not (crossing or any(solve.steps for solve in solves)):
            return "even"
        if self.plan.active == 1:  # where another grid is too cheap to be worth finer distinctions
            return "smooth"
        return "regular" if not self.task.creased else "creased" if self.task.nonlinear else "smooth"

    def _stands_still(self, solve: GridSolve) -> bool:
        """Whether an obstacle's problem has all but reached its perpetual limit."""
        if not self.plan.bsde.reflected or self.task.payoff is not None:
            return False
        now, later = solve.surface.jet(np.array([0, self.plan.bsde.maturity / 4]), np.array([self._start] * 2), 0)[0]
        return bool(abs(later - now) < 1e-3 * abs(now))

    def _front_doubt(self, solves: Sequence[GridSolve]) -> float:
        """Grids too coarse for a front can all hold it up short of the start, and agree. They differ at the front."""
        if not self.plan.fronts or len(solves) < 2:
            return 0.0
        lines = []
        for axis, nodes in enumerate(solves[-1].surface.axes):
            lines.append(np.tile(self._start, (len(nodes), 1)))
            lines[-1][:, axis] = nodes if self.plan.chart else nodes.clip(*self.plan.window[axis])
        points = np.vstack(lines)
        coarse, fine = (solve.surface.jet(np.zeros(len(points)), points, 0)[0] for solve in solves[-2:])
        gap = float(np.abs(fine - coarse).max())
        return gap if gap > _FRONT_SHARE * max(np.ptp(fine), self.task.scale) else 0.0

    def _exercise_doubt(self, solve: GridSolve) -> float:
        """Next to the exercise boundary coarse grids can all agree, wrongly, that Y is the payoff.

        The premium over the payoff grows like the square of the distance from it, which bounds what they miss.
        """
        bsde = self.plan.on_grid
        if not bsde.reflected or (bsde.barrier is not None and bsde.barrier.knocks_in):
            return 0.0
        at, doubt = self._start, 0.0
        for axis, nodes in enumerate(solve.surface.axes):
            near = nodes[max(nodes.searchsorted(at[axis]) - 2, 0) :][:5]
            points = np.tile(at, (len(near), 1))
            points[:, axis] = near
            bounds, values = bounds_at(bsde, 0.0, points), solve.surface.jet(np.zeros(len(near)), points, 0)[0]
            assert bounds is not None
            for premium in (values - bounds.low, *([] if bounds.high is None else [bounds.high - values])):
                if len(near) < 3 or not np.isfinite(premium).all() or not (values - premium).any():
                    continue
                bend = np.abs(np.diff(premium, 2)).max()
                if premium.min() < 0.1 * bend:
                    doubt = max(doubt, 0.2 * bend)
        return doubt


def _refinements(dimension: int) -> Iterator[int]:
    """2, 3, 4, 6, 8, 12, …; from three dimensions on, where doubling is dear, 2, 3, 4, 5, 6, 7, 8, 10, 12, …"""
    yield 2
    yield 3
    for doubling in range(64):
        yield from (step * 2**doubling for step in ((4, 6) if dimension < 3 else (4, 5, 6, 7)))
