"""Whether a grid covers where its equation goes. Pilot paths and walls are guesses; the solved equation is the judge.

The law of the discrete operator says how much reaches each edge. Where that, or what lies beyond, could matter, the
grid is extended and solved again. If Y₀ then moves, the problem is planned afresh round the law itself.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple, cast

import numpy as np

from engine.arrays import Array
from engine.grids.interpolation import GridValues, Spliced
from engine.solvers.auto.estimating.law import Law, law_of, slices
from engine.solvers.auto.estimating.outside import Outside
from engine.solvers.auto.planning.pilot import PATHS, STEPS
from engine.solvers.auto.planning.plan import Plan
from engine.solvers.auto.planning.stretch import extended
from engine.solvers.auto.planning.task import Task
from engine.solvers.auto.refining.ladder import Ladder
from engine.solvers.auto.refining.one_grid import GridSolve

_MOST_EXTENSIONS, _ON_SPEC = 12, 2
_MOST_LEAPS = 1_000_000  # nodes times the corners of a cell, each of which the law keeps for every size of jump
_NOTHING = 0.05  # of what is harmless
_FLOOD = 0.2  # with so much mass at a cut-off the plan is wrong, even if Y₀ happens not to feel it


class Survey(NamedTuple):
    better: Task | None
    """The task to plan afresh, if the grid misses something."""
    doubt: float
    """What Y₀ may owe to places that the grid leaves out."""


def survey(ladder: Ladder, harmless: float) -> Survey:
    doubt = 0.0
    with np.errstate(all="ignore"):
        for axes, refinements in ladder.probes():
            found = _along(ladder, axes, refinements, harmless)
            if found.better is not None:
                return found
            doubt += found.doubt
    return Survey(None, doubt)


def _along(ladder: Ladder, axes: Sequence[int], refinements: Sequence[Sequence[float]], harmless: float) -> Survey:
    """The law is taken on the first of the `refinements`, and any effect on Y₀ is measured again on the rest."""
    task, coarse = ladder.task, refinements[0]
    near, solve = _first_solved(ladder, [ladder.plan.moved_out(axes), ladder.plan], coarse)
    if solve is None:
        return Survey(None, 0.0)
    far, doubt, flooded, drawn = near, 0.0, False, 0.0
    for extension in range(_MOST_EXTENSIONS):
        surface = solve.knocked_in or solve.surface
        pieces = surface.pieces if isinstance(surface, Spliced) else [cast(GridValues, surface)]
        law = law_of(far, pieces, far.start(task.at))
        outside = Outside(task, ladder.plan, far, law, axes, harmless)
        strays, risk = outside.strays()
        if risk:
            return Survey(_informed(task, far, law, strays), risk)
        flooded |= far is near and outside.stream > _FLOOD
        # Wide cells send zigzags against the drift, so a change in Y₀ counts only as far as the law bears it out.
        drawn = 0.0 if far is near else _drawn_from_beyond(near, law, pieces, task.scale)
        # The law of a nonlinear equation is no bound: a far payoff may itself bring the drift that reaches it.
        ends, risk = outside.wanted(regardless=task.may_bend and extension < _ON_SPEC)
        if (wider := _towards(far, ends, 1)).size(*coarse) == far.size(*coarse):
            break
        wider, further = _first_solved(ladder, [wider, _towards(far, ends, 0.3)], coarse)
        if further is None:
            doubt = risk + task.scale * outside.stream * (outside.stream > _FLOOD)
            break
        far, solve = wider, further
    doubt, effect = doubt + outside.undefined_risk(), 0.0
    least = harmless
    for count, refinement in enumerate(refinements if drawn > _NOTHING * harmless else ()):
        if (wide := _solved(ladder, far, refinement)) is None or (narrow := _solved(ladder, near, refinement)) is None:
            break
        effect = min(float(np.abs(_at_start(wide, near, task) - _at_start(narrow, near, task)).max()), 3 * drawn)
        # Such cells show that something is there, but not its size, so a small sign counts once two grids give it.
        least = _NOTHING * harmless if count else harmless
        if flooded or effect <= _NOTHING * harmless:
            break
    if far is not near and (flooded or effect > least):
        return Survey(_informed(task, far, law, _new_ends(near, far, task.at)), doubt + effect)
    return Survey(None, doubt + effect)


def _drawn_from_beyond(near: Plan, law: Law, pieces: Sequence[GridValues], scale: float) -> float:
    """The most that Y₀ owes at any one time to the nodes past the ends of `near`."""
    low, high = np.array([axis.nodes(1)[[0, -1]] for axis in near.axes]).T
    beyond = ((law.grid.points < low) | (law.grid.points > high)).any(axis=1)
    owed = (
        mass * (np.abs(u).reshape(mass.shape) + scale)
        for mass, (_, _, u) in zip(law.masses, slices(pieces), strict=True)
    )
    return max(float(own[:, beyond].sum()) for own in owed)


def _towards(plan: Plan, ends: Array, share: float) -> Plan:
    now = np.array([axis.flat_nodes(1)[[0, -1]] for axis in plan.axes])
    return replace(plan, axes=tuple(map(extended, plan.axes, *(ends + (1 - share) * (now - ends)).T)))


def _first_solved(ladder: Ladder, plans: Sequence[Plan], refinement: Sequence[float]) -> tuple[Plan, GridSolve | None]:
    for plan in plans:
        if (solve := _solved(ladder, plan, refinement)) is not None:
            break
    return plan, solve


def _solved(ladder: Ladder, plan: Plan, refinement: Sequence[float]) -> GridSolve | None:
    try:
        leaps = plan.size(*refinement) * plan.footprint.corners
        if ladder.cost(plan, refinement) > ladder.budget or leaps > _MOST_LEAPS:
            return None
        solve, value = ladder.solve(plan, refinement)
    except (ValueError, ArithmeticError, LookupError):  # a formula or a function has no value so far out
        return None
    return solve if np.isfinite(value[0]) else None


def _at_start(solve: GridSolve, plan: Plan, task: Task) -> Array:
    """In every state."""
    surfaces = [*map(solve.surface.in_state, range(len(task.bsde.states)))] or [solve.surface]
    return np.array([own.jet(np.zeros(1), plan.start(task.at)[None], 0)[0][0] for own in surfaces])


def _new_ends(near: Plan, far: Plan, at: Array) -> Array:
    """A point on each end that was moved, in line with the start."""
    points = []
    for index, (old, new) in enumerate(zip(near.axes, far.axes, strict=True)):
        for end in (end for end, moved in ((0, new.first != old.first), (-1, new.last != old.last)) if moved):
            points.append(near.start(at).copy())
            points[-1][index] = new.nodes(1)[end]
    return np.array(points)


def _informed(task: Task, plan: Plan, law: Law, points: Array) -> Task:
    """With draws from the law among its pilot paths, and `points`, in the grid's coordinates, to be covered."""
    random, grid, maturity = np.random.default_rng(0), law.grid, task.bsde.maturity
    times, rows = np.linspace(0, task.horizon, STEPS + 1), [np.tile(plan.start(task.at), (PATHS, 1))]
    for t in times[1:]:
        mass = law.masses[int(np.abs(np.array(law.times) - t).argmin())].sum(axis=0)
        if not 0 < mass.sum() < np.inf:
            rows.append(rows[-1])
            continue
        nodes = random.choice(grid.size, PATHS, p=mass / mass.sum())
        indices = (nodes // stride % len(own) for stride, own in zip(grid.strides, grid.axes, strict=True))
        places = (index + random.uniform(-0.5, 0.5, PATHS) for index in indices)
        rows.append(
            np.transpose([np.interp(k, range(len(own)), own) for k, own in zip(places, grid.axes, strict=True)])
        )
    visited = np.array(rows)
    if plan.chart is not None:
        visited, points = plan.chart.to_model(maturity - times[:, None], visited), plan.chart.to_model(0.0, points)
    return replace(task, visited=visited, landmarks=(*task.landmarks, *points[np.isfinite(points).all(axis=1)]))
