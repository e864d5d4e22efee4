"""What is said of the answer: its estimate, its warnings, and whether it is an answer at all."""

import math
from dataclasses import replace

import numpy as np

from engine.solvers.auto.estimating.atoms import doubt_from_atoms
from engine.solvers.auto.estimating.law import stored_values
from engine.solvers.auto.estimating.uniqueness import uniqueness_warnings
from engine.solvers.auto.picture import pictured
from engine.solvers.auto.planning.barriers import doubt_from_barrier
from engine.solvers.auto.refining.ladder import Ladder
from engine.solvers.auto.refining.one_grid import GridSolve
from engine.solvers.comparisons import unwatched_warnings
from engine.solvers.solution import Solution

_BLOWS_UP = (
    "The solution blows up near t = {time:.2g}, on ever finer grids alike. The equation may have no solution up to "
    "this maturity."
)
_FAILED = "The method failed: {what}. That does not show that the equation has no solution."
_UNDEFINED = " The driver may be undefined (a root of a negative number, say) where the solution goes."
_GRADIENT_BLOWS_UP = (
    "The gradient of the solution blows up near t = {time:.2g}, so this coupled equation has no solution over a "
    "maturity longer than about {longest:.2g}."
)
_ATOMS = (
    "With no diffusion, paths land exactly on a barrier or on a jump of the terminal value, and a grid cannot tell on "
    "which side. That may move Y₀ by {doubt:.2g}: move the level a little, to the side that you mean."
)
_UNTRUSTED = "This number cannot be trusted: {why}, so its error cannot be estimated."
_UNFOLLOWED = (
    "The equation switches or cycles too often {where} for each change to be followed. "
    "The error may be larger than its estimate."
)


def verdict(ladder: Ladder, left_out: float) -> tuple[Solution, float]:
    """The solution and the estimate of its error. With no finite estimate the solution is not `stable`.

    `left_out` is what Y₀ may owe to places that no grid could cover.
    """
    ladder.cut_off += left_out
    ladder.at_barrier = doubt_from_barrier(ladder.task, ladder.answer.solves[0].axes[0])
    answer, plan, estimate, tolerance = ladder.answer, ladder.plan, float(ladder.estimate), ladder.tolerance
    solution = ladder.solution(answer.weights, answer.solves)
    places = zip((plan.in_time, *plan.switches), ("in time", *(f"along {name}" for name in plan.labels)), strict=True)
    doubts = [_UNFOLLOWED.format(where=where) for switches, where in places if not switches.followed]
    doubts += unwatched_warnings(plan.in_time.unwatched)
    if fault := _fault(ladder):
        return replace(solution, stable=False, warnings=(fault, *doubts)), math.inf
    solution = pictured(ladder, tolerance)
    doubts += uniqueness_warnings(ladder.task, tolerance)
    if len(ladder.history) <= 2 and estimate <= tolerance:
        doubts.append("Only two grids fitted in the budget, so the error may be larger than its estimate.")
    if estimate > tolerance:
        cause = max(ladder.error_parts, key=lambda part: ladder.error_parts[part])
        limit = f"within the budget of {ladder.budget:,} nodes times steps on one grid"
        limit = limit if cause == "space and time" else f"because of {cause}"
        doubts.append(
            f"The tolerance {tolerance:.2g} was not reached {limit}"
            f"; the error may be up to {estimate:.2g}."
            + ("" if answer.settled else " Too few grids fitted in the budget for that estimate to be sharp.")
        )
    if atoms := doubt_from_atoms(ladder.task, plan.lattices):
        doubts.append(_ATOMS.format(doubt=atoms))
    return replace(solution, warnings=tuple(doubts)), estimate + atoms


def _fault(ladder: Ladder) -> str:
    """Why there is no answer, or nothing."""
    if (pole := ladder.pole) is not None:
        return _GRADIENT_BLOWS_UP.format(time=pole, longest=ladder.plan.bsde.maturity - pole)
    held = [math.isfinite(y) for _, y in ladder.history]
    if not held[-1] and (time := blow_up_time(ladder)) is not None:
        return _BLOWS_UP.format(time=time)
    if not held[-1]:
        reached, which = ladder.attempts[-1].reached, "the finest grid" if any(held) else "every grid tried"
        return (
            _FAILED.format(what=f"it lost the solution on {which}, near t = {reached:.2g}")
            + _UNDEFINED * ladder.task.may_bend
        )
    if not all(held) and not ladder.answer.settled:
        return _FAILED.format(what="it lost the solution on all but the finest few grids")
    if sum(held) < 2:
        return _UNTRUSTED.format(why="only one grid fitted in the budget")
    if not math.isfinite(ladder.estimate):
        return _UNTRUSTED.format(why="the solution blows up as the domain grows, and the equation may have none")
    return ""


def blow_up_time(ladder: Ladder) -> float | None:
    """Evidence from the equation: the last two grids end at about one time, with values that rise ever faster."""
    last, maturity = ladder.attempts[-2:], ladder.plan.bsde.maturity
    agree = len(last) == 2 and abs(last[0].reached - last[1].reached) < 0.1 * (maturity - last[1].reached)
    return last[1].reached if agree and all(_runs_away(solve) for solve in last) else None


def _runs_away(solve: GridSolve) -> bool:
    times = np.concatenate([piece.times for piece in solve.pieces])
    peaks = np.concatenate([np.abs(stored_values(piece)).max(axis=1) for piece in solve.pieces])
    sound = np.isfinite(peaks) & (np.diff(times, append=np.inf) > 0)
    speeds = -np.diff(peaks[sound]) / np.diff(times[sound])
    if len(speeds) < 4 or not (speeds[:4] > 0).all():
        return False
    return bool((np.diff(speeds[:4]) < 0).all() and speeds[0] > 2 * np.abs(speeds[len(speeds) // 2 :]).max())
