"""The levels that the state cannot cross, and steps that respect them.

A Gaussian step overshoots a level at which the diffusion dies out. What the formulas give beyond it is no part of the
problem, and can be anything: a short rate that goes negative makes a bond worth more than it pays.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr

from engine.arrays import Array
from engine.problem import BSDE

_PATHS, _PROBES, _SCAN, _ZOOMS = 256, 6, 65, 12
_MOSTLY_ON_THE_WALL = 1.5  # a step's variance over its squared distance
_CLEAR = 8.0  # standard deviations from a wall, beyond which a step is left Gaussian
_VANISHED = 2e-3  # of the usual volatility


@dataclass(frozen=True)
class Wall:
    axis: int
    level: float
    inward: float
    """1 for a floor and −1 for a ceiling."""
    margin: float = 0.0
    """Beside a pole of the drift, how far off the coefficients are taken."""
    proportional: bool = False
    """Whether the noise is proportional to the distance, so that the wall is never reached."""
    reach: float = math.inf
    """From where on the opposite wall is the nearer."""

    def distance(self, x: Array) -> Array:
        return self.inward * (x[:, self.axis] - self.level)


def kept_off_poles(walls: tuple[Wall, ...], x: Array) -> Array:
    for wall in walls:
        if wall.margin:
            x = x.copy()
            x[:, wall.axis] = wall.level + wall.inward * np.maximum(wall.distance(x), wall.margin)
    return x


def reshape_shock(wall: Wall, mean: Array, deviation: Array, shock: Array) -> None:
    """Gives `shock` a law that stops at the wall, with the same mean: lognormal, or else Andersen's
    quadratic-exponential one (2008), which has the same variance too."""
    room = wall.distance(mean)
    spread, own = deviation / room, shock[:, wall.axis]
    if wall.proportional:
        skewed = wall.inward * room * np.expm1(wall.inward * own / room - 0.5 * spread**2)
        np.copyto(own, skewed, where=(room > 0) & (room < wall.reach))
        return
    near = np.flatnonzero((room > 0) & (room < wall.reach) & (spread > 1 / _CLEAR))
    normal, ratio = wall.inward * own[near] / deviation[near], spread[near] ** 2
    inverse = 2 / np.minimum(ratio, _MOSTLY_ON_THE_WALL)
    offset = inverse - 1 + np.sqrt(inverse * (inverse - 1))
    growth = (np.sqrt(offset) + normal) ** 2 / (1 + offset)
    close = np.flatnonzero(ratio > _MOSTLY_ON_THE_WALL)
    leaving = 2 / (1 + ratio[close])
    growth[close] = np.maximum(np.log(leaving / ndtr(-normal[close])), 0) / leaving
    own[near] = wall.inward * room[near] * (growth - 1)


def find_walls(bsde: BSDE, at: Array, steps: int) -> tuple[Wall, ...]:
    """Looks along each axis, as far as a few plain Euler paths go and a good way further."""
    points = _pilot(bsde, at, min(steps, 16))
    probes = np.vstack([at, points[len(points) // 2 :: max(1, len(points) // (2 * _PROBES))]])
    walls = []
    for axis, start in enumerate(at):
        low, high = np.quantile(points[:, axis], [0.001, 0.999])
        ends = {1.0: low - 2 * (high - low), -1.0: high + 2 * (high - low)}
        found = [
            _wall_towards(bsde, probes, axis, *side, bsde.maturity / steps) for side in ends.items() if side[1] != start
        ]
        own = [wall for wall in found if wall is not None]
        reach = (own[1].level - own[0].level) / 2 if len(own) == 2 else math.inf
        walls += [replace(wall, reach=reach) for wall in own]
    return tuple(walls)


def _pilot(bsde: BSDE, at: Array, steps: int) -> Array:
    """The points that the paths visit. A path stops where the formulas give out."""
    h, random = bsde.maturity / steps, np.random.default_rng(0)
    visited = [np.tile(at, (_PATHS, 1))]
    for step in range(steps):
        x, t = visited[-1], (step + 0.5) * h
        diffusion = bsde.diffusion_at(t, x)
        noise = random.normal(0.0, math.sqrt(h), (_PATHS, diffusion.shape[2]))
        moved = x + h * bsde.drift_at(t, x) + np.einsum("nij,nj->ni", diffusion, noise)
        visited.append(np.where((np.abs(moved) < 1e20).all(axis=1, keepdims=True), moved, x))
    return np.vstack(visited)


def _wall_towards(bsde: BSDE, probes: Array, axis: int, inward: float, end: float, h: float) -> Wall | None:
    """The first level on the way from the start to `end` that is a wall at every probe, early and late."""
    start, t = probes[0, axis], bsde.maturity / 2

    def motion(time: float, others: Array, levels: Array | float) -> tuple[Array, Array]:
        x = np.array(np.broadcast_to(others, (max(len(others), np.size(levels)), others.shape[1])))
        x[:, axis] = levels
        return inward * bsde.drift_at(time, x)[:, axis], np.linalg.norm(bsde.diffusion_at(time, x)[:, axis], axis=1)

    # A start on the wall itself says nothing of the rest, so the scan begins a little inside.
    levels = start + (end - start) * np.linspace(-1, 4 * _SCAN, 4 * _SCAN + 2) / (4 * _SCAN)
    drift, volatility = motion(t, probes[:1], levels)
    usual = np.fmax.reduce(volatility)
    if not usual > 0:
        return None
    for pole, scores in enumerate((volatility, -drift)):
        scores = np.nan_to_num(scores, nan=-np.inf if not pole else np.inf)
        dips = np.flatnonzero((scores[1:-1] < scores[:-2]) & (scores[1:-1] <= scores[2:]))
        for dip in dips[:3]:
            near = levels[dip : dip + 3]
            for _ in range(_ZOOMS):
                near = np.linspace(near[0], near[-1], _SCAN)
                push, noise = motion(t, probes[:1], near)
                best = int(np.argmin(np.nan_to_num(-push, nan=np.inf) if pole else np.nan_to_num(noise, nan=-np.inf)))
                near = near[max(best - 1, 0) : best + 2]
            level = float(near[0]) if abs(near[0]) > 1e-12 * abs(end - start) else 0.0
            if inward * (start - level) < -1e-12 * abs(end - start):
                continue
            gap = 1e-9 * abs(end - start) if pole else 0.0
            push, noise = np.hstack([motion(share * t, probes, level + inward * gap) for share in (0.2, 1.8)])
            if pole and not (push * gap < 0.499 * noise**2).any() and np.nanmax(push) * h > 1e3 * abs(end - start):
                return Wall(axis, level, inward, 0.5 * float(np.nanmax(noise)) * math.sqrt(h))
            if not pole and not ((noise > _VANISHED * usual) | (push * h < -1e-9 * abs(end - start))).any():
                close, further = motion(t, probes[:1], level + (start - end) * np.array([1e-7, 2e-7]))[1]
                return Wall(axis, level, inward, proportional=bool(further > 1.99 * close))
    return None


def crossing_share(bsde: BSDE, t: float, start: Array, end: Array) -> float:
    """The share of these steps that jump over a place where all the noise dies out, which no true path does."""

    def variance(x: Array) -> Array:
        return (bsde.diffusion_at(t, x) ** 2).sum(axis=2)

    shares = np.linspace(0, 1, 17)[:, None, None]
    along = variance((start + shares * (end - start)).reshape(-1, start.shape[1])).reshape(len(shares), *start.shape)
    at_ends = np.minimum(along[0], along[-1])
    return float(((along.min(axis=0) <= 0.2 * at_ends).all(axis=1) & at_ends.any(axis=1)).mean())
