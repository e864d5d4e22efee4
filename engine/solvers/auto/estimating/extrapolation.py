"""Richardson extrapolation over ever finer grids, and how far its result can be trusted."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from engine.arrays import Array

LEVELS_NEEDED = 4
_CREASE = 0.1  # the term in h³, beside that in h², on cells of unit size
_PATTERN = 0.25  # how closely two estimates of the term in h⁴ must agree

Regularity = Literal["even", "regular", "smooth", "creased", "rough"]
"""How far the error follows an expansion in the cell size h.

`even`: h², h⁴, …, as for one exponential. `smooth`: h², then h³, as with time steps or a switch of rate.
`regular`: `smooth`, or `even` if the grids show that the term in h³ is too small to matter.
`creased`: `smooth`, but the term in h³ changes from grid to grid, as a driver's kink falls across the cells.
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

    def value(weights: dict[int, float], values: Array = values) -> Array:
        return np.array(list(weights.values())) @ values[list(weights)]

    def moves(values: Array) -> Array:
        """The last two changes in the extrapolation from a pair of grids, the latest first."""
        return np.diff([value(combined(k, k + 1), values) for k in range(3)])

    def goes_as_fourth_power() -> bool:
        seen, expected = moves(values[:, 0]), moves(np.array(refinements) ** -4.0)
        latest, earlier = seen / expected
        return bool(abs(earlier - latest) < _PATTERN * abs(latest))

    if last < 2:
        weights = combined(0, 1)
        return Extrapolated(weights, value(weights), 3 * np.ptp(values, axis=0) if last else np.abs(values[0]))
    if last + 1 < LEVELS_NEEDED and regularity == "rough":
        weights, rivals = combined(0, 1), [(4.0, combined(1, 2)), (0.1, combined(0))]
    elif last + 1 < LEVELS_NEEDED:
        weights, rivals = combined(0, 1, 2), [(3.0, combined(1, 2)), (0.3, combined(0))]
    elif regularity == "even" or (regularity == "regular" and goes_as_fourth_power()):
        weights, rivals = combined(0, 1, 2), [(1.0, combined(0, 1)), (2.5, combined(1, 2, 3)), (0.3, combined(1, 2))]
        if regularity == "regular":  # the closer the grids are, the less of a first-order error shows between them
            left, before = (value(own, 1 / np.array(refinements)) for own in (weights, combined(1, 2, 3)))
            rivals.append((float(left / (before - left)), combined(1, 2, 3)))
    elif regularity != "rough":
        weights, rivals = combined(0, 1), [(2.5, combined(1, 2)), (0.7, combined(2, 3))]
        latest, earlier = moves(values[:, 0])
        if wary and latest * earlier > 0.45 * earlier**2:
            rivals.append((3.7, combined(1, 2)))
        if regularity == "creased":
            rivals.append((_CREASE / refinements[-1], combined(0)))
    else:
        weights, rivals = combined(0, 2), [(3.0, combined(1, 3)), (1.5, combined(2, 4)), (1.5, combined(0, 1))]
    best = value(weights)
    return Extrapolated(
        weights, best, np.max([factor * np.abs(best - value(rival)) for factor, rival in rivals], axis=0)
    )
