"""How far each coordinate gets from the start, on the scale where its diffusion is even."""

import math
from dataclasses import dataclass, replace

import numpy as np

from engine.arrays import Array
from engine.coordinates import Chart
from engine.solvers.auto.planning.stretch import flatten
from engine.solvers.auto.planning.task import Task

_ONE_PERCENT, _FARTHEST = 2.33, 25  # standard deviations
_POLYNOMIAL, _HIGH_POWER = 3.5, 100  # times as wide in twice the time; an integral of noise gets 2.8


@dataclass(frozen=True)
class Reach:
    start: float
    deviation: float
    """The width of the bulk of the final distribution."""
    lowest: float
    highest: float
    """The extremes of the distribution's middle over time."""
    below: float
    above: float
    """The width of each tail, as a standard deviation."""

    @property
    def travel(self) -> float:
        return self.highest - self.lowest

    def including(self, places: Array) -> "Reach":
        """Stretched so that these lie within two deviations of where the middle goes."""
        lowest, highest = places.min(initial=self.start), places.max(initial=self.start)
        margin = 2 * self.deviation
        return replace(self, lowest=min(self.lowest, lowest + margin), highest=max(self.highest, highest - margin))

    def ends(self, deviations: float) -> tuple[float, float]:
        return self.lowest - deviations * self.below, self.highest + deviations * self.above


def lognormal_reach(task: Task, growth: float) -> Reach:
    """For one lognormal price, in a frame that moves at the rate `growth`."""
    maturity = task.bsde.maturity
    variance = maturity * task.price_volatility**2
    start, shift = math.log(task.at[0]) + growth * maturity, (task.price_drift - growth) * maturity
    # A call draws its value from paths that drift up by the variance.
    doubt = task.drift_doubt * maturity + variance / 2
    lowest, highest = start + min(0, shift - doubt), start + max(0, shift + doubt)
    deviation = max(math.sqrt(variance), 0.01 * (highest - lowest), 1e-7)
    return Reach(start, deviation, lowest, highest, deviation, deviation)


def sampled_reach(paths: Array, power: float) -> Reach:
    """From one coordinate's pilot paths, indexed by time and then path."""
    start = float(flatten(paths[0, 0], power))
    flat = np.sort(flatten(paths, power).clip(min=start - 60 if power == 0 else -math.inf), axis=1)
    ranks = (np.array([0.01, 0.25, 0.5, 0.75, 0.99]) * flat.shape[1]).astype(int)
    low, lower, middle, upper, high = flat[:, ranks].T
    lowest, highest = middle.min(), middle.max()
    below, above = (lowest - low.min()) / _ONE_PERCENT, (high.max() - highest) / _ONE_PERCENT
    size = 1.0 if power == 0 else abs(start)
    least = max(0.05 * (highest - lowest), 0.15 * max(below, above))
    if least <= 1e-12 * size:  # the coordinate stays where it is
        least = 1e-6 * (size or 1.0)
    deviation = max((upper - lower).max() / 1.35, least)
    return Reach(start, deviation, lowest, highest, max(below, deviation), max(above, deviation))


def landmarks(task: Task, chart: Chart | None) -> Array | None:
    """What the axes must cover without gathering nodes there: also where paths go once they are discounted away."""
    if not task.landmarks and task.horizon == task.bsde.maturity:
        return None
    points, maturity = task.far_points, task.bsde.maturity
    if task.horizon < maturity:
        points = np.vstack([points, undiscounted(task).T])
    return points if chart is None else np.vstack([chart.to_grid(0.0, points), chart.to_grid(maturity, points)])


def undiscounted(task: Task) -> Array:
    """The range of each coordinate up to the maturity itself, as far as a picture of it makes sense."""
    ends = np.quantile(task.paths_until(task.bsde.maturity)[1:], [0, 1], axis=(0, 1))
    lowest = np.where([own.positive for own in task.coordinates], task.at / _FARTHEST, -np.inf)
    return np.asarray(ends.clip(lowest, None).clip(*task.at + _FARTHEST * np.outer([-1, 1], task.lengths)).T)


def early_deviation(task: Task, axis: int, power: float) -> float:
    """Where paths part exponentially, their fate is settled early: the deviation until then. Otherwise infinity."""
    horizon, paths, before = task.horizon, task.pilot_paths, math.inf
    while True:
        half, whole = np.subtract(*np.quantile(flatten(paths[[len(paths) // 2, -1], :, axis], power), [0.84, 0.16], 1))
        if not whole > _POLYNOMIAL * half > 0:
            return float(whole / 2) if horizon < task.horizon and whole > 0 else math.inf
        if whole / half > 0.8 * before and whole < _HIGH_POWER * half:  # a power of time, however high, keeps its ratio
            return math.inf
        if (horizon := horizon / 2) < 1e-12 * task.horizon:
            return math.inf
        paths, before = task.paths_until(horizon, with_visited=False), whole / half
