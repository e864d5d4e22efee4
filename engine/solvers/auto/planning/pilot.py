"""A few rough, seeded paths. They only show the automatic method where to put its nodes."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from engine.arrays import Array, require_finite
from engine.constraints.dividends import after_dividend
from engine.models.base import Coordinate
from engine.problem import BSDE

PATHS, STEPS = 512, 20
_MOST_JUMPS = 200  # in one step
_MOST_SWITCHES = 100
_CHANGES = 2  # of state, on a path that wanders among them


def pilot_paths(
    parts: Sequence[BSDE], at: Array, coordinates: Sequence[Coordinate], walls: Array, horizon: float
) -> Array:
    """Indexed by time, path and coordinate. A path that leaves the region where the formulas hold stops there.

    Given several states, paths start in each and wander among them, whatever the rates: a system has none.
    """
    lognormal = np.array([coordinate.positive and coordinate.elasticity > 0.99 for coordinate in coordinates])
    farthest, switches = 1e30 * (1 + np.abs(at)), parts[0].switches
    random, x, states = np.random.default_rng(0), np.tile(at, (PATHS, 1)), np.arange(PATHS) % len(parts)
    paths, ends = [x], np.linspace(0, horizon, STEPS + 1)
    with np.errstate(all="ignore"):
        require_finite(parts[0].drift_at(ends[1] / 2, x), x, "model.drift")
        require_finite(parts[0].diffusion_at(ends[1] / 2, x), x, "model.diffusion")
        for step, (start, end) in enumerate(pairwise(ends.tolist())):
            inside = [t for t in switches if start < t < end] if len(switches) <= _MOST_SWITCHES else []
            for early, late in pairwise([start, *inside, end]):
                t, h, moved = (early + late) / 2, late - early, x.copy()
                for state in np.unique(states):
                    own = _diffused(parts[state], t, h, x, lognormal, random)
                    own = _after_jumps(parts[state], t, h, own.clip(*walls.T), random, early in (0, *switches))
                    moved[states == state] = own[states == state]
                for time, amount in parts[0].dividends if late == end else ():
                    moved = after_dividend(amount, moved) if min(int(time / ends[1]), STEPS - 1) == step else moved
                x = np.where((np.abs(moved := moved.clip(*walls.T)) < farthest).all(axis=1, keepdims=True), moved, x)
            if len(parts) > 1:
                changing = random.random(PATHS) < _CHANGES / STEPS
                states = (states + changing * random.integers(1, len(parts), PATHS)) % len(parts)
            paths.append(x)
    return np.array(paths)


def _diffused(bsde: BSDE, t: float, h: float, x: Array, lognormal: Array, random: np.random.Generator) -> Array:
    drift, diffusion = bsde.drift_at(t, x), bsde.diffusion_at(t, x)
    # Fast mean reversion would make a plain Euler step overshoot.
    pull = np.fmax((drift - bsde.drift_at(t, x + 1e-6 * h * drift)) / (1e-6 * drift), 1e-9).clip(max=1e30)
    if bsde.f.rates is None:
        drift = drift + _driver_drift(bsde, t, x, diffusion) * (np.arange(PATHS) % 2)[:, None]
    noise = random.standard_normal((PATHS // 2, diffusion.shape[2])) * np.sqrt(h)
    shock = np.einsum("nij,nj->ni", diffusion, np.vstack([noise, -noise]))
    move = h * drift * -np.expm1(-pull) / pull + shock * np.sqrt(-np.expm1(-2 * pull) / (2 * pull))
    relative = move / x - 0.5 * h * np.einsum("nij,nij->ni", diffusion, diffusion) / x**2
    return np.where(lognormal & (x > 0), x * np.exp(relative.clip(-5, 5)), x + move)


def landings(bsde: BSDE, points: Array) -> Array:
    """Where jumps of every size take these points, at a few times."""
    if (jumps := bsde.own("jumps")) is None:
        return points
    sizes = jumps.law.rule(16)[0]
    starts, sizes = np.tile(points, (len(sizes), 1)), np.repeat(sizes, len(points))
    return np.vstack([jumps.landing(share * bsde.maturity, starts, sizes) for share in (0, 0.5, 1)])


def _after_jumps(bsde: BSDE, t: float, h: float, x: Array, random: np.random.Generator, forced: bool) -> Array:
    """However rare jumps are, the grid must reach where they land, so some paths are `forced` to take one."""
    if (jumps := bsde.own("jumps")) is None:
        return x
    finite, x = np.isfinite(x.sum(axis=1)), x.copy()
    counts = np.zeros(len(x), dtype=int)
    counts[finite] = random.poisson(np.minimum(h * jumps.rate_at(t, x[finite]), _MOST_JUMPS))
    if forced:
        counts[::10] = np.maximum(counts[::10], finite[::10])
    for taken in range(counts.max()):
        rows = np.flatnonzero(counts > taken)
        rows = rows[jumps.rate_at(t, x[rows]) > 0]  # the last jump may have ended them
        x[rows] = jumps.landing(t, x[rows], jumps.law.draw(random, len(rows))) if len(rows) else 0
    return x


def _driver_drift(bsde: BSDE, t: float, x: Array, diffusion: Array) -> Array:
    """A driver that depends on z carries the solution along like a drift. The terminal value stands in for it."""
    driver, y = bsde.gradient_driver(x, diffusion), bsde.terminal_at(x)
    reach = np.sqrt(bsde.maturity * np.einsum("nij,nij->ni", diffusion, diffusion))
    units = np.eye(x.shape[1])
    gradient = np.nan_to_num(np.array([bsde.terminal_at(x + reach * unit) - y for unit in units]).T / reach)
    bump = 1e-6 * np.abs(gradient) + 1e-9 * (np.nanmax(np.abs(y), initial=0) or 1.0) / np.where(reach > 0, reach, 1)
    base = driver(t, y, gradient)
    slopes = np.array([driver(t, y, gradient + bump * unit) - base for unit in units]).T / bump
    limit = 30 * reach / bsde.maturity
    return np.clip(np.nan_to_num(slopes), -limit, limit)
