"""The automatic method in five dimensions and more."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from contextlib import closing
from functools import partial

import numpy as np

from engine.arrays import Array
from engine.grids.combination import Levels, combination
from engine.progress import Progress, report
from engine.solvers.auto.planning.plan import Plan
from engine.solvers.auto.planning.task import Task
from engine.solvers.auto.refining.ladder import Answer, Ladder
from engine.solvers.auto.refining.one_grid import GridSolve, solve_grid
from engine.solvers.parallel import completed


class SparseLadder(Ladder):
    """The combination technique at rising levels, for dimensions in which four full grids are out of reach."""

    kind = "sparse grid"

    def __init__(
        self,
        task: Task,
        plan: Plan,
        tolerance: float,
        meter: Callable[[int], Progress | None],
        executor: Executor | None,
    ) -> None:
        super().__init__(task, plan, tolerance, meter)
        self._executor = executor

    @property
    def next_work(self) -> float:
        missing = [self._refinement(levels) for levels in self._coefficients() if levels not in self._components]
        return sum(self.cost(self.plan, refinement) for refinement in missing)

    def probes(self) -> Iterator[tuple[Sequence[int], list[list[float]]]]:
        return (([axis], [self._probe(axis)]) for axis in range(len(self.plan.axes)))

    def climb(self) -> None:
        coefficients = self._coefficients()
        missing = sorted((levels for levels in coefficients if levels not in self._components), key=max)
        progress = self._meter(int(self.next_work))
        tasks = [partial(solve_grid, self.plan, self._refinement(levels), self.accuracy) for levels in missing]
        done = 0
        with closing(completed(tasks, self._executor, lambda: report(progress, done / len(tasks)))) as results:
            for index, solve in results:
                self._components[missing[index]] = solve, self._read(solve, self.plan)
                done += 1
        self._combine(coefficients)

    def _coefficients(self) -> dict[Levels, int]:
        dimension = len(self.plan.axes)
        return combination(dimension, dimension + len(self.history))

    def _refinement(self, levels: Levels) -> list[float]:
        """The first axis crosses the kink and starts fine. The others start from five nodes or, if many, three."""
        behind = 1 if len(levels) < 6 else 2
        return [2.0 ** (level - (behind if axis else 0)) for axis, level in enumerate(levels)]

    def _coarsest(self) -> list[float]:
        return self._refinement((1,) * len(self.plan.axes))

    def _points(self, solves: Sequence[GridSolve]) -> int:
        return sum(solve.size for solve in solves)

    def _record(self, solve: GridSolve, value: Array) -> None:
        self._components = {(1,) * len(self.plan.axes): (solve, value)}
        self.attempts = [solve]
        self._sums: list[Array] = []
        self._combine(self._coefficients())

    def _combine(self, coefficients: dict[Levels, int]) -> None:
        solves, values = zip(*(self._components[levels] for levels in coefficients), strict=True)
        weights = [float(coefficient) for coefficient in coefficients.values()]
        self._sums.append(np.array(weights) @ np.array(values))
        self.history.append((self._points(solves), float(self._sums[-1][0])))
        changes = np.abs(np.diff([0 * self._sums[0], *self._sums], axis=0))
        error = np.maximum(changes[-1], changes[-2:].max(axis=0) / 4)
        self._answers = [Answer(weights, list(solves), self._sums[-1], error, len(self._sums) >= 3)]
