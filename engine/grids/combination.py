"""The combination technique: which anisotropic grids make up a sparse grid, and with what coefficients."""

import math
from collections.abc import Iterator, Sequence

from engine.errors import ScenarioError
from engine.grids.axes import MAX_NODES
from engine.parameters import Parameter

MAX_POINTS = 20_000_000

LEVEL = Parameter(
    "level",
    "Level",
    "The largest sum of the axes' levels; an axis at level l has 2^l + 1 nodes.",
    7,
    "integer",
    low=1,
    high=64,
    slider=(2, 12),
)
MIN_LEVELS = Parameter(
    "min_levels",
    "Minimum levels",
    "The coarsest level used along each axis; 1 unless set.",
    None,
    "integer",
    rank=1,
    low=1,
    high=20,
    slider=(1, 6),
    or_single=True,
)

Levels = tuple[int, ...]


def combination(dimension: int, level: int, min_levels: Sequence[int] | int | None = None) -> dict[Levels, int]:
    """Each component's levels with its coefficient. The coefficients sum to 1."""
    floor = (min_levels or 1,) * dimension if not isinstance(min_levels, Sequence) else tuple(min_levels)
    if len(floor) != dimension:
        raise ScenarioError("min_levels", f"must have one entry for each of the {dimension} axes, not {len(floor)}")
    spare = level - sum(floor)
    if spare < 0:
        raise ScenarioError("level", f"must be at least {sum(floor)}, the sum of the minimum levels, not {level}")
    coefficients, points = {}, 0
    for below in range(min(dimension, spare + 1)):
        for extra in _compositions(spare - below, dimension):
            levels = tuple(low + more for low, more in zip(floor, extra, strict=True))
            coefficients[levels] = (-1) ** below * math.comb(dimension - 1, below)
            points += size_of(levels)
            if points > MAX_POINTS or size_of(levels) > MAX_NODES:
                raise ScenarioError(
                    "level", f"{level} is past the limit of {MAX_POINTS:,} nodes in all and {MAX_NODES:,} in one grid"
                )
    return coefficients


def shape_of(levels: Levels) -> tuple[int, ...]:
    return tuple(2**level + 1 for level in levels)


def size_of(levels: Levels) -> int:
    return math.prod(shape_of(levels))


def _compositions(total: int, parts: int) -> Iterator[Levels]:
    if parts == 1:
        yield (total,)
        return
    for first in range(total + 1):
        for rest in _compositions(total - first, parts - 1):
            yield (first, *rest)
