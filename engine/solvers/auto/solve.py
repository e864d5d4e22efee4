"""Solving to a tolerance: plan, make sure of the domain, then refine and extrapolate."""

import math
from collections.abc import Iterator
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from engine.errors import ScenarioError
from engine.progress import Progress, portion, report
from engine.solvers.auto.estimating.extrapolation import LEVELS_NEEDED
from engine.solvers.auto.planning.aligned import aligned_plan
from engine.solvers.auto.planning.frames import rival_frame, shear_is_likelier
from engine.solvers.auto.planning.plan import Plan
from engine.solvers.auto.planning.ridges import ridge_frame
from engine.solvers.auto.planning.task import Task
from engine.solvers.auto.planning.whitened import whitened_plan
from engine.solvers.auto.refining.ladder import Ladder
from engine.solvers.auto.refining.sparse_ladder import SparseLadder
from engine.solvers.auto.replanning import on_the_right_domain, true_size
from engine.solvers.auto.verdict import verdict
from engine.solvers.blas import single_threaded
from engine.solvers.solution import Solution

_GREEKS_WORK = 30_000  # the most that is stepped for delta and gamma once Y₀ is good enough
_GREEKS_TOLERANCE = (1e-4, 1e-3)  # relative
_HALFWAY_WORK = {1: 30_000, 2: 400_000}
_FAR = 6  # times the tolerance: from there, starting afresh on a fitted grid is likely to be cheaper than climbing
_MOST_ROUNDS = 5
_MOST_GROWTH = {1: 2.0, 2: 1.4, 3: 1.15, 4: 1.0}


@single_threaded()
def solve_to_tolerance(
    task: Task, tolerance: float | None, executor: Executor | None = None, progress: Progress | None = None
) -> tuple[Solution, float, dict[str, Any]]:
    """The solution, an estimate of the error in Y₀, and what was chosen."""
    meter = _Meter(progress, _HALFWAY_WORK.get(len(task.at), 5_000_000))
    while True:
        ladder, doubt = on_the_right_domain(task, partial(_first_ladder, tolerance, meter, executor))
        ladder, rounds = _refined(ladder, ladder.tolerance)
        if not (size := true_size(ladder)):
            break
        task = replace(ladder.task, size=size)
    report(progress, 1.0)
    solution, estimate = verdict(ladder, doubt)
    return solution, estimate, _choices(ladder, ladder.tolerance, rounds)


def _first_ladder(given: float | None, meter: "_Meter", executor: Executor | None, task: Task) -> Ladder:
    tolerance = given or task.default_tolerance
    plans = _plans(task, tolerance)
    plan = next(plans)
    ladder = (
        Ladder(task, plan, tolerance, meter)
        if len(task.at) < 5
        else SparseLadder(task, plan, tolerance, meter, executor)
    )
    least = len(task.at) ** 2 * ladder.first_work  # about, for a second grid and the tests of each axis
    if math.isinf(least) or (least > ladder.budget and task.bsde.jumps is not None and len(task.at) > 2):
        cure = "use gridless" if not task.bsde.features else "state it with fewer coordinates or states"
        what = "a grid" if task.bsde.jumps is None else "a grid with these jumps"
        raise ScenarioError("method.type", f"auto cannot fit {what} in {len(task.at)} dimensions; {cure}")
    _settle(ladder)
    good = ladder.estimate <= tolerance or (plan.idle and ladder.answer.settled)
    if not good and (rival := next(plans, None)) is not None:
        ladder = _better_of(ladder, Ladder(task, rival, tolerance, meter))
    return ladder


def _refined(ladder: Ladder, tolerance: float) -> tuple[Ladder, int]:
    """Climbs while the tolerance is near, and otherwise starts afresh on nodes and steps fitted to the solution."""
    rounds, wait = 0, 0
    if not ladder.checked and _growth(ladder, tolerance):  # nodes are not worth fitting to the wrong domain
        ladder = ladder.check_domain(roughly=True)
    while True:
        wanted = _worth_climbing(ladder, tolerance)
        if wanted and rounds < _MOST_ROUNDS and wait <= 0 and (growth := _growth(ladder, tolerance)):
            rival, rounds = ladder.adapted(growth), rounds + 1
            if rival.cost(rival.plan, [LEVELS_NEEDED + 1]) <= rival.budget and _improves_on(ladder, rival):
                # Had finer cells alone gained as much, another round would gain no more than climbing does.
                wait = 2 * int(rival.answer.error[0] > ladder.answer.error[0] / (1.5 * growth**3) and growth < 1.5)
                ladder = rival
            else:
                wait = 2
        elif wanted and ladder.next_work <= ladder.budget:
            ladder.climb()
            wait -= 1
        elif not ladder.checked and ladder.pole is None and math.isfinite(ladder.answer.value[0]):
            ladder = ladder.check_domain()
        else:
            return ladder, rounds


