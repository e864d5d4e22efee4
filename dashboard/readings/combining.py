"""What the Sparse grid tab computes: each component on a plane, and the cost and error of each level."""

import math
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from engine.api.numerics import (
    Array,
    Levels,
    SparseSolution,
    Stepping,
    combination,
    nodes_of,
    size_of,
    solve_combination,
)
from engine.api.running import Progress, portion, report
from engine.api.scenarios import Setup, build, edit, estimated_seconds
from engine.api.studies import varied
from engine.api.text import ScenarioError

_LONGEST_FULL_SECONDS = 1.5
_MOST_LEVELS = 6
FINEST_IN_UNION = 9


def counterpart(setup: Setup) -> Setup:
    """The same problem on a sparse grid, along the scenario's own axes if it has any."""
    return setup if setup.method["type"] == "sparse" else build({}, edit(setup.scenario, ("method", "type"), "sparse"))


def lowest_levels(setup: Setup) -> Levels:
    return tuple(map(min, zip(*setup.components, strict=True)))


def summing_order(setup: Setup) -> list[Levels]:
    """Each grid is followed by the coarser one that cancels most of it, so that partial sums stay small."""
    return sorted(setup.components, key=lambda levels: (levels[:-1], -levels[-1]))


def nodes_at(setup: Setup, axis: int, level: int) -> Array:
    return nodes_of(setup.axis_maps[axis], 2**level + 1)


def crossings(setup: Setup, plane: tuple[int, int], levels: Levels, finest: int) -> Array:
    """One component's nodes as seen on a plane, up to the level `finest`."""
    x, y = np.meshgrid(*(nodes_at(setup, axis, min(levels[axis], finest)) for axis in plane))
    return np.column_stack([x.ravel(), y.ravel()])


def union_of_nodes(setup: Setup, plane: tuple[int, int]) -> Array:
    shadows = {tuple(min(levels[axis], FINEST_IN_UNION) for axis in plane): levels for levels in setup.components}
    points = np.vstack([crossings(setup, plane, one, FINEST_IN_UNION) for one in shadows.values()])
    return np.unique(points.view(complex)).view(float).reshape(-1, 2)  # many times quicker than sorting rows


@dataclass(frozen=True, eq=False)
class Terms:
    """The components at time 0, in the order of summing."""

    x: Array
    y: Array
    planes: Array
    coefficients: Array
    starts: Array
    """Each one's Y₀."""
    seconds: list[float]

    @property
    def sums(self) -> Array:
        """Y₀ after each."""
        with np.errstate(all="ignore"):
            return np.cumsum(self.coefficients * self.starts)


def terms(
    setup: Setup, solution: SparseSolution, plane: tuple[int, int], point: Sequence[float], progress: Progress
) -> Terms:
    """`plane` and `point` are in the grid's coordinates."""
    by_levels = {component.levels: component for component in solution.components}
    components = [by_levels[levels] for levels in summing_order(setup)]
    count = 65 if len(point) == 2 else 25
    x, y = (np.linspace(setup.axes[axis][0], setup.axes[axis][-1], count) for axis in plane)
    points = np.tile(np.asarray(point, dtype=float), (count, count, 1))
    points[..., plane[0]], points[..., plane[1]] = x[:, None], y[None, :]
    points = points.reshape(-1, len(point))
    points = np.vstack([points if setup.chart is None else setup.chart.to_model(0.0, points), setup.at])
    values = np.empty((len(components), len(points)))
    for index, component in enumerate(components):
        report(progress, index / len(components))
        values[index] = component.solution.y(0.0, points, outside="nan")
    coefficients = np.array([component.coefficient for component in components])
    seconds = [component.seconds for component in components]
    return Terms(x, y, values[:, :-1].reshape(-1, count, count), coefficients, values[:, -1], seconds)


@dataclass(frozen=True)
class Rung:
    full: bool
    level: int
    seconds: float
    """Added up over the grids, as on one core."""
    error: float


@dataclass(frozen=True, eq=False)
class Ladder:
    """The levels up to the scenario's, each as a sparse grid and as the full grid that is as fine along every axis."""

    setup: Setup

    @cached_property
    def levels(self) -> range:
        top = self.setup.method["level"]
        return range(max(sum(lowest_levels(self.setup)), top - _MOST_LEVELS + 1), top + 1)

    @cached_property
    def reference(self) -> Setup:
        """Its ends and time steps are the same, so the errors measured from it are those of the nodes alone."""
        return varied(self.setup, level=self.levels[-1] + (2 if len(self.setup.at) == 2 else 1))

    @property
    def seconds(self) -> float:
        fresh = (estimated_seconds(self.setup) + 1.5 * estimated_seconds(self.reference)) if self.measurable else 0.0
        return fresh + sum(map(self._full_seconds, self._affordable))

    @property
    def measurable(self) -> bool:
        """False where a finer level is past the limit on nodes."""
        try:
            return bool(self.reference)
        except ScenarioError:
            return False

    def grids(self, level: int, full: bool) -> dict[Levels, int]:
        sparse = combination(len(self.setup.at), level, self.setup.method["min_levels"])
        return {tuple(map(max, zip(*sparse, strict=True))): 1} if full else sparse

    def nodes(self, level: int, full: bool) -> int:
        return sum(map(size_of, self.grids(level, full)))

    def rungs(self, solved: SparseSolution, executor: Executor | None, progress: Progress | None) -> Iterator[Rung]:
        """No grid is solved twice, and those of `solved` not at all."""
        setup, known = self.setup, solved
        runs = [(self.reference.method["level"], False), *((level, False) for level in self.levels)]
        runs += [(level, True) for level in self._affordable]
        shares = [0.0, *np.linspace(0.6, 1.0, len(runs))]
        for index, (level, full) in enumerate(runs):
            solution = solve_combination(
                setup.bsde,
                setup.axis_maps,
                self.grids(level, full),
                setup.method["boundary"],
                Stepping.of(setup.method),
                chart=setup.chart,
                slices=len(solved.times),
                executor=executor,
                reuse=known,
                progress=portion(progress, shares[index], shares[index + 1]),
            )
            known = replace(known, components=(*known.components, *(c for c in solution.components if not c.reused)))
            value = float(solution.y(0.0, setup.at)) if solution.stable else math.nan
            if index == 0:
                truth = value
            else:
                yield Rung(full, level, sum(c.seconds for c in solution.components), abs(value - truth))

    @cached_property
    def _affordable(self) -> list[int]:
        longest = max(_LONGEST_FULL_SECONDS, estimated_seconds(self.setup))
        return [level for level in self.levels if self._full_seconds(level) <= longest]

    def _full_seconds(self, level: int) -> float:
        (levels,) = self.grids(level, full=True)
        try:
            return estimated_seconds(varied(self.setup, level=sum(levels), min_levels=list(levels)))
        except ScenarioError:  # past the limit on nodes
            return math.inf
