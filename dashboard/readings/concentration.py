"""What gathering an axis's nodes buys in error and costs in stiffness. This runs in a job."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from engine.api.numerics import (
    Array,
    Axis,
    Grid,
    GridSystem,
    Snapped,
    Stepping,
    TavellaRandall,
    Uniform,
    nodes_of,
    solve_full,
)
from engine.api.running import Progress, portion
from engine.api.scenarios import Setup

_PAPER_SPREADS = (50.0, 5.0, 0.5)  # on an axis 200 long
_STUDIED_SPREADS = (0.15, 0.5, 1.5, 5.0, 15.0, 50.0, 150.0)
_STEPPING = Stepping(steps=5)
_MOST_NODES = {1: (4001, 0), 2: (201, 7), 3: (65, 5)}  # by dimension: along the axis studied, and along each other


@dataclass(frozen=True)
class Trial:
    spread: float | None
    """Infinite for a uniform axis, and None for the sidebar's own."""
    error: float
    rate: float
    """The chain's fastest jump rate."""


@dataclass(frozen=True, eq=False)
class Family:
    """Axes with the same ends and the same number of nodes, gathered more or less round one centre."""

    left: float
    centre: float
    right: float

    @classmethod
    def of(cls, nodes: Array, centres: list[float]) -> "Family":
        left, right = float(nodes[0]), float(nodes[-1])
        return cls(left, next((x for x in centres if left < x < right), (left + right) / 2), right)

    def spreads(self, usual: tuple[float, ...] = _PAPER_SPREADS) -> list[float]:
        """The usual values of g, moved by a power of ten to suit this axis's length."""
        scale = 10.0 ** round(math.log10((self.right - self.left) / 200))
        return [spread * scale for spread in usual]

    def axis(self, spread: float) -> Axis:
        if math.isinf(spread):
            return Uniform(self.left, self.right, 3)
        return TavellaRandall(self.left, self.centre, self.right, 1, spread)


@dataclass(frozen=True, eq=False)
class Concentration:
    """Only one axis changes. The domain, the steps and the other axes stay, so that their errors cancel."""

    setup: Setup
    index: int
    family: Family

    @property
    def shape(self) -> list[int]:
        along, others = _MOST_NODES.get(len(self.setup.axes), (33, 3))
        sizes = [min(len(nodes), along if i == self.index else others) for i, nodes in enumerate(self.setup.axes)]
        sizes[self.index] |= 1  # a centre needs a node of its own
        return sizes

    @property
    def seconds(self) -> float:
        return 0.3 + 2e-4 * math.prod(self.shape) * len(self.shape) ** 2

    def trials(self, progress: Progress | None = None) -> Iterator[Trial]:
        own, size = self.setup.axis_maps[self.index], self.shape[self.index]
        limit = self._limit(portion(progress, 0, 0.4))
        spreads = [None, math.inf, *self.family.spreads(_STUDIED_SPREADS)]
        for done, spread in enumerate(spreads):
            axes = self._axes(own if spread is None else self._like_own(self.family.axis(spread)), size)
            part = portion(progress, 0.4 + 0.6 * done / len(spreads), 0.4 + 0.6 * (done + 1) / len(spreads))
            error = math.nan if math.isnan(limit) else abs(self._start_value(axes, part) - limit)
            yield Trial(spread, error, self._fastest_rate(axes))

    def _limit(self, progress: Progress | None) -> float:
        """Y₀ with no error from this axis. NaN as soon as a solve is unstable, since those are slow."""
        balanced, values = self._like_own(self.family.axis(self.family.spreads()[1] * 3)), []
        for factor, start, end in ((2, 0, 0.35), (4, 0.35, 1)):
            axes = self._axes(balanced, factor * (self.shape[self.index] - 1) + 1)
            values.append(self._start_value(axes, portion(progress, start, end)))
            if math.isnan(values[-1]):
                return math.nan
        return values[1] + (values[1] - values[0]) / 3

    def _like_own(self, axis: Axis) -> Axis:
        own = self.setup.axis_maps[self.index]
        return Snapped(axis, own.point) if isinstance(own, Snapped) else axis

    def _axes(self, axis: Axis, size: int) -> tuple[Array, ...]:
        maps, sizes = list(self.setup.axis_maps), self.shape
        maps[self.index], sizes[self.index] = axis, size
        return tuple(nodes_of(one, count) for one, count in zip(maps, sizes, strict=True))

    def _start_value(self, axes: tuple[Array, ...], progress: Progress | None) -> float:
        setup = self.setup
        solution = solve_full(
            setup.bsde, axes, setup.method["boundary"], _STEPPING, chart=setup.chart, slices=2, progress=progress
        )
        return float(solution.y(0.0, setup.at)) if solution.stable else math.nan

    def _fastest_rate(self, axes: tuple[Array, ...]) -> float:
        setup = self.setup
        bsde = setup.chart.transform(setup.bsde) if setup.chart else setup.bsde
        return float(np.abs(GridSystem(bsde, Grid(axes), setup.method["boundary"]).Q.diagonal()).max())