def _growth(ladder: Ladder, tolerance: float) -> float:
    """How much finer an adapted grid should be, or 0 if it is not worth making one."""
    dimension, answer = len(ladder.plan.axes), ladder.answer
    if ladder.task.payoff is not None or dimension not in _MOST_GROWTH or not answer.settled:
        return 0.0
    if len(ladder.plan.lattices) == dimension:
        return 0.0
    shortfall = ladder.answer.error[0] / tolerance
    can_climb = ladder.next_work <= ladder.budget and not ladder.stalls
    if _hopeless(ladder) or not math.isfinite(answer.value[0]) or shortfall <= (_FAR if can_climb else 1.5):
        return 0.0
    affordable = (0.6 * ladder.budget / ladder.last_work) ** (1 / (dimension + 1))
    return float(min(max(shortfall ** (1 / 3) / 2, 1), _MOST_GROWTH[dimension], affordable))


def _improves_on(ladder: Ladder, rival: Ladder) -> bool:
    """Where the two disagree by more than they should, it is the grid that was not fitted that has missed something."""
    try:
        _settle(rival)
    except ScenarioError:  # a typed formula is undefined at one of its nodes
        return False
    disagrees = abs(rival.answer.value[0] - ladder.answer.value[0]) > rival.estimate + ladder.estimate
    if not rival.answer.settled:  # the budget has cut it short
        return len(rival.history) > 2 and bool(rival.answer.error[0] < 0.1 * ladder.answer.error[0])
    return bool(rival.answer.error[0] < ladder.answer.error[0] or disagrees)


def _plans(task: Task, tolerance: float) -> Iterator[Plan]:
    """The likeliest plan, and then any other that is worth a trial."""
    if shear_is_likelier(task) and (frame := rival_frame(task)) is not None:
        yield aligned_plan(task, tolerance, frame)
        yield _usual_plan(task, tolerance)
        return
    plan = _usual_plan(task, tolerance)
    # The places at which typed formulas switch would not stay across the axes of another frame.
    may_turn = not task.guarded and not any(own.places or own.narrow for own in plan.switches)
    if may_turn and (frame := ridge_frame(task)) is not None:
        yield aligned_plan(task, tolerance, frame)
    yield plan
    if may_turn and (frame := rival_frame(task)) is not None:
        yield aligned_plan(task, tolerance, frame)


def _usual_plan(task: Task, tolerance: float) -> Plan:
    whitens = task.lognormal and task.at.all() and task.assets > 1 and task.bsde.features.keys() <= {"exercise"}
    return (whitened_plan if whitens else aligned_plan)(task, tolerance)


def _settle(ladder: Ladder) -> None:
    ladder.start()
    while not ladder.answer.settled and ladder.next_work <= ladder.budget and not _hopeless(ladder):
        ladder.climb()


def _better_of(ladder: Ladder, rival: Ladder) -> Ladder:
    if rival.first_work > rival.budget:
        return ladder
    try:
        _settle(rival)
    except ScenarioError:  # its coordinates overflow on a domain this wide
        return ladder
    agrees = not abs(rival.answer.value[0] - ladder.answer.value[0]) > 10 * ladder.estimate
    return rival if agrees and rival.answer.settled and rival.estimate < ladder.estimate else ladder


def _hopeless(ladder: Ladder) -> bool:
    if ladder.pole is not None or math.isinf(ladder.cut_off):
        return True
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


def _choices(ladder: Ladder, tolerance: float, rounds: int) -> dict[str, Any]:
    plan, steps = ladder.plan, ladder.answer.solves[0].steps
    method = "BDF2 with Newton's method" if plan.implicit else "modified Craig-Sneyd splitting"
    closed = sum(sum(axis.closed) for axis in plan.axes)
    return {
        "tolerance": tolerance,
        "coordinates": plan.coordinates,
        "axes": list(plan.labels),
        "grid": ladder.kind + (", on nodes and steps fitted to the solution" if rounds else ""),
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
