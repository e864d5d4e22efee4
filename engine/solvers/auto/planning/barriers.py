"""How a barrier shapes the grid, and the two cases in which it need not, or cannot."""

import math
from dataclasses import replace

import numpy as np

from engine.arrays import Array
from engine.problem import BSDE, Barrier
from engine.solvers.auto.planning.layout import AxisLayout
from engine.solvers.auto.planning.reach import lognormal_reach
from engine.solvers.auto.planning.stretch import flatten
from engine.solvers.auto.planning.task import Task
from engine.solvers.auto.planning.walls import feller_indices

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


def barrier_edge(task: Task, side: Barrier) -> float | None:
    """Where only a jump can reach the barrier, Y does not tend to the rebate, so the axis ends a hair short of it."""
    if side.knocks_in or not {"basket": True, "max": side.up, "min": not side.up}[task.underlying.on]:
        return None
    level = float(side.level)
    if (_indices(task, side) > 1 - 1e-6).all() and not side.hit(task.far_points).any():
        size = max(map(abs, task.bsde.barrier.levels)) if task.bsde.barrier else 0
        return level - (1 if side.up else -1) * 4e-12 * (size or min(1e-3, task.lengths[0]))
    return level


def doubt_from_barrier(task: Task, nodes: Array) -> float:
    """Where paths can barely reach a barrier, Y nears the rebate like a small power, which no `nodes` resolve."""
    doubt = 0.0
    for side in task.bsde.barrier.sides if task.bsde.barrier and not task.bsde.barrier.hit(task.at) else ():
        indices, gaps = _indices(task, side), np.abs(nodes - side.level)
        if not gaps.min() and (indices > 0.5).any():
            doubt += (np.sort(gaps)[1] / task.lengths[0]) ** np.abs(1 - indices[indices > 0.5]).min()
    return float(min(doubt, 1) * max(task.scale, abs(task.bsde.barrier.rebate))) if doubt and task.bsde.barrier else 0.0


def _indices(task: Task, side: Barrier) -> Array:
    if task.payoff is not None or task.underlying.weights != (1.0,):
        return np.zeros(1)
    return feller_indices(task.plain_parts, task.at, side.level, 1 if side.up else -1, task.times)


def gap_to_barrier(task: Task, layout: AxisLayout) -> float:
    """From the start to the nearer level, on the flattened scale; infinite if there is none to hit."""
    if task.bsde.barrier is None or task.bsde.barrier.hit(task.at):
        return math.inf
    gaps = np.abs(flatten(np.array(task.bsde.barrier.levels), layout.power) - layout.reach.start)
    return float(np.nanmin(gaps, initial=np.inf))
