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
        """Whether matrix exponentials alone give the solution."""
        return self.bsde.obstacle is None and isinstance(self.bsde.driver, Hedging) and self.bsde.driver.linear

    def size(self, *refinement: float) -> int:
        """The nodes under one refinement for every axis, or one for each."""
        each = refinement * len(self.axes) if len(refinement) == 1 else refinement
        return math.prod(round(axis.cells * m) + 1 for axis, m in zip(self.axes, each, strict=True))

    def step_count(self, *refinement: float) -> int:
        return round(self.steps * max(refinement[0], 2))

    def work(self, *refinement: float) -> int:
        return self.size(*refinement) * self.step_count(*refinement)

    def widened(self, index: int, below: int, above: int) -> "Plan":
        return replace(self, axes=(*self.axes[:index], self.axes[index].widened(below, above), *self.axes[index + 1 :]))


def deviations_for(tolerance: float, scale: float) -> float:
    """How many standard deviations out to cut the domain off at first."""
    return min(7.5, max(4.0, math.sqrt(2 * math.log(max(scale / tolerance, 10)))))
