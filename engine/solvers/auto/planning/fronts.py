"""How far off a front may start and still arrive, carried by a nonlinear driver.

Where the solution is flat, neither paths nor a slightly wider grid show any sign of one.
"""

from itertools import product

import numpy as np

from engine.arrays import Array
from engine.problem import BSDE

_DISTANCES = np.geomspace(3, 300, 48)  # in standard deviations
_SHARES = np.linspace(0, 1, 5)  # of the way from the value near the start to the far one
_STEEPEST = 1e9  # times a value that already varies near the start: past that it is growth, and no front
_SAFETY, _MARGIN = 1.3, 2.0


def front_origins(bsde: BSDE, at: Array, lengths: Array, walls: Array) -> Array:
    """Far points, one to a row, at which the terminal value is unlike any nearer and could reach the start in time."""
    dimension = len(at)
    ways = np.array([way for way in product((-1, 0, 1), repeat=dimension) if 0 < np.abs(way).sum() <= 3], dtype=float)
    ways /= np.linalg.norm(ways, axis=1, keepdims=True)
    steps = np.append(np.linspace(0, 3, 24, endpoint=False), _DISTANCES)
    points = at + ways[:, None] * steps[:, None] * lengths
    with np.errstate(all="ignore"):
        values = bsde.terminal_at(points.reshape(-1, dimension)).reshape(len(ways), -1)
        rises = values - values[:, :1]
        inside = ((points > walls[:, 0]) & (points < walls[:, 1])).all(axis=2)
        seen = np.fmax.accumulate(np.abs(rises), axis=1)
        seen = np.maximum(seen, np.nanmax(seen[:, 23] * inside[:, 23], initial=0))
        steady = np.abs(values[:, 0]).max() > 1e-3 * seen[:, 23].max() > 0
        highest = _STEEPEST * np.abs(values[:, 0]).max() if steady else np.inf
        news = inside[:, 24:] & (np.abs(rises[:, 24:]) > 1.3 * seen[:, 23:-1]) & (np.abs(rises[:, 24:]) < highest)
        way, place = np.nonzero(news)
        if not len(way):
            return np.empty((0, dimension))
        far, distance = points[way, place + 24], _DISTANCES[place]
        speed = _speeds(bsde, (at + far) / 2, values[way, 0], rises[way, place + 24], ways[way] / lengths, distance)
        arrives = (speed * bsde.maturity > 1) & (_SAFETY * speed * bsde.maturity + _MARGIN >= distance)
    return np.asarray(far[arrives])


def _speeds(bsde: BSDE, x: Array, y: Array, rise: Array, normal: Array, distance: Array) -> Array:
    """A bound on the speed of a front between the values y and y + rise, in standard deviations.

    It is what the driver carries, plus the Fisher speed of a growth rate that changes across the front.
    """
    t = 0.5 * bsde.maturity
    diffusion = bsde.diffusion_at(t, x, y)
    driver, gradient = bsde.gradient_driver(x, diffusion), normal * (rise / distance)[:, None]
    carried, growth = [], []
    for share in _SHARES:
        level = y + share * rise
        base = driver(t, level, gradient)
        carried.append((driver(t, level, 1.001 * gradient) - base) * distance / (0.001 * rise))
        growth.append(
            (driver(t, level + 0.001 * (1 - 2 * share + 1e-3) * rise, gradient) - base)
            / (0.001 * (1 - 2 * share + 1e-3) * rise)
        )
        if bsde.coupled:
            z = np.einsum("nij,ni->nj", diffusion, gradient)
            carried[-1] = carried[-1] + np.einsum("ni,ni->n", bsde.drift_at(t, x, level, z), normal)
    variance = (np.einsum("nij,ni->nj", diffusion, normal) ** 2).sum(axis=1)
    unstable = np.minimum(np.max(growth, axis=0), np.ptp(growth, axis=0)).clip(min=0)
    return np.asarray(np.nan_to_num(np.max(carried, axis=0) + np.sqrt(2 * variance * unstable), posinf=0))
