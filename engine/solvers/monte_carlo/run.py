"""One Monte Carlo repeat: the backward induction over one set of paths."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from engine.arrays import Array
from engine.problem import BSDE
from engine.progress import Progress, report
from engine.solvers.blas import single_threaded
from engine.solvers.monte_carlo.paths import BLOWN_UP, Forward, evaluated, walk_back
from engine.solvers.monte_carlo.regression import regress
from engine.solvers.monte_carlo.walls import crossing_share, kept_off_poles

_BLOCK, _WATCHED = 8192, 64
_VALUES_KEPT_WHOLE = 52_000_000


@dataclass(frozen=True)
class Run:
    y: float
    delta: Array
    noise: float
    stable: bool
    crossings: float = 0.0
    """How often a path jumps over a place that it cannot cross, on average."""


@single_threaded()
@np.errstate(all="ignore")
def run_once(
    forward: Forward, paths: int, steps: int, degree: int, seed: tuple[int, int], progress: Progress | None
) -> Run:
    """Carries g(X_T) + Σ (h·f − Z·ΔW) back along each path, so that regression errors do not pile up.

    The driver at a path's point stands for the half steps on both sides of it, which is the trapezium rule.
    """
    bsde, at = forward.bsde, forward.at
    h, done, stable, crossings = bsde.maturity / steps, 0.0, True, 0.0

    def tick() -> None:
        report(progress, done)

    stride = steps if 2 * paths * steps * len(at) <= _VALUES_KEPT_WHOLE else math.isqrt(steps)
    blocks = 2 * math.ceil(paths / (2 * _BLOCK))
    counts = [(paths + block) // blocks for block in range(blocks)]
    walks = [walk_back(forward, count, steps, stride, (*seed, block), tick) for block, count in enumerate(counts)]
    overshoot = np.zeros(len(at))
    totals: list[Array] = []
    corrections = [np.zeros(count) for count in counts]  # kept apart, so that their noise stays out of the fits
    for step in reversed(range(steps)):
        moves = [next(walk) for walk in walks]
        totals = totals or [np.array(evaluated(bsde.terminal_at, move.end, "terminal")) for move in moves]
        # A polynomial overshoots in the tails, which a superlinear driver would amplify.
        low, high = min(total.min() for total in totals), max(total.max() for total in totals)
        if not all(np.abs(values).max() < BLOWN_UP for values in (*totals, *(move.end for move in moves))):
            return Run(math.nan, np.full(len(at), np.nan), math.nan, stable=False)
        watched = moves[0].start[:_WATCHED]
        crossings += crossing_share(bsde, (step + 0.5) * h, watched, moves[0].end[:_WATCHED])
        overshoot += _overshoot(bsde, (step + 0.5) * h, h, watched)
        early, late = max(step - 0.5, 0) * h, (step + 0.5) * h if step < steps - 1 else bsde.maturity
        fits = regress(moves, totals, degree, tick)
        for move, total, correction, fit in zip(moves, totals, corrections, fits, strict=True):
            driver = _driver_on(bsde, (early + late) / 2, kept_off_poles(forward.walls, move.start), fit.gradient)
            growth, settled = _midpoint_growth(driver, np.clip(fit.value, low, high), late - early)
            total += growth - fit.gains
            correction += fit.gains - fit.fair_gains
            stable &= settled
        done = 1 - step / steps
    stable &= not (overshoot > 0).any()
    whole = np.concatenate(totals) + np.concatenate(corrections)
    return Run(float(whole.mean()), fit.gradient[0], float(whole.std() / math.sqrt(paths)), stable, crossings)


def _overshoot(bsde: BSDE, t: float, h: float, x: Array) -> Array:
    """For each coordinate, positive if a step of the drift alone turns the drift round and makes it larger."""
    drift = bsde.drift_at(t, x)
    return -np.nansum(drift * (drift + bsde.drift_at(t, x + h * drift)), axis=0)


def _driver_on(bsde: BSDE, t: float, points: Array, gradient: Array) -> Callable[[Array], Array]:
    diffusion = np.empty(0)
    if bsde.f.reads_z:
        diffusion = evaluated(lambda x: bsde.diffusion_at(t, x), points, "diffusion")
    at_points = bsde.gradient_driver(points, diffusion)

    def driver(y: Array) -> Array:
        if not np.abs(y).max() < BLOWN_UP:
            return y
        return evaluated(
            lambda x: (at_points if x is points else bsde.gradient_driver(x, diffusion))(t, y, gradient),
            points,
            "driver",
        )

    return driver


def _midpoint_growth(driver: Callable[[Array], Array], y: Array, h: float) -> tuple[Array, bool]:
    """What the driver adds over a step, and whether the step is short enough for it."""
    first = h * driver(y)
    second = h * driver(y + first / 2)
    return second, bool(np.abs(second - first).mean() <= max(np.abs(first).mean(), 1e-9 * np.abs(y).mean()))
