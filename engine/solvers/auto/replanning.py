"""A plan is a guess. Where its first grids show that it is wrong, the problem is planned afresh with what they show."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from engine.errors import ScenarioError
from engine.solvers.auto.domain import survey
from engine.solvers.auto.planning.task import Task
from engine.solvers.auto.refining.ladder import CUT_OFF_SHARE, Ladder
from engine.solvers.auto.verdict import blow_up_time

_MOST_PLANS = 4
_SHRUNK, _GRAVE = 0.01, 1e-3  # of the scale


def on_the_right_domain(task: Task, first_ladder: Callable[[Task], Ladder]) -> tuple[Ladder, float]:
    """A settled ladder, and what Y₀ may owe to places that no plan could cover."""
    if task.payoff is not None:
        return first_ladder(task), 0.0
    ladder = _guarded_if_need_be(task, first_ladder)
    for plans_left in range(_MOST_PLANS, -1, -1):
        if not math.isfinite(ladder.answer.value[0]) or ladder.pole is not None:
            break
        if size := true_size(ladder):
            ladder = first_ladder(replace(ladder.task, size=size))
        better, doubt = survey(ladder, CUT_OFF_SHARE * ladder.tolerance)
        if better is None or not plans_left:
            return ladder, doubt
        try:
            afresh = _guarded_if_need_be(better, first_ladder)
        except ScenarioError:
            if doubt > _GRAVE * ladder.task.scale:  # paths really go where a formula has no value
                raise
            return ladder, doubt
        if not math.isfinite(afresh.answer.value[0]) and doubt <= _GRAVE * ladder.task.scale:
            return ladder, doubt
        ladder = afresh
    return ladder, 0.0


def _guarded_if_need_be(task: Task, first_ladder: Callable[[Task], Ladder]) -> Ladder:
    """A guarded driver is slow, so it is kept for one that turns out to have no value at some node."""
    try:
        ladder = first_ladder(task)
        failed = not math.isfinite(ladder.answer.value[0]) and ladder.pole is None and blow_up_time(ladder) is None
        return first_ladder(replace(task, guarded=True)) if failed and not task.guarded else ladder
    except ScenarioError as error:
        if error.field != "driver" or task.guarded or task.meets_undefined:
            raise
    return first_ladder(replace(task, guarded=True))


def true_size(ladder: Ladder) -> float:
    """The solution's size round the start, if Y₀ is clearly not zero and yet far below what the plan took it for."""
    answer, task = ladder.answer, ladder.task
    if task.payoff is not None or task.size or not 3 * answer.error[0] < abs(answer.value[0]) < _SHRUNK * task.scale:
        return 0.0
    x = task.pilot_paths[:2].reshape(-1, len(task.at))
    size = float(np.nanmax(np.abs(ladder.solution(answer.weights, answer.solves).y(0.0, x, outside="nan"))))
    return size if size < _SHRUNK * task.scale else 0.0
