"""`solve_auto`: the automatic method for a BSDE given as Python functions."""

import time
from concurrent.futures import Executor

import numpy as np
from numpy.typing import ArrayLike

from engine.arrays import Array, as_array
from engine.errors import ScenarioError, shown
from engine.models.payoffs import Underlying
from engine.problem import BSDE, isolated
from engine.progress import Progress
from engine.scenario.keys import TOLERANCE
from engine.scenario.runner import Result, at_maturity, gridless_result
from engine.scenario.without_grid import beyond_grids, check_features
from engine.solvers.auto.planning.task import FIRST_COORDINATE, Task
from engine.solvers.auto.solve import solve_to_tolerance
from engine.solvers.gridless.solve import solve_gridless
from engine.solvers.solution import at_start


def solve_auto(
    bsde: BSDE,
    at: ArrayLike,
    tolerance: float | None = None,
    *,
    progress: Progress | None = None,
    executor: Executor | None = None,
) -> Result:
    """Solves `bsde` from the point `at` until Y₀ is within `tolerance`, on a grid of its choosing, or on none."""
    start = time.perf_counter()
    bsde, point = isolated(bsde), np.atleast_1d(as_array(at, "at")).copy()
    if point.ndim != 1 or point.size == 0 or not np.isfinite(point).all():
        raise ScenarioError("at", f"must be one point with finite coordinates, not {shown(at)}")
    tolerance = None if tolerance is None else TOLERANCE.read(tolerance, "tolerance")
    task = Task(bsde, point, underlying=_watched_by_barrier(bsde, point))
    settings = {
        "contract": {"maturity": bsde.maturity},
        "at": point.tolist(),
        "method": {"type": "auto", "tolerance": tolerance},
    }
    if bsde.maturity == 0:
        return at_maturity(bsde, point, settings, start)
    if beyond_grids(bsde, len(point)):
        check_features(bsde, len(point), chosen_by_hand=False)
        return gridless_result(
            solve_gridless(bsde, point, tolerance, executor=executor, progress=progress), settings, start
        )
    solution, estimate, choices = solve_to_tolerance(task, tolerance, executor, progress)
    return Result(
        *at_start(solution, point),
        estimate,
        solution.stable,
        list(solution.warnings),
        solution.points,
        time.perf_counter() - start,
        solution,
        settings,
        choices,
    )


def _watched_by_barrier(bsde: BSDE, at: Array) -> Underlying:
    """The barrier's function as one of those that a grid can be laid along."""
    if bsde.barrier is None:
        return FIRST_COORDINATE
    watched, ones = bsde.barrier.underlying, (1.0,) * len(at)
    trials = (np.abs(at) + (at == 0)) * np.random.default_rng(0).uniform(0.1, 10, (16, len(at)))
    weights = tuple(watched(np.eye(len(at))).tolist())
    for known in (FIRST_COORDINATE, Underlying(weights), Underlying(ones, "min"), Underlying(ones, "max")):
        if np.allclose(known(trials), watched(trials), rtol=1e-9, atol=0):
            return known
    raise ScenarioError("barrier", "must watch a weighted sum of the coordinates, or their minimum or maximum")
