"""Solving to a tolerance: widen the domain until the cut-off is harmless, then refine and extrapolate."""

import math
from collections.abc import Iterator
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

import numpy as np

from engine.errors import ScenarioError
from engine.grids.axes import MAX_NODES
from engine.progress import Progress, portion, report
from engine.solvers.auto.planning.aligned import aligned_plan
from engine.solvers.auto.planning.frames import rival_frame, shear_is_likelier
from engine.solvers.auto.planning.plan import Plan
from engine.solvers.auto.planning.task import Task
from engine.solvers.auto.planning.whitened import whitened_plan
from engine.solvers.auto.refining.ladder import Ladder
from engine.solvers.auto.refining.sparse_ladder import SparseLadder
from engine.solvers.blas import single_threaded
from engine.solvers.solution import Solution

_GREEKS_WORK = 30_000  # the most that is stepped for delta and gamma once Y₀ is good enough
_GREEKS_TOLERANCE = (1e-4, 1e-3)  # relative
_HALFWAY_WORK = {1: 30_000, 2: 400_000}
_BLOWS_UP = (
    "The solution blows up on every grid tried. The equation may have none up to this maturity, or the driver may "
    "be undefined (a root or logarithm of a negative y) where the solution goes."
)


@single_threaded()
def solve_to_tolerance(
    task: Task, tolerance: float | None, executor: Executor | None = None, progress: Progress | None = None
) -> tuple[Solution, float, dict[str, Any]]:
    """The solution, an estimate of the error in Y₀, and what was chosen."""
    tolerance = tolerance or task.default_tolerance
    meter = _Meter(progress, _HALFWAY_WORK.get(len(task.at), 5_000_000))
    plans = _plans(task, tolerance)
    plan = next(plans)
    ladder = (
        Ladder(task, plan, tolerance, meter)
        if len(task.at) < 5
        else SparseLadder(task, plan, tolerance, meter, executor)
    )
    if ladder.first_size > MAX_NODES:
        raise ScenarioError("method.type", f"auto cannot fit a grid in {len(task.at)} dimensions; use lsmc")
    _settle(ladder)
    if not ladder.estimate <= tolerance and (rival := next(plans, None)) is not None:
        ladder = _better_of(ladder, Ladder(task, rival, tolerance, meter))
    while ladder.next_work <= ladder.budget and _worth_climbing(ladder, tolerance):
        ladder.climb()
    report(progress, 1.0)
    return _finished(ladder, tolerance), ladder.estimate, _choices(ladder, tolerance)


def _plans(task: Task, tolerance: float) -> Iterator[Plan]:
    """The likeliest plan, and then any other that is worth a trial."""
    if shear_is_likelier(task) and (frame := rival_frame(task)) is not None:
        yield aligned_plan(task, tolerance, frame)
        yield _usual_plan(task, tolerance)
        return
    yield (plan := _usual_plan(task, tolerance))
    # The places at which typed formulas switch would not stay across the axes of another frame.
    if not plan.switches.places and (frame := rival_frame(task)) is not None:
        yield aligned_plan(task, tolerance, frame)


def _usual_plan(task: Task, tolerance: float) -> Plan:
    whitens = task.lognormal and task.at.all() and task.assets > 1 and task.bsde.features.keys() <= {"exercise"}
    return (whitened_plan if whitens else aligned_plan)(task, tolerance)


def _settle(ladder: Ladder) -> None:
    ladder.start()
    while not ladder.answer.settled and ladder.next_work <= ladder.budget and not _hopeless(ladder):
        ladder.climb()


def _better_of(ladder: Ladder, rival: Ladder) -> Ladder:
    try:
        _settle(rival)
    except ScenarioError:  # its coordinates overflow on a domain this wide
        return ladder
    agrees = not abs(rival.answer.value[0] - ladder.answer.value[0]) > 10 * ladder.estimate
    return rival if agrees and rival.answer.settled and rival.estimate < ladder.estimate else ladder


def _hopeless(ladder: Ladder) -> bool:
    return len(ladder.history) >= 5 and not any(math.isfinite(y) for _, y in ladder.history[-5:])


def _worth_climbing(ladder: Ladder, tolerance: float) -> bool:
    answer, dimension = ladder.answer, len(ladder.task.at)
    if _hopeless(ladder):
        return False
    if not ladder.estimate <= tolerance or not answer.settled:
        # Finer grids do nothing for the rest of the error, should that alone exceed the tolerance.
        rest = sum(error for part, error in ladder.error_parts.items() if part != "space and time")
        return not (answer.settled and rest >= tolerance and answer.error[0] <= rest)
    if ladder.next_work > _GREEKS_WORK * (1 if answer.solves[0].steps else 8) or ladder.plan.implicit:
        return False
    # A delta or gamma of nearly zero is judged by what it does to Y across the window instead.
    width = np.ptp(ladder.plan.window[0])
    greeks = (slice(1, 1 + dimension), slice(1 + dimension, None))
    return any(
        answer.error[part].max() > relative * np.abs(answer.value[part]).max() + 0.1 * tolerance / width**order
        for order, (part, relative) in enumerate(zip(greeks, _GREEKS_TOLERANCE, strict=True), start=1)
    )


def _finished(ladder: Ladder, tolerance: float) -> Solution:
    answer = ladder.answer
    solution = ladder.solution(answer.weights, answer.solves)
    if not math.isfinite(answer.value[0]):
        return replace(solution, stable=False, warnings=(_BLOWS_UP,))
    if len(ladder.history) > 2 and ladder.estimate <= tolerance:
        return solution
    cause = max(ladder.error_parts, key=lambda part: ladder.error_parts[part])
    limit = f"within the budget of {ladder.budget:,} nodes times steps on one grid"
    warning = (
        f"The tolerance {tolerance:.2g} was not reached {limit if cause == 'space and time' else 'because of ' + cause}"
        f"; the error may be up to {ladder.estimate:.2g}."
    )
    doubt = "" if answer.settled else " Too few grids fitted in the budget for that estimate to be sharp."
    return replace(solution, warnings=(warning + doubt,))


def _choices(ladder: Ladder, tolerance: float) -> dict[str, Any]:
    plan, steps = ladder.plan, ladder.answer.solves[0].steps
    method = "BDF2 with policy iteration" if plan.implicit else "modified Craig-Sneyd splitting"
    closed = sum(sum(axis.closed) for axis in plan.axes)
    return {
        "tolerance": tolerance,
        "coordinates": plan.coordinates,
        "axes": list(plan.labels),
        "grid": ladder.kind,
        "boundary": "linear at each cut-off" + (", exact at zero or a barrier" if closed else ""),
        "time": "one matrix exponential" if steps is None else f"{steps} graded steps of {method}",
        "grids": [size for size, _ in ladder.history],
        "values": [y for _, y in ladder.history],
        "parts": ladder.error_parts,
    }


class _Meter:
    """Progress towards an end that is not known beforehand: each further share of the bar stands for more work."""

    def __init__(self, progress: Progress | None, halfway: int) -> None:
        self._progress, self._halfway, self._done = progress, halfway, 0

    def __call__(self, work: int) -> Progress | None:
        start, end = (done / (done + self._halfway) for done in (self._done, self._done + work))
        self._done += work
        report(self._progress, start)
        return portion(self._progress, start, end)
