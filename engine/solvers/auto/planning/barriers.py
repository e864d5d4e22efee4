"""The two cases in which a barrier need not, or cannot, shape the grid."""

import math
from dataclasses import replace

import numpy as np

from engine.problem import BSDE
from engine.solvers.auto.planning.reach import lognormal_reach
from engine.solvers.auto.planning.task import Task

_OUT_OF_REACH = 9.0  # standard deviations of a lognormal price


def started_alive(task: Task) -> Task:
    """A contract already knocked out is worth its rebate. The grid is then laid for a start on the barrier."""
    barrier = task.given.barrier
    if barrier is None or barrier.knocks_in or not barrier.hit(task.at):
        return task
    if barrier.level <= 0 and task.positive_underlying:
        return task
    at, weights, level = task.at.copy(), np.array(task.underlying.weights), float(task.underlying(task.at))
    if level * barrier.level > 0:
        at[: len(weights)] *= barrier.level / level
    else:
        at[: len(weights)] += (barrier.level - level) * (
            weights / (weights @ weights) if task.underlying.on == "basket" else 1
        )
    return replace(task, at=at)


def without_idle_barrier(task: Task) -> BSDE:
    """A barrier that the price cannot cross would only stretch the grid, and keep it from moving with the drift."""
    bsde, barrier = task.bsde, task.bsde.barrier
    if barrier is None or not task.positive_underlying:
        return bsde
    idle = barrier.level < 0 or (barrier.level == 0 and (barrier.up or task.coordinates[0].elasticity == 1))
    if not idle and task.one_lognormal_asset:
        low, high = lognormal_reach(task, 0.0).ends(_OUT_OF_REACH)
        idle = not low < math.log(barrier.level) < high
    if not idle:
        return bsde
    if barrier.knocks_in and not barrier.hit(task.at):
        return replace(bsde, barrier=None, obstacle=None, terminal=lambda x: barrier.rebate)
    return replace(bsde, barrier=None)
