"""The two cases in which a barrier need not, or cannot, shape the grid."""

import math
from dataclasses import replace

import numpy as np

from engine.problem import BSDE, Barrier
from engine.solvers.auto.planning.reach import lognormal_reach
from engine.solvers.auto.planning.task import Task

_OUT_OF_REACH = 9.0  # standard deviations of a lognormal price


def started_alive(task: Task) -> Task:
    """A contract already knocked out is worth its rebate. The grid is then laid for a start on the barrier."""
    barrier = task.given.barrier
    if barrier is None or barrier.knocks_in or not barrier.hit(task.at):
        return task
    barrier = next(side for side in barrier.sides if side.hit(task.at))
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
    sides = [side for side in barrier.sides if not _idle(task, side)]
    if sides:
        return bsde if len(sides) == len(barrier.sides) else replace(bsde, barrier=sides[0])
    if barrier.knocks_in and not barrier.hit(task.at):
        return replace(bsde, barrier=None, obstacle=None, terminal=lambda x: barrier.rebate)
    return replace(bsde, barrier=None)


def _idle(task: Task, side: Barrier) -> bool:
    if side.level <= 0:
        never_zero = task.coordinates[0].elasticity == 1 and not task.bsde.dividends and task.bsde.jumps is None
        return side.level < 0 or side.up or never_zero
    if not task.one_lognormal_asset:
        return False
    low, high = lognormal_reach(task, 0.0).ends(_OUT_OF_REACH)
    return not low < math.log(side.level) < high
