"""What the automatic method has decided about a problem before it starts to refine."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from engine.arrays import Array
from engine.chain.footprint import Footprint
from engine.coordinates import Chart
from engine.grids.tensor import Grid
from engine.problem import BSDE
from engine.solvers.auto.planning.knots import knots_between, respaced
from engine.solvers.auto.planning.stretch import StretchedAxis
from engine.solvers.auto.planning.switches import Switches
from engine.solvers.auto.planning.undefined import Units, with_guarded_driver
from engine.solvers.auto.refining.averaging import POINTS_PER_SWITCH, CellAverages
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
    switches: tuple[Switches, ...]
    """Along each axis."""
    in_time: Switches = field(default_factory=Switches)
    pace: tuple[float, ...] = ()
    """Times with one more step between each two, for each unit of refinement."""
    steadied: bool = False
    """Whether the equation is one of the user's own, which may need upwinding and shorter steps."""
    nonlinear: bool = False
    """Or else has states or jumps, and is stepped as if it were."""
    may_bend: bool = False
    stiff: bool = False
    fronts: bool = False
    """Whether a front may arrive from beyond where paths go."""
    idle: int = 0
    """Along how many of the axes, the last ones, nothing changes."""
    frequent_jumps: bool = False
    """Whether they are solved for in each step. Otherwise a step must not expect many."""
    lattices: tuple[int, ...] = ()
    """The axes with a node on every value that paths take."""
    guard: Units | None = None
    """Given if the driver has no value in places."""

    @cached_property
    def on_grid(self) -> BSDE:
        bsde = self.bsde if self.chart is None else self.chart.transform(self.bsde)
        return bsde if self.guard is None else with_guarded_driver(bsde, self.guard)

    def start(self, at: Array) -> Array:
        """In the grid's coordinates."""
        return at if self.chart is None else self.chart.to_grid(self.bsde.maturity, at)

    @property
    def linear(self) -> bool:
        """Whether matrix exponentials alone give the solution."""
        return self.bsde.features.keys() <= {"barrier"} and self.bsde.f.linear

    @property
    def implicit(self) -> bool:
        """Whether each step is an equation to iterate on."""
        return self.bsde.reflected or self.bsde.second_order or self.stiff

    @property
    def active(self) -> int:
        return len(self.axes) - self.idle

    def along_axes(self, refinement: Sequence[float]) -> list[float]:
        """Idle axes and lattices are never refined."""
        return [1.0 if i >= self.active or i in self.lattices else refinement[i] for i in range(len(self.axes))]

    def size(self, *refinement: float) -> int:
        """The nodes under one refinement for every axis, or one for each."""
        return math.prod(self._shape(refinement))

    def schedule(self, *refinement: float) -> GradedSchedule:
        return GradedSchedule(
            self.bsde.maturity, self.steps, self._stops, False, _time_refinement(refinement), self.pace
        )

    def work(self, *refinement: float) -> int:
        """About the points at which the equation is evaluated, times the steps."""
        shape = self._shape(refinement)
        for axis, switches in enumerate(self.switches):
            shape[axis] += POINTS_PER_SWITCH * len(switches.places)
        return len(self.bsde.parts) * math.prod(shape) * self.unit_steps * _time_refinement(refinement)

    @cached_property
    def footprint(self) -> Footprint:
        return Footprint(self.on_grid, [axis.nodes(1) for axis in self.axes])

    def bytes(self, *refinement: float) -> float:
        return self.footprint.bytes(self._shape(refinement), matrices=False)

    def jump_seconds(self, *refinement: float) -> float:
        steps = self.unit_steps * _time_refinement(refinement)
        return self.footprint.jump_seconds(self._shape(refinement), steps, self.frequent_jumps)

    def sampler(self, grid: Grid) -> CellAverages | None:
        places = [switches.places for switches in self.switches]
        return CellAverages(grid, places) if any(places) else None

    def thin_marks(self, index: int) -> tuple[float, ...]:
        """The switches of the terminal value and obstacles that lie so close together that a grid could miss both."""
        marks, axis = np.array(self.switches[index].marks), self.axes[index]
        close = np.flatnonzero(np.diff(np.interp(marks, axis.nodes(1), axis.indices(1), np.nan, np.nan)) < 0.1)
        return tuple(marks[np.union1d(close, close + 1)].tolist())

    def fitted_to_switches(self) -> "Plan":
        """With cells and steps small enough for every narrow feature."""
        axes, pace, whole = list(self.axes), self.pace, np.array([0, self.bsde.maturity])
        for index, (axis, switches) in enumerate(zip(self.axes, self.switches, strict=True)):
            if switches.narrow or (switches.marks and self.thin_marks(index)):
                places = axis.flat_nodes(4)
                axes[index] = respaced(axis, places, 4 * np.gradient(places), self.thin_marks(index), switches.narrow)
        if self.in_time.narrow:
            pace = tuple(knots_between(whole, whole, whole[[1, 1]], self.in_time.narrow).tolist())
        return replace(self, axes=tuple(axes), pace=pace)

    @property
    def unit_steps(self) -> int:
        return self.steps + len(self._stops) + len(self.pace[1:])

    @property
    def _stops(self) -> tuple[float, ...]:
        return tuple({*self.in_time.places, *self.bsde.stops})

    def _shape(self, refinement: tuple[float, ...]) -> list[int]:
        each = self.along_axes(refinement * len(self.axes) if len(refinement) == 1 else refinement)
        return [round(axis.cells * m) + 1 for axis, m in zip(self.axes, each, strict=True)]

    def widened(self, index: int, below: int, above: int) -> "Plan":
        return replace(self, axes=(*self.axes[:index], self.axes[index].widened(below, above), *self.axes[index + 1 :]))

    def moved_out(self, axes: Sequence[int], below: int = 1, above: int = 1) -> "Plan":
        """With the cut-offs of these axes about 40% further out, on either side or both."""
        wider = self
        for index in axes:
            own = self.axes[index]
            wider = wider.widened(index, below * own.cells_outwards(0), above * own.cells_outwards(1))
        return wider


def _time_refinement(refinement: tuple[float, ...]) -> int:
    return round(max(refinement[0], 2))


def deviations_for(tolerance: float, scale: float) -> float:
    """How many standard deviations out to cut the domain off at first."""
    return min(7.5, max(4.0, math.sqrt(2 * math.log(max(scale / tolerance, 10)))))
