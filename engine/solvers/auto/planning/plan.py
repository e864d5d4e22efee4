"""What the automatic method has decided about a problem before it starts to refine."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

from engine.arrays import Array
from engine.coordinates import Chart
from engine.problem import BSDE
from engine.solvers.auto.planning.stretch import StretchedAxis
from engine.solvers.auto.planning.switches import NO_SWITCHES, Switches
from engine.solvers.auto.refining.averaging import POINTS_PER_SWITCH
from engine.solvers.schedule import GradedSchedule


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
    switches: Switches = NO_SWITCHES

    @cached_property
    def on_grid(self) -> BSDE:
        return self.bsde if self.chart is None else self.chart.transform(self.bsde)

    @property
    def linear(self) -> bool:
        """Whether matrix exponentials alone give the solution."""
        return self.bsde.features.keys() <= {"barrier"} and self.bsde.f.linear

    @property
    def implicit(self) -> bool:
        """Whether each step is an equation to iterate on."""
        return self.bsde.reflected or self.bsde.quasilinear

    def size(self, *refinement: float) -> int:
        """The nodes under one refinement for every axis, or one for each."""
        return math.prod(self._shape(refinement))

    def schedule(self, *refinement: float) -> GradedSchedule:
        return GradedSchedule.of(self.bsde.maturity, self.steps, _time_refinement(refinement), self._stops)

    def work(self, *refinement: float) -> int:
        """About the points at which the equation is evaluated, times the steps."""
        shape = self._shape(refinement)
        for axis, places in enumerate(self.switches.places):
            shape[axis] += POINTS_PER_SWITCH * len(places)
        return len(self.bsde.parts) * math.prod(shape) * (self.steps + len(self._stops)) * _time_refinement(refinement)

    @property
    def _stops(self) -> tuple[float, ...]:
        return tuple({*self.switches.times, *self.bsde.stops})

    def _shape(self, refinement: tuple[float, ...]) -> list[int]:
        each = refinement * len(self.axes) if len(refinement) == 1 else refinement
        return [round(axis.cells * m) + 1 for axis, m in zip(self.axes, each, strict=True)]

    def widened(self, index: int, below: int, above: int) -> "Plan":
        return replace(self, axes=(*self.axes[:index], self.axes[index].widened(below, above), *self.axes[index + 1 :]))


def _time_refinement(refinement: tuple[float, ...]) -> int:
    return round(max(refinement[0], 2))


def deviations_for(tolerance: float, scale: float) -> float:
    """How many standard deviations out to cut the domain off at first."""
    return min(7.5, max(4.0, math.sqrt(2 * math.log(max(scale / tolerance, 10)))))
