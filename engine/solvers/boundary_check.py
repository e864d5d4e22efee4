"""Finds out whether a hand-set grid's boundary is spoiling the answer."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from engine.advice import Advised, off_by
from engine.arrays import Array
from engine.coordinates import Chart
from engine.errors import ScenarioError
from engine.grids.axes import Axis, nodes_of
from engine.grids.differences import NATURAL
from engine.grids.tensor import Grid
from engine.solvers.auto.planning.task import Task
from engine.solvers.blas import single_threaded
from engine.solvers.marching import march, stepper_for
from engine.solvers.schedule import Schedule
from engine.solvers.solution import Solution

_CELLS = {1: (64,), 2: (32, 12), 3: (32, 8), 4: (32, 4)}
_ADDED = {1: 8, 2: 5, 3: 3, 4: 2}
FIRST_STEPS = 3
"""The copies take multiples of this."""
_STEPS = 2 * FIRST_STEPS
_LARGEST = 200_000
_NOTICEABLE = 5e-4  # as a share of the answer


@dataclass(frozen=True, eq=False)
class Copies:
    """A hand-set grid with other numbers of nodes, solved by the cheapest stepper, which is of second order."""

    task: Task
    axes: Sequence[Axis]
    boundary: str
    chart: Chart | None
    _prices: dict[tuple[int, ...], float] = field(default_factory=dict)

    def price(self, sizes: Sequence[int], steps: int) -> float:
        if (key := (*sizes, steps)) not in self._prices:
            nodes = [nodes_of(axis, size) for axis, size in zip(self.axes, sizes, strict=True)]
            self._prices[key] = _price(self.task, nodes, self.boundary, self.chart, steps)
        return self._prices[key]


def boundary_effect(copies: Copies) -> float | None:
    """About how much Y₀ would rise if the edges were far away, or None if that cannot be worked out.

    A coarse copy of the grid is solved as it is and with nodes added outside. The inner nodes are the same, so
    the coarseness nearly cancels.
    """
    task, axes, chart, dimension = copies.task, copies.axes, copies.chart, len(copies.axes)
    cells, added = _CELLS.get(dimension, (8, 2)), _ADDED.get(dimension, 1)
    coarse = [nodes_of(axis, min(axis.size, 1 + cells[0 if index == 0 else -1])) for index, axis in enumerate(axes)]
    floors = [
        0.0 if coordinate.positive and nodes[0] >= 0 and not (chart and 0 < index < task.assets) else -np.inf
        for index, (coordinate, nodes) in enumerate(zip(task.coordinates, coarse, strict=True))
    ]
    # Typed formulas may be undefined further out; then only the upper ends, or only the kind of boundary, change.
    for lowest, count in ((floors, added), ([nodes[0] for nodes in coarse], added), (floors, 0)):
        wide = [_widened(nodes, floor, count) for nodes, floor in zip(coarse, lowest, strict=True)]
        if Grid(wide).size > _LARGEST:
            return None
        try:
            effect = _price(task, wide, NATURAL, chart, _STEPS) - copies.price([len(nodes) for nodes in coarse], _STEPS)
        except ScenarioError:
            continue
        if np.isfinite(effect):
            return effect
    return None


def boundary_warning(copies: Copies, y: float) -> str | None:
    effect, boundary = boundary_effect(copies), copies.boundary
    if effect is None:
        return "The boundary's effect on the answer could not be checked on this grid."
    if abs(effect) <= max(_NOTICEABLE * abs(y), 1e-6 * copies.task.scale):
        return None
    spoiling = f"The {boundary} boundary is spoiling the answer: Y₀ is {off_by(-effect)}."
    if boundary == "frozen":
        remedy = "Use the linear boundary, widen the axes, or use the automatic method."
        return Advised(f"{spoiling} {remedy}", "linear-boundary", "widen")
    return Advised(f"{spoiling} Widen the axes, or use the automatic method.", "widen")


def _widened(nodes: Array, floor: float, count: int) -> Array:
    """`count` more nodes at each end, with growing gaps that reach about the axis's own length, or `floor`."""
    if count == 0:
        return nodes
    span = nodes[-1] - nodes[0]

    def offsets(gap: float, room: float) -> Array:
        reach = min(span, room)
        steps = min(count, max(1, round(reach / gap)))
        gaps = np.geomspace(1, max(1.0, 2 * reach / (gap * steps)), steps)
        return reach * np.cumsum(gaps) / gaps.sum()

    below = nodes[0] - offsets(nodes[1] - nodes[0], nodes[0] - floor)[::-1] if nodes[0] > floor else []
    return np.concatenate([np.maximum(below, floor), nodes, nodes[-1] + offsets(nodes[-1] - nodes[-2], np.inf)])


def _price(task: Task, axes: Sequence[Array], boundary: str, chart: Chart | None, steps: int) -> float:
    bsde, grid = task.given, Grid(axes)
    schedule = Schedule(bsde.maturity, FIRST_STEPS, switches=tuple(bsde.switches), cuts=steps // FIRST_STEPS)
    with single_threaded():
        on_grid = bsde if chart is None else chart.transform(bsde)
        marched = march(on_grid, grid, boundary, stepper_for(bsde), schedule, 2, watched=False)
    solution = Solution(bsde, marched.surface, marched.knocked_in, grid.axes, grid.size, _chart=chart)
    return float(solution.y(0.0, task.at))
