"""Richardson extrapolation over ever finer grids, and how far its result can be trusted."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from engine.arrays import Array

LEVELS_NEEDED = 4


@dataclass(frozen=True)
class Extrapolated:
    weights: dict[int, float]
    """By position in the sequence of grids."""
    value: Array
    error: Array


def extrapolate(refinements: Sequence[int], values: Array, regularity: str) -> Extrapolated:
    """`values` has a row for each grid. `regularity` says how far the error follows an expansion in the cell size h.

    `even`: in h², h⁴, …, as for one exponential. `smooth`: h², then h³, as with time steps or a switch of rate.
    `rough`: h² and then no pattern, as at an exercise boundary that wanders between nodes.
    """
    last = len(refinements) - 1

    def value(weights: dict[int, float]) -> Array:
        return sum((weight * values[level] for level, weight in weights.items()), np.zeros(values.shape[1]))

    def combined(*levels: int) -> dict[int, float]:
        """The weights that remove the terms in h², h⁴, … from these grids."""
        squares = {level: float(refinements[level]) ** 2 for level in levels if level >= 0}
        return {
            level: float(np.prod([own / (own - other) for other in squares.values() if other != own]))
            for level, own in squares.items()
        }

    if last + 1 < LEVELS_NEEDED:
        weights = combined(last, last - 1)
        spread = np.ptp(values, axis=0) if last else np.abs(values[0])
        return Extrapolated(weights, value(weights), 2 * spread)
    if regularity == "even":
        weights = combined(last, last - 1, last - 2)
        rivals = [(1.0, combined(last, last - 1)), (1.0, combined(last - 1, last - 2, last - 3))]
    elif regularity == "smooth":
        weights = combined(last, last - 1)
        rivals = [(1.5, combined(last - 1, last - 2)), (0.4, combined(last - 2, last - 3))]
    else:
        weights = combined(last, last - 2)
        rivals = [(1.5, combined(last - 1, last - 3)), (0.7, combined(last - 2, max(last - 4, 0)))]
    best = value(weights)
    return Extrapolated(
        weights, best, np.max([factor * np.abs(best - value(rival)) for factor, rival in rivals], axis=0)
    )
