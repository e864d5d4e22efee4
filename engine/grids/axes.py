"""One-dimensional sets of nodes: uniform, Tavella-Randall, and several of those joined end to end."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import ClassVar, Protocol

import numpy as np

from engine.arrays import Array, as_array
from engine.errors import ScenarioError
from engine.parameters import Parameter

MAX_NODES = 2_000_000

LEFT = Parameter("left", "Left end", "The lowest node.", 0.0, slider=(0, 100), required=True)
RIGHT = Parameter("right", "Right end", "The highest node.", 200.0, slider=(100, 500), required=True)
CENTRE = Parameter(
    "centre",
    "Centre",
    "The node that the others gather round; best on the strike.",
    100.0,
    slider=(50, 150),
    required=True,
)
N0 = Parameter(
    "n0",
    "Nodes each side",
    "The axis has 2·n0 + 1 nodes.",
    50,
    "integer",
    low=1,
    high=MAX_NODES // 2 - 1,
    slider=(2, 2000),
    log=True,
    required=True,
)
G1 = Parameter(
    "g1",
    "Left spread g₁",
    "Smaller packs the nodes left of the centre more tightly.",
    5.0,
    low=0,
    above=True,
    slider=(0.1, 200),
    log=True,
    required=True,
)
G2 = replace(
    G1, name="g2", label="Right spread g₂", help="The same on the right; g₁ unless set.", default=None, required=False
)
NODES = Parameter(
    "nodes",
    "Nodes",
    "How many equally spaced nodes, both ends included.",
    31,
    "integer",
    low=3,
    high=MAX_NODES,
    slider=(3, 4001),
    log=True,
    required=True,
)


class Axis(Protocol):
    @property
    def size(self) -> int:
        """How many nodes the axis has on a full grid."""

    def place(self, index: Array, cells: int) -> Array:
        """The nodes with these indices, when the axis is cut into `cells` cells."""


@dataclass(frozen=True)
class Uniform:
    left: float
    right: float
    nodes: int

    parameters: ClassVar = (LEFT, RIGHT, NODES)

    def __post_init__(self) -> None:
        _require_ordered(self.left, self.right)

    @property
    def size(self) -> int:
        return self.nodes

    def place(self, index: Array, cells: int) -> Array:
        return self.left * (1 - index / cells) + self.right * (index / cells)


@dataclass(frozen=True)
class TavellaRandall:
    left: float
    centre: float
    right: float
    n0: int
    g1: float
    g2: float | None = None

    parameters: ClassVar = (LEFT, CENTRE, RIGHT, N0, G1, G2)

    def __post_init__(self) -> None:
        _require_ordered(self.left, self.right)
        if not self.left < self.centre < self.right:
            raise ScenarioError(
                "centre", f"must lie strictly between left {self.left:g} and right {self.right:g}, not {self.centre:g}"
            )

    @property
    def size(self) -> int:
        return 2 * self.n0 + 1

    def place(self, index: Array, cells: int) -> Array:
        side = 2 * index - cells
        g1, g2 = self.g1, self.g2 or self.g1
        reach = np.where(
            side < 0, math.asinh((self.centre - self.left) / g1), math.asinh((self.right - self.centre) / g2)
        )
        # NumPy's sinh rounds differently on different processors, and a fixed Arnoldi basis magnifies the last bit.
        sinh = np.fromiter(map(math.sinh, (reach * side / cells).tolist()), float, len(side))
        nodes = self.centre + np.where(side < 0, g1, g2) * sinh
        nodes[side == -cells], nodes[side == cells] = self.left, self.right
        return nodes


@dataclass(frozen=True)
class Joined:
    parts: tuple[Axis, ...]

    def __post_init__(self) -> None:
        for index, (before, after) in enumerate(pairwise(self.parts), start=1):
            end, start = ends(before)[1], ends(after)[0]
            if end != start:
                raise ScenarioError(
                    f"parts[{index}].left", f"must be {end:g}, where the part before ends, not {start:g}"
                )

    @property
    def size(self) -> int:
        return sum(part.size - 1 for part in self.parts) + 1

    def place(self, index: Array, cells: int) -> Array:
        joints = cells * np.cumsum([0] + [part.size - 1 for part in self.parts])
        along = index * (self.size - 1)  # whole numbers, so that a joint is met exactly
        nodes = np.empty(len(index))
        for part, (start, end) in zip(self.parts, pairwise(joints), strict=True):
            inside = (along >= start) & (along <= end)
            nodes[inside] = part.place(along[inside] - start, end - start)
        return nodes


@dataclass(frozen=True)
class Listed:
    """Nodes given one by one, and joined by straight lines where a sparse grid needs others."""

    nodes: Array

    @property
    def size(self) -> int:
        return len(self.nodes)

    def place(self, index: Array, cells: int) -> Array:
        return np.interp(index * (self.size - 1) / cells, np.arange(self.size), self.nodes)


@dataclass(frozen=True)
class Snapped:
    """An axis whose nearest inner node is moved onto `point`, as a barrier needs."""

    axis: Axis
    point: float

    @property
    def size(self) -> int:
        return self.axis.size

    def place(self, index: Array, cells: int) -> Array:
        nodes = self.axis.place(index, cells)
        if len(nodes) > 2 and nodes[0] < self.point < nodes[-1]:
            nodes[1 + np.argmin(np.abs(nodes[1:-1] - self.point))] = self.point
        return nodes


def nodes_of(axis: Axis, size: int | None = None) -> Array:
    """The axis's own nodes, or `size` nodes placed the same way."""
    cells = (size or axis.size) - 1
    return axis.place(np.arange(cells + 1), cells)


def ends(axis: Axis) -> tuple[float, float]:
    left, right = nodes_of(axis, 2)
    return float(left), float(right)


def tavella_randall(left: float, centre: float, right: float, n0: int, g1: float, g2: float | None = None) -> Array:
    """The 2·n0 + 1 nodes from `left` to `right` that gather round `centre`, the more so the smaller g is.

    `g1` shapes the left half and `g2`, by default the same, the right half.
    """
    given = (left, centre, right, n0, g1, g1 if g2 is None else g2)
    values = [field.read(value, field.name) for field, value in zip(TavellaRandall.parameters, given, strict=True)]
    return nodes_of(TavellaRandall(*values))


def checked_nodes(axes: Sequence[object] | Array, field: str = "axes") -> tuple[Array, ...]:
    """One increasing array of nodes for each axis. A single array stands for a one-dimensional grid."""
    if not isinstance(axes, Sequence | np.ndarray) or len(axes) == 0:
        raise ScenarioError(field, "must be a list with an array of nodes for each dimension")
    arrays = tuple(as_array(nodes, field) for nodes in ([axes] if np.ndim(axes[0]) == 0 else axes))  # type: ignore[arg-type]
    for index, nodes in enumerate(arrays):
        if nodes.ndim != 1 or len(nodes) < 3 or not np.isfinite(nodes).all() or (np.diff(nodes) <= 0).any():
            raise ScenarioError(f"{field}[{index}]", "must be three or more finite nodes, each above the one before")
    return arrays


def require_node_limit(count: int, field: str) -> None:
    if count > MAX_NODES:
        raise ScenarioError(field, f"the grid would have {count:,} nodes; the limit is {MAX_NODES:,}")


def _require_ordered(left: float, right: float) -> None:
    if not left < right:
        raise ScenarioError("right", f"must be above left {left:g}, not {right:g}")
