"""One axis of the automatic grid: its ends, the points that must be nodes, and where the nodes gather."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from engine.arrays import Array
from engine.errors import ScenarioError
from engine.models.base import Coordinate
from engine.problem import Barrier
from engine.solvers.auto.planning.reach import Reach
from engine.solvers.auto.planning.stretch import StretchedAxis, fit_axis, flatten, unflatten

_MOST_ANCHORS = 2


def flattening_power(coordinate: Coordinate, start: float, lowest: float = math.inf) -> float:
    """The power of the coordinate in which its diffusion is even; 0 stands for the logarithm, which cannot reach 0."""
    if not coordinate.positive:
        return 1.0
    if coordinate.elasticity < 0.99:
        return 1 - coordinate.elasticity
    return 1.0 if start <= 0 else 0.0 if lowest > 0 else 0.25


@dataclass
class AxisLayout:
    """`ends` are on the flattened scale; `walls` and `anchors` are values of the coordinate itself."""

    power: float
    positive: bool
    reach: Reach
    deviations: float
    walls: tuple[float, float] = (-math.inf, math.inf)
    ends: list[float] = field(init=False)
    closed: list[bool] = field(init=False, default_factory=lambda: [False, False])
    anchors: list[float] = field(init=False, default_factory=list)

    def __post_init__(self) -> None:
        self.ends = list(self.reach.ends(self.deviations))

    @property
    def has_wall(self) -> bool:
        return self.positive and self.power > 0

    @property
    def _limits(self) -> tuple[float, float]:
        low = 0.0 if self.has_wall else -math.inf if self.positive else self.walls[0]
        return low, float(flatten(self.walls[1], self.power))

    def unflattened(self, y: Array | list[float] | float) -> Array:
        return unflatten(np.asarray(y, dtype=float), self.power)

    @property
    def bulk(self) -> Array:
        """A few standard deviations round where the paths go."""
        reach = self.reach
        return self.unflattened([reach.lowest - 3 * reach.deviation, reach.highest + 2.5 * reach.deviation])

    def cover(self, x: Array) -> None:
        flat, margin = flatten(x, self.power), 0.5 * self.reach.deviation
        wanted = min(self.ends[0], np.nanmin(flat) - margin), max(self.ends[1], np.nanmax(flat) + margin)
        self.ends = np.where(self.closed, self.ends, wanted).tolist()

    def covers(self, x: float) -> bool:
        left, right = self.unflattened(self.ends)
        return bool(left < x < right)

    def anchor(self, x: float) -> bool:
        """Asks for a node on `x`, and says whether there is room for one more."""
        if x not in self.anchors and len(self.anchors) < _MOST_ANCHORS:
            self.anchors.append(x)
        return x in self.anchors

    def close(self, side: int, x: float) -> None:
        """Ends the axis at `x`, on the lower side (0) or the upper (1)."""
        if not self.closed[side] and self.anchor(x):
            self.ends[side], self.closed[side] = float(flatten(x, self.power)), True

    def add_barrier(self, barrier: Barrier, edge: Callable[[Barrier], float | None]) -> None:
        """`edge` gives the place at which a side of the barrier ends the axis, if it does."""
        margin = 0.5 * self.deviations
        for side in (side for side in barrier.sides if side.level > 0 or self.power > 0):
            level = float(flatten(side.level, self.power))
            self.ends = [
                min(self.ends[0], level - margin * self.reach.below) if not self.closed[0] else self.ends[0],
                max(self.ends[1], level + margin * self.reach.above),
            ]
            if (place := edge(side)) is None:
                self.anchor(side.level)
            else:
                self.close(int(side.up), place)

    def add_walls(self, stop_short: bool) -> None:
        """Runs the axis up to each wall that paths come near."""
        for side, limit in enumerate(self._limits):
            near = abs(limit - self.reach.start) < 2 * abs(self.ends[side] - self.reach.start)
            if near and (side or not self.positive):
                self.close(side, self.walls[side])
        if self.has_wall and self.ends[0] < 0.5 * self.reach.start:
            self.close(0, 1e-16 * float(self.unflattened(self.ends[1])) if stop_short else 0.0)

    def fitted(self, centre: float | None, spacing: float, width: float | None, wide: bool) -> StretchedAxis:
        """Cells of `spacing` standard deviations at `centre`, or at the start. `width` stands in for a deviation.

        A `wide` axis is stretched less, which suits one with few nodes.
        """
        reach = self.reach
        spread = 1.5 * width if width else (2.5 if wide else 1.5) * reach.deviation + 0.5 * reach.travel
        cell = spacing * (width or reach.deviation)
        if centre is None:  # nothing sharp has to be carried along this axis
            centre, cell = (
                float(self.unflattened(min(max(reach.start, self.ends[0]), self.ends[1]))),
                max(cell, 0.1 * reach.travel),
            )
        ends, closed = (self.ends[0], self.ends[1]), (self.closed[0], self.closed[1])
        while (axis := fit_axis(self.power, centre, spread, cell, ends, closed, self.anchors, self._limits)).cells < 4:
            cell *= 0.7
            if cell < 1e-12 * spread:
                raise ScenarioError("method.type", "auto finds no room for a grid round this start point; use grid")
        return axis
