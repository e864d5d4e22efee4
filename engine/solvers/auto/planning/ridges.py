"""Directions along which nothing in an equation changes, as for a payoff on a product or a sum of coordinates.

The solution is constant along them, so axes laid that way are idle: they keep a few nodes however fine the others get.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from engine.arrays import Array
from engine.coordinates import Chart, can_be_charted
from engine.models.base import Coordinate
from engine.problem import BSDE
from engine.solvers.auto.planning.frames import Frame
from engine.solvers.auto.planning.task import Task

_STEP, _FLAT, _SAME = 1e-6, 1e-6, 1e-8  # in standard deviations; of the steepest slope; of a function's size


def ridge_frame(task: Task) -> Frame | None:
    """Uncorrelated combinations of the coordinates, or of their logarithms, if the last of them are idle."""
    bsde, at = task.bsde, task.at
    plain = bsde.features.keys() <= {"exercise", "lower", "upper"} and can_be_charted(bsde) and not bsde.time_dependent
    if task.payoff is not None or not 1 < len(at) <= 4 or not plain or len(task.front_origins):
        return None
    logarithmic = bool((task.walls == (0, np.inf)).all() and at.all())
    if not (logarithmic or np.isinf(task.walls).all()):
        return None
    loadings = bsde.diffusion_at(0.0, at[None])[0] / (at[:, None] if logarithmic else 1)
    sizes = np.linalg.norm(loadings, axis=1)
    if not sizes.all() or np.linalg.eigvalsh(loadings @ loadings.T / np.outer(sizes, sizes))[0] < 1e-6:
        return None
    whitening = np.linalg.inv(np.linalg.cholesky(bsde.maturity * loadings @ loadings.T))
    chart = Chart(whitening, np.zeros(len(at)), logarithmic)
    with np.errstate(all="ignore"):
        start = chart.to_grid(0.0, at)
        points = start + 1.5 * (chart.to_grid(0.0, task.pilot_paths[1::2].reshape(-1, len(at))) - start)
        everything = partial(_everything, chart.transform(bsde), task, chart)
        found = _directions(chart.transform(bsde), everything, points[np.isfinite(points).all(axis=1)])
    if found is None:
        return None
    turn, idle = found
    directions = tuple(Coordinate(f"direction {index + 1}", 0.0, positive=False) for index in range(len(at)))
    of = "logarithms" if logarithmic else "coordinates"
    description = f"uncorrelated combinations of the {of}, along {idle} of which nothing changes"
    return Frame(Chart(turn @ whitening, np.zeros(len(at)), logarithmic), description, directions, len(at), idle)


def _directions(bsde: BSDE, everything: Callable[[Array], Array], points: Array) -> tuple[Array, int] | None:
    """An orthonormal basis, a row for each direction, and how many at its end are idle.

    Slopes at a few points suggest them, and long moves from thousands of points must then change nothing.
    """
    few, dimension = points[:: max(1, len(points) // 64)], points.shape[1]
    if not len(few) or _spanned(lambda x: bsde.terminal_at(x)[None], few)[1] == dimension:
        return None
    turn, rank = _spanned(everything, few)
    if not 0 < rank < dimension:
        return None
    moves = 2 * np.random.default_rng(0).standard_normal((len(points), dimension - rank)) @ turn[rank:]
    here, there = everything(points), everything(points + moves)
    allowed = _SAME * (np.abs(here) + np.abs(here).mean(axis=1, keepdims=True))
    return (turn, dimension - rank) if ((here == there) | (np.abs(here - there) <= allowed)).all() else None


def _spanned(function: Callable[[Array], Array], points: Array) -> tuple[Array, int]:
    """The directions, from that in which the function's rows change most, and in how many they change at all."""
    steps = _STEP * np.eye(points.shape[1])
    ahead, behind = (np.array([function(points + sign * step) for step in steps]) for sign in (1, -1))
    sizes = np.abs(ahead).mean(axis=(0, 2))[:, None] + 1e-300
    slopes = np.nan_to_num((ahead - behind) / (2 * _STEP * sizes), posinf=0, neginf=0).reshape(len(steps), -1)
    _, strengths, directions = np.linalg.svd(slopes.T, full_matrices=False)
    return directions, int((strengths > _FLAT * max(strengths[0], 1.0)).sum())


def _everything(bsde: BSDE, task: Task, chart: Chart, x: Array) -> Array:
    """A row for each thing that the equation says at these points. The same points get the same y and gradient."""
    random, diffusion = np.random.default_rng(0), bsde.diffusion_at(0.0, x)
    sizes = np.geomspace(1e-3, 1e3, len(x))[:, None]
    unknowns = random.standard_normal((len(x), 1 + x.shape[1])) * random.permutation(sizes)
    # Rounding in a change of coordinates is relative to the dynamics as a whole, and not to each entry.
    rows = [bsde.terminal_at(x), *(1 / bsde.maturity + np.abs(own) + 0.5 * own for own in bsde.drift_at(0.0, x).T)]
    rows += [bsde.maturity**-0.5 + np.abs(own) + 0.5 * own for own in diffusion.reshape(len(x), -1).T]
    driver, edges = bsde.gradient_driver(x, diffusion), np.array([0, *bsde.stops, bsde.maturity])
    for t in (*bsde.stops, *(edges[1:] + edges[:-1]) / 2, *bsde.maturity * (np.arange(4) + 0.382) / 4):
        values = driver(t, np.abs(unknowns[:, 0]), unknowns[:, 1:]), driver(t, -np.abs(unknowns[:, 0]), unknowns[:, 1:])
        rows += [np.arcsinh(value) for value in values]
        rows += [bsde.obstacle_at(t, x), bsde.lower_at(t, x), bsde.upper_at(t, x)]
    # A switch shows a feature however thin or far off it is, which no sample of values does.
    rows += [switch.at(task.times[0], chart.to_model(0.0, x)) for switch in task.switches]
    return np.nan_to_num(np.array(rows), nan=0.0, posinf=0.0, neginf=0.0)
