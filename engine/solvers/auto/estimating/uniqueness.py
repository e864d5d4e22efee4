"""Whether growth at infinity leaves the equation with more than one solution."""

import math

import numpy as np

from engine.arrays import Array
from engine.solvers.auto.planning.task import Task

_DISTANCES = np.append(0, np.geomspace(1e-2, 1e7, 400))  # in standard deviations
_DECADE = 44  # of those
_NOT_UNIQUE = (
    "The solution is not unique: the diffusion of {name} grows faster than {name} itself, which can make the state "
    "a strict local martingale, and the terminal value grows too fast to rule out other solutions. This one keeps the "
    "terminal value's growth far out, and may be well above the expectation, which a capped terminal value gives."
)


def uniqueness_warnings(task: Task, tolerance: float) -> list[str]:
    if task.payoff is not None or task.bsde.barrier is not None:
        return []
    with np.errstate(all="ignore"):
        return [
            _NOT_UNIQUE.format(name=coordinate.label)
            for axis, coordinate in enumerate(task.coordinates)
            if any(_felt_from_infinity(task, axis, way, tolerance) for way in (-1, 1))
        ]


def _felt_from_infinity(task: Task, axis: int, way: int, tolerance: float) -> bool:
    """Paths get to a far level with a chance of about one over the scale function there, if they have the time.

    They have if the distance to infinity, counted in local standard deviations, is finite and short.
    """
    bsde, t = task.bsde, 0.5 * task.bsde.maturity
    if math.isfinite(task.walls[axis, int(way > 0)]):
        return False
    distances = _DISTANCES * max(task.lengths[axis], abs(task.at[axis]))
    x = np.tile(task.at, (len(distances), 1))
    x[:, axis] += way * distances
    volatility = task.volatilities(t, x)[:, axis]
    reached = _integral(1 / volatility, distances)
    last, before = np.diff(reached[[-1 - 2 * _DECADE, -1 - _DECADE, -1]])[::-1]
    if not (last < 0.97 * before and reached[-1] ** 2 < 2 * bsde.maturity * (3 + math.log1p(task.scale / tolerance))):
        return False
    scale = _integral(np.exp(-_integral(2 * way * bsde.drift_at(t, x)[:, axis] / volatility**2, distances)), distances)
    weight = np.abs(bsde.terminal_at(x)) / scale
    return bool(weight[-1] > 0.9 * weight[-1 - _DECADE])


def _integral(values: Array, places: Array) -> Array:
    return np.append(0, np.cumsum(0.5 * (values[1:] + values[:-1]) * np.diff(places)))
