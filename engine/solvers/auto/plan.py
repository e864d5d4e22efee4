"""What the automatic method has decided about a problem before it starts to refine."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

from engine.arrays import Array
from engine.charts import Chart
from engine.problem import BSDE, Hedging
from engine.solvers.auto.stretch import StretchedAxis


@dataclass(frozen=True, eq=False)
class Plan:
    bsde: BSDE
    """In the model's coordinates."""
    chart: Chart | None
    coordinates: str
    """The chart, in words."""
    labels: tuple[str, ...]
    axes: tuple[StretchedAxis, ...]
    smoothed: tuple[int, ...]
    """The axes along which the terminal value has kinks or jumps between nodes."""
    steps: int
    """Time steps for each unit of refinement."""
    window: Array

    @cached_property
    def on_grid(self) -> BSDE:
        return self.bsde if self.chart is None else self.chart.transform(self.bsde)

    @property
    def linear(self) -> bool:
        """Whether the solution is a single matrix exponential."""
        bsde = self.bsde
        plain = bsde.obstacle is None and not (bsde.barrier and bsde.barrier.knocks_in)
        return plain and isinstance(bsde.driver, Hedging) and bsde.driver.linear

    def size(self, refinement: int) -> int:
        return math.prod(axis.cells * refinement + 1 for axis in self.axes)

    def work(self, refinement: int) -> int:
        return self.size(refinement) * self.steps * refinement

    def widened(self, cells: int, only: int | None = None) -> "Plan":
        axes = (axis.widened(cells) if only in (None, index) else axis for index, axis in enumerate(self.axes))
        return replace(self, axes=tuple(axes))


def deviations_for(tolerance: float, scale: float) -> float:
    """How many standard deviations out to cut the domain off at first."""
    return min(7.5, max(4.0, math.sqrt(2 * math.log(max(scale / tolerance, 10)))))
