"""Delta along coordinates that the first step's noise does not move, and so says nothing about.

Paths are replayed from starts a little to either side, on the same noise.
"""

import math

import numpy as np

from engine.arrays import Array
from engine.solvers.gridless.dynamics import Loading
from engine.solvers.gridless.equation import Equation
from engine.solvers.gridless.ladder import Ladder
from engine.solvers.gridless.replay import Batch, Walk

MOST_SHIFTED = 300  # the work grows as the square of their number
_QUIET_BESIDE_NEXT, _QUIET_BESIDE_LATER = 0.5, 0.2
_SHIFT = 0.03  # of the paths' spread
_PATHS, _PATHS_EACH, _VALUES_AT_ONCE = 16_384, 32, 200_000


def quiet_at_start(equation: Equation, batch: Batch) -> Array:
    """Those with no noise of their own, or with little beside what they have later."""
    dynamics, visits = equation.dynamics, batch.visits
    loading = dynamics.loading(0.0, dynamics.at[None])
    ahead = (dynamics.loading(visit.t, visit.x[:16]) for visit in visits[1 :: len(visits) // 8])
    now, *later = (np.median(np.atleast_2d(np.abs(each.sizes)), axis=0) for each in (loading, *ahead))
    level = np.maximum(_QUIET_BESIDE_NEXT * later[0], _QUIET_BESIDE_LATER * np.mean(later, axis=0))
    return (now <= level) | _shares_noise(loading, now)


def _shares_noise(loading: Loading, sizes: Array) -> Array:
    if loading.diagonal:
        return np.zeros(len(sizes), bool)
    directions = loading.values.reshape(len(sizes), -1) / np.where(sizes > 0, sizes, 1.0)[:, None]
    return np.einsum("ij,ji->i", directions, np.linalg.pinv(directions, rcond=1e-3)) < 0.999


def shifted_delta(ladder: Ladder, quiet: Array) -> tuple[Array, Array]:
    """The slopes along the `quiet` coordinates, and their standard errors.

    Each pair of paths shifts them all at once, with random signs, and a regression parts their effects.
    """
    equation, fit, batch = ladder.equation, ladder.fit, ladder.batch
    at, count, random = equation.dynamics.at, int(quiet.sum()), np.random.default_rng(ladder.stream())
    spread = batch.visits[-1].x[:, quiet].std(axis=0)
    shift = _SHIFT * np.where(spread > 1e-9 * np.abs(at[quiet]), spread, 0.03 * np.abs(at[quiet]) + 0.003)
    paths = max(_PATHS, _PATHS_EACH * count)
    pieces = math.ceil(paths * equation.dynamics.width / _VALUES_AT_ONCE)
    signs, changes = [], []
    for _ in range(pieces):
        offsets = np.zeros((paths // pieces + 1, len(at)))
        signs.append(random.choice([-1.0, 1.0], (len(offsets), count)))
        offsets[:, quiet] = signs[-1] * shift
        walks = [Walk(equation, fit, len(offsets), 1, side * offsets) for side in (1, -1)]
        for h in np.diff(fit.mesh.times):
            noise = equation.dynamics.motions.draw(random, len(offsets), h)
            for walk in walks:
                walk.advance(noise)
            ladder.spend(0)
        changes.append((walks[0].outcome - walks[1].outcome) / 2)
    change, design = np.concatenate(changes), np.concatenate(signs)
    design = np.column_stack([design, change[:, 1]])  # the hedge's gains are a control variate
    slopes = np.linalg.lstsq(design, change[:, 0], rcond=None)[0]
    noise = (change[:, 0] - design @ slopes).std() / math.sqrt(len(design))
    return slopes[:count] / shift, noise / shift
