"""Finds out whether a hand-set grid has too few nodes or steps, at a small part of the cost of solving on it."""

import math
from dataclasses import dataclass
from typing import Literal

from engine.progress import Progress, report
from engine.solvers.boundary_check import FIRST_STEPS, Copies

# Along the first axis, and along each other. The second copy is the one that the boundary's check has solved.
_FIRST_CELLS = {1: (32,), 2: (16, 6), 3: (16, 4), 4: (8, 4)}
_MOST_COPIES = 6
_AFFORDABLE = 400_000  # nodes times steps
_NOTICEABLE = 2e-3  # as a share of the answer


@dataclass(frozen=True)
class Miss:
    size: float
    """The answer less what ever finer grids tend to."""
    cause: Literal["nodes", "steps"] | None
    """None if the copies had not settled, so that the size is in doubt too."""


def noticeable(y: float, scale: float) -> float:
    """The least error in `y` that is worth a warning."""
    return _NOTICEABLE * max(abs(y), 2e-3 * scale)


def measure_miss(
    copies: Copies, y: float, progress: Progress | None = None, first_steps: int = FIRST_STEPS
) -> Miss | None:
    """How far off `y` is, if that is noticeable. The axes' ends stay, so the boundary's effect is left out.

    The copies start coarse, and double their nodes and steps. Extrapolating from the first two or three confirms
    a good answer; only a doubtful one costs finer copies.
    """
    own = [axis.size for axis in copies.axes]
    first, allowed = _FIRST_CELLS.get(len(own), (4, 2)), noticeable(y, copies.task.scale)
    budget = max(_AFFORDABLE, min(40 * math.prod(own), 8 * _AFFORDABLE))
    values: list[float] = []
    misses: list[float] = []
    points, steps, doubt = 0, 0, math.inf
    for doubling in range(_MOST_COPIES):
        sizes = [1 + (first[0 if index == 0 else -1] << doubling) for index in range(len(own))]
        stretches = len(copies.task.given.stops) // 4 * (doubling > 2)  # each takes steps of its own
        if math.prod(sizes) * (max(first_steps, stretches) << doubling) > budget:
            break
        report(progress, doubling / _MOST_COPIES)
        points, steps = math.prod(sizes), first_steps << doubling
        values.append(copies.price(sizes, steps))
        if doubling == 0:
            continue
        misses.append(y - (4 * values[-1] - values[-2]) / 3)
        if abs(misses[-1]) <= allowed:
            return None
        if doubling > 1:
            doubt = max(abs(misses[-1] - misses[-2]), abs(values[-1] - values[-2]) / 6)
            if abs(misses[-1]) > allowed + 3 * doubt:
                break
    if not misses or not math.isfinite(miss := misses[-1]):
        return None
    if abs(miss) <= 2 * doubt:
        # Unsettled copies tell against a grid that is no finer than they are, but not against a finer one.
        telling = points >= math.prod(own) or abs(miss) > 2 * abs(values[-1] - values[-2])
        return Miss(miss, None) if telling else None
    if math.prod(own) * steps > 2 * budget:
        return Miss(miss, None)
    in_time = y - copies.price(own, steps)
    if not abs(in_time) < 3 * abs(miss) and first_steps == FIRST_STEPS:  # the copies' own steps were unstable
        return measure_miss(copies, y, progress, 16 * FIRST_STEPS)
    return Miss(miss, "steps" if abs(in_time) > abs(miss - in_time) else "nodes")
