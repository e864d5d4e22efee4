"""One Monte Carlo repeat: the backward induction over one set of paths."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from engine.arrays import Array
from engine.problem import BSDE, Hedging
from engine.progress import Progress, report
from engine.solvers.monte_carlo.paths import BLOWN_UP, Move, evaluated, walk_back
from engine.solvers.monte_carlo.regression import regress

_BLOCK = 4096
_VALUES_KEPT_WHOLE = 8_000_000


@dataclass(frozen=True)
class Run:
    y: float
    delta: Array
    noise: float
    stable: bool


def run_once(
    bsde: BSDE, at: Array, paths: int, steps: int, degree: int, seed: tuple[int, int], progress: Progress | None
) -> Run:
    """Carries g(X_T) + Σ (h·f − Z·ΔW) back along each path, so that regression errors do not pile up."""
    h, done, stable = bsde.maturity / steps, 0.0, True

    def tick() -> None:
        report(progress, done)

    stride = steps if 2 * paths * steps * len(at) <= _VALUES_KEPT_WHOLE else math.isqrt(steps)
    blocks = 2 * math.ceil(paths / (2 * _BLOCK))
    counts = [(paths + block) // blocks for block in range(blocks)]
    walks = [walk_back(bsde, at, count, steps, stride, (*seed, block), tick) for block, count in enumerate(counts)]
    totals: list[Array] = []
    corrections = [np.zeros(count) for count in counts]  # kept apart, so that their noise stays out of the fits
    for step in reversed(range(steps)):
        moves = [next(walk) for walk in walks]
        totals = totals or [np.array(evaluated(bsde.terminal_at, move.end, "terminal")) for move in moves]
        # A polynomial overshoots in the tails, which a superlinear driver would amplify.
        low, high = min(total.min() for total in totals), max(total.max() for total in totals)
        if not all(np.abs(values).max() < BLOWN_UP for values in (*totals, *(move.end for move in moves))):
            return Run(math.nan, np.full(len(at), np.nan), math.nan, stable=False)
        fits = regress(moves, totals, degree, tick)
        for move, total, correction, fit in zip(moves, totals, corrections, fits, strict=True):
            driver = _driver_on(bsde, step * h, h, move, fit.gradient)
            growth, settled = _midpoint_growth(driver, np.clip(fit.value, low, high), h)
            total += growth - fit.gains
            correction += fit.gains - fit.fair_gains
            stable &= settled
        done = 1 - step / steps
    whole = np.concatenate(totals) + np.concatenate(corrections)
    return Run(float(whole.mean()), fit.gradient[0], float(whole.std() / math.sqrt(paths)), stable)


def _driver_on(bsde: BSDE, t: float, h: float, move: Move, gradient: Array) -> Callable[[Array], Array]:
    diffusion = np.empty(0)
    if not isinstance(bsde.driver, Hedging):
        diffusion = evaluated(lambda x: bsde.diffusion_at(t + h / 2, x), move.start, "diffusion")

    def driver(y: Array) -> Array:
        if not np.abs(y).max() < BLOWN_UP:
            return y
        return evaluated(lambda x: bsde.gradient_driver(x, diffusion)(t + h / 2, y, gradient), move.start, "driver")

    return driver


def _midpoint_growth(driver: Callable[[Array], Array], y: Array, h: float) -> tuple[Array, bool]:
    """What the driver adds over a step, and whether the step is short enough for it."""
    first = h * driver(y)
    second = h * driver(y + first / 2)
    return second, bool(np.abs(second - first).mean() <= max(np.abs(first).mean(), 1e-9 * np.abs(y).mean()))
