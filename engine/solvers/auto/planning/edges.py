"""Where typed formulas stop having values, such as sqrt(x1*(1 - x1)) at 1."""

from itertools import product

import numpy as np

from engine.solvers.auto.planning.task import Task
from engine.solvers.auto.planning.undefined import undefined


def edge_of_definition(task: Task, axis: int, end: float) -> float | None:
    """The last point from the start towards `end`, along one axis, at which the formulas are all finite.

    None if they are finite throughout, or if paths run on past that point: then the problem itself is at fault.
    """
    bsde, start = task.bsde, task.at[axis]
    t, inner, outer = 0.5 * bsde.maturity, start, end
    points = np.tile(task.at, (257, 1))
    with np.errstate(all="ignore"):
        for _ in range(6):
            points[:, axis] = np.linspace(inner, outer, len(points))
            volatility = task.volatilities(t, points)
            defined = np.isfinite(
                volatility.sum(axis=1) + bsde.drift_at(t, points).sum(axis=1) + bsde.terminal_at(points)
            )
            defined &= ~undefined(task.given, t, points, task.units) | (points[:, axis] == start)
            if defined.all() or not defined[0]:
                return None
            last = int(defined.argmin()) - 1
            inner, outer = points[last : last + 2, axis]
        dies_out = volatility[last, axis] <= 1e-3 * task.volatilities(t, task.at[None])[0, axis]
    crossed = ((task.pilot_paths[..., axis] - inner) * (end - start) > 0).any()
    return float(inner) if (dies_out or not crossed) and inner != start else None


def holds_at_zero(task: Task, axis: int) -> bool:
    """Typed formulas often divide by a coordinate. The axis then stops a hair short, unless zero itself pays."""
    points = np.tile(task.pilot_paths[-1, :8], (2, 1))
    points[:, axis] = np.repeat([0, 1e-16 * task.lengths[axis]], 8)
    with np.errstate(all="ignore"):
        for part, t in product(task.given.parts, task.times[:3]):
            at_zero, beside = part.terminal_at(points).reshape(2, -1)
            if not np.isfinite(part.drift_at(t, points).sum() + part.diffusion_at(t, points).sum() + at_zero.sum()):
                return False
            pays = np.abs(at_zero - beside).max() > 1e-3 * task.scale
            if not pays and undefined(part, t, points, task.units).any():
                return False
    return True
