"""A few rough, seeded paths. They only show the automatic method where to put its nodes."""

from collections.abc import Sequence

import numpy as np

from engine.arrays import Array, require_finite
from engine.constraints.dividends import after_dividend
from engine.models.base import Coordinate
from engine.problem import BSDE

_PATHS, _STEPS = 512, 20
_MOST_JUMPS = 200  # in one step


def pilot_paths(bsde: BSDE, at: Array, coordinates: Sequence[Coordinate], walls: Array) -> Array:
    """Indexed by time, path and coordinate. A path that leaves the region where the formulas hold stops there."""
    h = bsde.maturity / _STEPS
    lognormal = np.array([coordinate.positive and coordinate.elasticity > 0.99 for coordinate in coordinates])
    farthest = 1e30 * (1 + np.abs(at))
    random = np.random.default_rng(0)
    x = np.tile(at, (_PATHS, 1))
    paths = [x]
    with np.errstate(all="ignore"):
        require_finite(bsde.drift_at(h / 2, x), x, "model.drift")
        require_finite(bsde.diffusion_at(h / 2, x), x, "model.diffusion")
        for step in range(_STEPS):
            t = (step + 0.5) * h
            drift, diffusion = bsde.drift_at(t, x), bsde.diffusion_at(t, x)
            # Fast mean reversion would make a plain Euler step overshoot.
            pull = np.fmax((drift - bsde.drift_at(t, x + 1e-6 * h * drift)) / (1e-6 * drift), 1e-9).clip(max=1e9)
            if bsde.f.rates is None:
                drift = drift + _driver_drift(bsde, t, x, diffusion) * (np.arange(_PATHS) % 2)[:, None]
            noise = random.standard_normal((_PATHS // 2, diffusion.shape[2])) * np.sqrt(h)
            shock = np.einsum("nij,nj->ni", diffusion, np.vstack([noise, -noise]))
            move = h * drift * -np.expm1(-pull) / pull + shock * np.sqrt(-np.expm1(-2 * pull) / (2 * pull))
            relative = move / x - 0.5 * h * np.einsum("nij,nij->ni", diffusion, diffusion) / x**2
            moved = np.where(lognormal & (x > 0), x * np.exp(relative.clip(-5, 5)), x + move)
            moved = _after_jumps(bsde, t, h, moved, random, forced=step == 0)
            for time, amount in bsde.dividends:
                moved = after_dividend(amount, moved) if min(int(time / h), _STEPS - 1) == step else moved
            moved = moved.clip(walls[:, 0], walls[:, 1])
            x = np.where((np.abs(moved) < farthest).all(axis=1, keepdims=True), moved, x)
            paths.append(x)
    return np.array(paths)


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
    finite, x = np.isfinite(x).all(axis=1), x.copy()
    counts = np.zeros(len(x), dtype=int)
    counts[finite] = random.poisson(np.minimum(h * jumps.rate_at(t, x[finite]), _MOST_JUMPS))
    if forced:
        counts[::10] = np.maximum(counts[::10], 1)
    for taken in range(counts.max()):
        rows = counts > taken
        x[rows] = jumps.landing(t, x[rows], jumps.law.draw(random, int(rows.sum())))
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
