"""Solving to a tolerance: widen the domain until the cut-off is harmless, then refine and extrapolate."""

import math
from concurrent.futures import Executor
from typing import Any

import numpy as np

from engine.grids.axes import MAX_NODES
from engine.grids.interpolation import WeightedSum
from engine.models.base import MarketModel
from engine.progress import Progress
from engine.solvers.auto.extrapolation import LEVELS_NEEDED, extrapolate
from engine.solvers.auto.one_grid import Accuracy, solve_grid
from engine.solvers.auto.plan import Plan
from engine.solvers.auto.plan_aligned import aligned_plan
from engine.solvers.auto.plan_whitened import whitened_plan
from engine.solvers.auto.task import Task
from engine.solvers.solution import Solution

BUDGET = 50_000_000
"""Nodes times time steps, on any one grid."""
_GREEKS_BUDGET = {1: 400_000, 2: 300_000}
_WIDENINGS = 6


def solve_to_tolerance(
    task: Task, tolerance: float | None, executor: Executor | None, progress: Progress | None
) -> tuple[Solution, float, dict[str, Any]]:
    """The solution, an estimate of the error in Y₀, and what was chosen."""
    tolerance = tolerance or task.default_tolerance
    search = _Search(task, tolerance, progress)
    search.settle_domain()
    return search.refine()


def first_plan(task: Task, tolerance: float) -> Plan:
    model = task.model
    if (
        isinstance(model, MarketModel)
        and model.lognormal
        and model.assets > 1
        and not task.bsde.barrier
        and task.at.all()
    ):
        return whitened_plan(task, tolerance)
    return aligned_plan(task, tolerance)


class _Search:
    def __init__(self, task, tolerance, progress):
        self.task, self.tolerance, self.progress = task, tolerance, progress
        self.plan = first_plan(task, tolerance)
        self.accuracy = Accuracy(task.scale, max(0.003 * tolerance, 1e-13 * task.scale))

    def solution(self, plan, weights, solves):
        after = [solve.knocked_in for solve in solves if solve.knocked_in is not None]
        surface = WeightedSum(weights, [solve.surface for solve in solves])
        axes = solves[0].axes
        return Solution(
            self.task.given,
            surface,
            WeightedSum(weights, after) if after else surface,
            axes,
            math.prod(map(len, axes)),
            True,
            (),
            plan.chart,
            plan.window,
        )

    def solve(self, plan, m):
        solve = solve_grid(plan, [m] * len(plan.axes), self.accuracy)
        jet = self.solution(plan, [1.0], [solve])._jet(np.zeros(1), self.task.at[None], 2)
        return solve, np.concatenate([part.ravel() for part in jet])

    def settle_domain(self):
        self.first = self.solve(self.plan, 2)
        for i in range(_WIDENINGS):
            wider = self.plan.widened(1 if len(self.task.at) > 1 else 2)
            other = self.solve(wider, 2)
            self.cut = 2 * abs(other[1][0] - self.first[1][0])
            if self.cut <= 0.1 * self.tolerance:
                break
            self.plan, self.first = wider, other
        self.widenings = i

    def refine(self):
        plan = self.plan
        d = len(plan.axes)
        ms, solves, values = [2], [self.first[0]], [self.first[1]]
        seq = [3, 4, 5, 6, 7, 8, 10, 12, 14, 16, 20, 24] if d > 2 else [k * 2**j for j in range(10) for k in (3, 4)]
        for m in seq:
            if plan.work(m) > BUDGET or plan.size(m) > MAX_NODES:
                break
            s, v = self.solve(plan, m)
            ms.append(m)
            solves.append(s)
            values.append(v)
            reg = "rough" if plan.bsde.obstacle else "even" if s.steps is None else "smooth"
            e = extrapolate(ms, np.array(values), reg)
            est = e.error[0] + self.cut + 3 * self.accuracy.phi
            import os

            if os.environ.get("V"):
                print(m, [len(a) for a in s.axes], s.steps, v[0], e.value[0], e.error[0], self.cut)
            if len(ms) >= LEVELS_NEEDED and est <= self.tolerance:
                if (
                    d == 1
                    and plan.work(m) < 200000
                    and (e.error[1] > 5e-5 * abs(e.value[1]) or e.error[2] > 5e-4 * abs(e.value[2]))
                    and reg == "even"
                ):
                    continue
                break
        sol = self.solution(plan, list(e.weights.values()), [solves[k] for k in e.weights])
        return (
            sol,
            float(est),
            dict(m=ms[-1], shape=[len(a) for a in sol.axes], steps=solves[-1].steps, cut=self.cut, w=self.widenings),
        )
