"""The equation run forwards along sample paths: dY = −f dt + Z dW, with any jumps, less the push of an obstacle."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from engine.arrays import Array
from engine.studies.replay.paths import LOST, Paths


@dataclass(frozen=True, eq=False)
class Replay:
    steps: int
    y: Array
    """By time and path. It stays level after a path's end."""
    misses: Array
    """Where each path lands, less what it is paid. NaN for one that is lost."""

    @property
    def miss(self) -> float:
        """The root mean square."""
        known = self.misses[~np.isnan(self.misses)]
        with np.errstate(all="ignore"):
            return float(np.sqrt(np.mean(known**2))) if known.size else np.nan


def step_counts(paths: Paths) -> list[int]:
    """The powers of two that divide the paths' own steps."""
    steps = len(paths.even) - 1
    return [2**power for power in range(steps.bit_length()) if steps % 2**power == 0]


def replay(paths: Paths, y0: float, steps: int) -> Replay:
    """From `y0`, looking up Z and the driver only `steps` times, evenly spaced, and holding them in between."""
    looks = paths.even[:: (len(paths.even) - 1) // steps]
    y = np.empty_like(paths.y)
    y[0] = y0
    unbidden = paths.leaps - paths.pushes[..., 0] + paths.pushes[..., 1]
    with np.errstate(all="ignore"):
        for first, end in pairwise(looks):
            driver, held = np.zeros(y.shape[1]), slice(first, end)
            for rows, local in paths.equations[first]:
                driver[rows] = local.driver(y[first, rows])
            changes = (paths.noise[held] * paths.exposure[first]).sum(axis=2) - paths.lengths[held] * driver
            changes = np.where(paths.lengths[held] > 0, changes + unbidden[held], 0.0)
            y[first + 1 : end + 1] = y[first] + np.cumsum(changes, axis=0)
        return Replay(steps, y, np.where(paths.ends == LOST, np.nan, y[-1] - paths.paid))


def order_of(replays: list[Replay]) -> float | None:
    """p in miss ∝ steps⁻ᵖ, by least squares from 4 steps on. None if there is no miss to speak of."""
    steps, misses = np.array([(one.steps, one.miss) for one in replays if one.steps >= 4]).reshape(-1, 2).T
    if len(steps) < 3 or not (np.isfinite(misses) & (misses > 0)).all():
        return None
    return float(-np.polyfit(np.log(steps), np.log(misses), 1)[0])
