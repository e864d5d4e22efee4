"""Richardson extrapolation over ever finer grids, and how far its result can be trusted."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from engine.arrays import Array

LEVELS_NEEDED = 4

Regularity = Literal["even", "smooth", "rough"]
"""How far the error follows an expansion in the cell size h.

`even`: h², h⁴, …, as for one exponential. `smooth`: h², then h³, as with time steps or a switch of rate.
`rough`: h² and then no pattern, as at an exercise boundary that wanders between nodes.
"""


@dataclass(frozen=True)
class Extrapolated:
    weights: dict[int, float]
    """By position in the sequence of grids."""
    value: Array
    error: Array


def extrapolate(refinements: Sequence[int], values: Array, regularity: Regularity, wary: bool = False) -> Extrapolated:
    """`values` has a row for each grid.

    The error is judged by the distance to rival extrapolations from coarser grids. There are several, so that a
    chance agreement does not end the search, and their factors still cover an error of only first order.
    If `wary`, they leave room to spare where the extrapolations creep as they do at first order.
    """
    last = len(refinements) - 1

    def combined(*back: int) -> dict[int, float]:
        """The weights that remove the terms in h², h⁴, … from the grids this many places before the finest."""
        squares = {level: refinements[level] ** 2 for level in (max(last - places, 0) for places in back)}
        return {
            level: math.prod(own / (own - other) for other in squares.values() if other != own)
            for level, own in squares.items()
        }

    def value(weights: dict[int, float]) -> Array:
        return np.array(list(weights.values())) @ values[list(weights)]

    if last < 2:
        weights = combined(0, 1)
        return Extrapolated(weights, value(weights), 3 * np.ptp(values, axis=0) if last else np.abs(values[0]))
    if last + 1 < LEVELS_NEEDED:
        weights, rivals = combined(0, 1), [(4.0, combined(1, 2)), (0.1, combined(0))]
    elif regularity == "even":
        weights, rivals = combined(0, 1, 2), [(1.0, combined(0, 1)), (2.5, combined(1, 2, 3)), (0.3, combined(1, 2))]
    elif regularity == "smooth":
        weights, rivals = combined(0, 1), [(2.5, combined(1, 2)), (0.7, combined(2, 3))]
        latest, earlier = np.diff([value(combined(k, k + 1))[0] for k in range(3)])
        if wary and latest * earlier > 0.45 * earlier**2:
            rivals.append((3.7, combined(1, 2)))
    else:
        weights, rivals = combined(0, 2), [(3.0, combined(1, 3)), (1.5, combined(2, 4)), (1.5, combined(0, 1))]
    best = value(weights)
    return Extrapolated(
        weights, best, np.max([factor * np.abs(best - value(rival)) for factor, rival in rivals], axis=0)
    )
