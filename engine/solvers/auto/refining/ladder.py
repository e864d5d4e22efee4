"""One plan solved on ever finer grids, with the best answer so far and its error."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from engine.arrays import Array
from engine.constraints.obstacles import bounds_at
from engine.errors import ScenarioError
from engine.grids.axes import MAX_NODES
from engine.grids.interpolation import WeightedSum
from engine.progress import Progress
from engine.solvers.auto.estimating.extrapolation import LEVELS_NEEDED, Regularity, extrapolate
from engine.solvers.auto.planning.plan import Plan
from engine.solvers.auto.planning.task import Task
from engine.solvers.auto.refining.one_grid import Accuracy, GridSolve, solve_grid
from engine.solvers.solution import Solution, jet_at_start

_WIDENINGS = 8
_CUT_OFF_SHARE, _PHI_SHARE = 0.25, 0.002  # of the tolerance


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
        self.task, self.plan, self._tolerance, self._meter = task, plan, tolerance, meter
        self.accuracy = Accuracy(task.scale, max(_PHI_SHARE * tolerance, 1e-13 * task.scale))
        self.cut_off = 0.0
        self.history: list[tuple[int, float]] = []
        """The nodes and Y₀ of each rung."""
        self._rungs: list[tuple[int, GridSolve, Array]] = []
        self._ahead = _refinements(len(plan.axes))
        self._next = next(self._ahead)
        self.answer: Answer

    @property
    def estimate(self) -> float:
        return sum(self.error_parts.values())

    @property
    def error_parts(self) -> dict[str, float]:
        rounding = 2e-12 * max(self.task.scale, abs(self.answer.value[0]))
        error = float(self.answer.error[0])
        return {
            "space and time": error if math.isfinite(error) else math.inf,
            "domain cut-off": self.cut_off,
            "phi and rounding": 3 * self.accuracy.phi + rounding,
        }

    @property
    def budget(self) -> int:
        """Nodes times time steps on any one grid, or over the new components of one level of a sparse grid."""
        dimension = len(self.plan.axes)
        usual = {1: 10_000_000, 2: 60_000_000, 3: 40_000_000}.get(dimension, 27_000_000)
        return usual // 3 if dimension > 1 and self.plan.implicit else usual  # its steps take several sweeps

    @property
    def next_work(self) -> float:
        return self.plan.work(self._next) if self.plan.size(self._next) <= MAX_NODES else math.inf

    @property
    def first_size(self) -> int:
        return self.plan.size(*self._coarsest())

    def start(self) -> None:
        """Moves each cut-off out until moving it further no longer matters.

        The wider grid keeps the nodes of the narrower, so even a coarse one shows the cut-off's effect alone.
        """
        coarsest, dimension = self._coarsest(), len(self.plan.axes)
        solved = None
        for axis in range(dimension):
            probe = self._probe(axis)
            if solved is None or probe != coarsest:
                solved = self._solve(self.plan, probe)
            for _ in range(_WIDENINGS):
                effect, wider = self._widen(axis, probe, solved[1][0])
                if wider is None or effect <= _CUT_OFF_SHARE * self._tolerance / dimension:
                    break
                self.plan, solved = wider
            self.cut_off += effect
        self._record(*(solved if solved and probe == coarsest else self._solve(self.plan, coarsest)))

    def climb(self) -> None:
        self._record(*self._solve(self.plan, [self._next] * len(self.plan.axes)))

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

    def _widen(
        self, axis: int, probe: list[float], y: float
    ) -> tuple[float, tuple[Plan, tuple[GridSolve, Array]] | None]:
        cells = max(1, round(0.35 / self.plan.axes[axis].step))  # about 40% further out
        for below, above in ((cells, cells), (0, cells), (cells, 0)):
            plan = self.plan.widened(axis, below, above)
            if plan.axes == self.plan.axes:
                continue
            try:
                solved = self._solve(plan, probe)
            except ScenarioError:  # a typed formula is undefined further out
                continue
            if math.isfinite(solved[1][0] - y):
                return 2 * abs(float(solved[1][0] - y)), (plan, solved)
        # With no room to move out, moving in shows whether the cut-off matters.
        narrower = self.plan.widened(axis, -1, -1)
        if narrower.axes == self.plan.axes or narrower.axes[axis].cells < 2:
            return 0.0, None
        return abs(float(self._solve(narrower, probe)[1][0] - y)), None

    def _solve(self, plan: Plan, refinement: Sequence[float]) -> tuple[GridSolve, Array]:
        solve = solve_grid(plan, refinement, self.accuracy, self._meter(plan.work(*refinement)))
        return solve, self._read(solve, plan)

    def _read(self, solve: GridSolve, plan: Plan) -> Array:
        jet = jet_at_start(self.solution([1.0], [solve], plan), self.task.at)
        return np.concatenate([part.ravel() for part in jet])

    def _record(self, solve: GridSolve, value: Array) -> None:
        # A grid too coarse to be stable has nothing to add to those after it.
        self._rungs = [rung for rung in self._rungs if np.isfinite(rung[2][0])] + [(self._next, solve, value)]
        self._next = next(self._ahead)
        self.history.append((solve.size, float(value[0])))
        refinements, solves, values = zip(*self._rungs, strict=True)
        regularity = self._regularity(solves)
        best = extrapolate(refinements, np.array(values), regularity)
        best.error[0] = max(best.error[0], self._exercise_doubt(solve))
        chosen = [solves[level] for level in best.weights]
        settled = len(solves) >= LEVELS_NEEDED + (regularity == "rough" and len(self.plan.axes) == 1)
        self.answer = Answer(list(best.weights.values()), chosen, best.value, best.error, settled)

    def _regularity(self, solves: Sequence[GridSolve]) -> Regularity:
        if self.plan.bsde.reflected or self.plan.bsde.second_order:
            return "rough"
        # Kinks that meet one another, or a barrier, between nodes leave a third-order error.
        crossing = self.task.underlying.on != "basket" or (self.plan.bsde.barrier is not None and self.plan.smoothed)
        return "smooth" if crossing or any(solve.steps for solve in solves) else "even"

    def _exercise_doubt(self, solve: GridSolve) -> float:
        """Next to the exercise boundary coarse grids can all agree, wrongly, that Y is the payoff.

        The premium over the payoff grows like the square of the distance from it, which bounds what they miss.
        """
        bsde, chart = self.plan.on_grid, self.plan.chart
        if not bsde.reflected or (bsde.barrier is not None and bsde.barrier.knocks_in):
            return 0.0
        at = self.task.at if chart is None else chart.to_grid(bsde.maturity, self.task.at)
        doubt = 0.0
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
