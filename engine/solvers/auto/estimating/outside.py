"""What lies outside a grid, weighed by how much of the law gets there. A grid takes all of it to run on straight."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np

from engine.arrays import Array
from engine.solvers.auto.estimating.law import Law
from engine.solvers.auto.planning.plan import Plan
from engine.solvers.auto.planning.stretch import flatten, unflatten
from engine.solvers.auto.planning.switches import zeros_along
from engine.solvers.auto.planning.task import Task
from engine.solvers.auto.planning.undefined import undefined

_DISTANCES = np.geomspace(1, 1e9, 400)  # as multiples of that from the start to the edge
_NEAR, _MARGIN = 4, 10  # of those samples: just outside, and how far past a change a grid must go
_STREAM = {1: 1e-3, 2: 3e-3}  # so much mass at a cut-off moves it, whatever lies beyond
_FARTHEST = 1e12  # times the size of a coordinate
_MOST_POINTS = 5000


class Wanted(NamedTuple):
    ends: Array
    """The low and the high end of each axis, on its flattened scale."""
    risk: float
    """What Y₀ may owe to all that lies between the grid and those."""


class Outside:
    """For the law on `plan`, an extension of `planned`, along these `axes`. Up to `harmless` in Y₀ is let be."""

    def __init__(self, task: Task, planned: Plan, plan: Plan, law: Law, axes: Sequence[int], harmless: float) -> None:
        self._task, self._plan, self._law, self._axes, self._harmless = task, plan, law, axes, harmless
        self._planned = planned
        self._start, self._powers = plan.start(task.at), [axis.power for axis in plan.axes]
        self._box = np.array([nodes[[0, -1]] for nodes in law.grid.axes])
        self._escaped = np.array([[np.sum(law.escaped[i, end]) for end in (0, 1)] for i in range(len(self._box))])
        for points, masses in law.leaps:
            self._escaped += np.transpose([masses @ (points < self._box[:, 0]), masses @ (points > self._box[:, 1])])
        self._open = ~np.array([axis.closed for axis in plan.axes]) & np.isin(range(len(self._box)), axes)[:, None]

    @property
    def stream(self) -> float:
        """The most mass that leaves by any one cut-off."""
        return float(self._escaped.max(initial=0, where=self._open))

    def strays(self) -> tuple[Array, float]:
        """Points that matter and that no wider grid would show, with what Y₀ may owe to them.

        They lie past a wall, below a logarithmic axis, or in a feature too thin for the cells outside the plan.
        """
        groups = [*self._past_walls(), *self._in_thin_features()]
        closed = np.array([axis.closed for axis in self._plan.axes])
        limits = np.array([unflatten(np.array(axis.limits), axis.power) for axis in self._plan.axes])
        for points, masses in self._law.leaps:
            low, high = points < self._box[:, 0], points > self._box[:, 1]
            barred = low & (closed[:, 0] | (points <= limits[:, 0])) | high & (closed[:, 1] | (points >= limits[:, 1]))
            rows = barred.any(axis=1) & (masses > 0)
            groups.append((points[rows], masses[rows] * self._task.scale))
        return self._weighty(groups)

    def undefined_risk(self) -> float:
        """From the regions in which a guarded driver is left out, because it has no value there."""
        task, law = self._task, self._law
        if not task.guarded or self._plan.chart is not None:
            return 0.0
        looks, x = range(0, len(law.times), max(len(law.times) // 6, 1)), task.units.nudged(law.grid.points, 1e-6)
        return task.scale * max(
            float(law.masses[look][part.start] @ undefined(part, law.times[look] * (1 - 1e-9), x, task.units))
            for part, look in product(task.bsde.parts, looks)
        )

    def wanted(self, regardless: bool) -> Wanted:
        """How far a grid must reach to show what the outside does to Y₀; if so asked, `regardless` of the law."""
        start, box = self._flat(self._start), self._flat(self._box.T).T
        streams = self._open & (self._escaped > _STREAM.get(len(start), 0.02))
        factors, risk = np.where(streams, np.where(self._escaped > 0.1, 6.0, 2.5), 1.0), 0.0
        spans = np.maximum(np.abs(box - start[:, None]), 0.2 * np.ptp(box, axis=1)[:, None])
        for count in range(1, 4):  # a corner is looked at only if nothing nearer the axes has turned up
            for axes, ends in self._rays(count) if not risk else ():
                ray = np.zeros(len(start))
                ray[axes] = np.where(ends, 1, -1) * spans[axes, ends]
                distance, own = self._change_along(start, ray, float(self._escaped[axes, ends].min()), regardless)
                factors[axes, ends], risk = np.maximum(factors[axes, ends], distance), risk + own
        wanted = np.where(factors > 1, start[:, None] + [-1, 1] * factors * spans, box)
        leaps = [(points, masses * self._bend(points)) for points, masses in map(_heaviest, self._law.leaps)]
        points, own = self._weighty(leaps)
        if len(points):
            far = start + 1.3 * (np.nan_to_num(self._flat(points), nan=0, neginf=0) - start)
            wanted = np.column_stack([np.minimum(wanted[:, 0], far.min(0)), np.maximum(wanted[:, 1], far.max(0))])
        return Wanted(np.where(self._open, wanted, box), risk + own)

    def _rays(self, count: int) -> Iterator[tuple[Array, Array]]:
        """The axes and their ends, for each way out that passes `count` cut-offs at once."""
        for way in map(np.array, product((-1, 0, 1), repeat=len(self._box)) if count <= len(self._axes) else ()):
            axes = np.flatnonzero(way)
            if len(axes) == count and self._open[axes, ends := (way[axes] > 0).astype(int)].all():
                yield axes, ends

    def _change_along(self, start: Array, ray: Array, mass: float, regardless: bool) -> tuple[float, float]:
        """How far out a grid must go to take in the first place where something new begins, and the risk from it."""
        flat = start + _DISTANCES[:, None] * ray
        limits = np.array([axis.limits for axis in self._plan.axes])
        points = np.transpose([*map(unflatten, flat.T, self._powers)])
        x = points if self._plan.chart is None else self._plan.chart.to_model(0.0, points)
        usable = ((flat > limits[:, 0]) & (flat < limits[:, 1]) | (ray == 0)).all(axis=1)
        usable &= (np.abs(x) < _FARTHEST * (np.abs(self._task.at) + self._task.lengths)).all(axis=1)
        points = points[: np.append(usable, False).argmin()]
        if len(points) <= _NEAR:
            return 1.0, 0.0
        bend = np.maximum.accumulate(self._bend(points))
        begins = self._switching(points)
        begins += np.flatnonzero((bend > self._harmless) & (bend[_NEAR] <= self._harmless))[:1].tolist()
        # A smooth step that dwarfs all that the planned grid has seen, and then levels off.
        data = self._data(np.vstack([self._start, points]))
        rise = np.maximum.accumulate(np.abs(data[:, 1:] - data[:, :1]).max(axis=0))
        for first in np.flatnonzero(((rise > 10 * self._seen) & (bend > self._harmless))[: -4 * _MARGIN])[:1]:
            begins += [int(first)] * bool(rise[first + 4 * _MARGIN] < 2.5 * rise[first + _MARGIN])
        for first in sorted(begins):
            last = min(first + _MARGIN, len(points) - 1)
            size = max(float(bend[last]), self._task.scale)
            if mass * size > self._harmless or regardless:
                unseen = bend[last] * (self._seen <= self._harmless)
                return float(_DISTANCES[last]), max(mass * self._task.scale, unseen, 1e-300)
        return 1.0, 0.0

    @cached_property
    def _seen(self) -> float:
        """How much what is paid varies on the planned grid."""
        points, (low, high) = self._law.grid.points, np.array([own.nodes(1)[[0, -1]] for own in self._planned.axes]).T
        return float(np.ptp(self._data(points.clip(low, high)), axis=1).max())

    def _switching(self, points: Array) -> list[int]:
        """After which of these points any formula first switches."""
        task, chart, found = self._task, self._plan.chart, []
        for switch in task.switches:
            for t in task.times if "t" in switch.uses else task.times[:1]:
                x = points if chart is None else chart.to_model(task.bsde.maturity - t, points)
                found += np.flatnonzero(np.diff(switch.at(t, x) > 0))[:1].tolist()
        return found

    def _past_walls(self) -> Iterator[tuple[Array, Array]]:
        """Just past each end that should hold; or on a wall that an open end stops short of, to have that tested."""
        grid, task = self._law.grid, self._task
        for axis, end in product(self._axes, (0, 1)):
            own, masses = self._plan.axes[axis], self._law.escaped[axis, end].ravel()
            points = np.column_stack([grid.lines(axis, values)[:, -end].ravel() for values in grid.points.T])
            if own.closed[end]:
                points[:, axis] += (2 * end - 1) * 0.1 * task.lengths[axis]
            elif own.power == end == 0:
                points[:, axis] = 0
                masses = self._law.sunk[axis].ravel() * np.isfinite(self._plan.on_grid.terminal_at(points))
            elif np.isfinite(own.limits[end]) and masses.sum() > _STREAM[1]:
                points[:, axis] = unflatten(own.limits[end], own.power)
            else:
                continue
            yield points, masses * task.scale

    def _in_thin_features(self) -> Iterator[tuple[Array, Array]]:
        grid = self._law.grid
        for axis, end in product(self._axes if self._plan.chart is None and self._task.switches else (), (0, 1)):
            own, way = self._planned.axes[axis], 2 * end - 1
            flat = own.flat_nodes(1)[-end] + way * (_DISTANCES[:150] - 1) * np.ptp(own.flat_nodes(1))
            samples = np.unique(unflatten(flat if own.power else flat.clip(-100, 100), own.power))
            places = np.array([] if own.closed[end] else zeros_along(self._task, axis, samples))
            widths, middles = np.diff(places), (places[1:] + places[:-1]) / 2
            shares = widths / np.abs(middles - self._start[axis])
            for width, middle in zip(widths[shares < 0.1][:50], middles[shares < 0.1], strict=False):
                points = np.tile(self._start, (2, 1))
                points[:, axis] = middle, middle + 2 * width
                beyond = way * (grid.points[:, axis] - middle) > 0
                mass = self._escaped[axis, end] + max(masses[:, beyond].sum() for masses in self._law.masses)
                height = max(np.abs(np.diff(self._data(points))).max(), self._task.scale)
                yield points[:1], np.array([mass * height * min(width / self._task.lengths[axis], 1)])

    def _weighty(self, groups: Sequence[tuple[Array, Array]]) -> tuple[Array, float]:
        """The points whose risks add up to more than is harmless, and that sum."""
        points = np.vstack([np.empty((0, len(self._box))), *(own for own, _ in groups)])
        risks = np.concatenate([[], *(own for _, own in groups)])
        order = risks.argsort()
        kept = order[np.cumsum(risks[order]) > self._harmless]
        return points[kept], float(risks[kept].sum())

    def _bend(self, points: Array) -> Array:
        """How far what is paid at these points is from running on straight, or level, past the grid's edge."""
        if not len(points):
            return np.empty(0)
        edge = points.clip(*self._box.T)
        cells = np.array([np.diff(nodes)[[0, -1]] for nodes in self._law.grid.axes])
        step = (np.where(points < edge, cells[:, 0], cells[:, 1]) / np.abs(points - edge)).min(axis=1).clip(max=1e9)
        far, near, inner = np.split(self._data(np.vstack([points, edge, edge - step[:, None] * (points - edge)])), 3, 1)
        bend = np.minimum(np.abs(far - near), np.abs(far - near - (near - inner) / step))
        return np.asarray(np.nan_to_num(bend - 1e-9 * (np.abs(far) + np.abs(near)), posinf=0).max(axis=0).clip(min=0))

    def _data(self, points: Array) -> Array:
        """A row for each thing that pays: the terminal value, the driver by itself and the obstacles."""
        rows, nothing = [np.zeros(len(points))], np.zeros_like(points)
        for part, t in product(self._plan.on_grid.parts, self._task.times):
            with suppress(ValueError, ArithmeticError, LookupError):  # a caller's function may read a table that ends
                rows += [part.terminal_at(points)] if t == self._task.times[0] else []
                driver = part.gradient_driver(points, part.diffusion_at(t, points))
                rows += [self._task.horizon * driver(t, nothing[:, 0], nothing)]
                rows += [part.obstacle_at(t, points), part.lower_at(t, points), part.upper_at(t, points)]
        return np.nan_to_num(np.array(rows), posinf=0, neginf=0)

    def _flat(self, points: Array) -> Array:
        return np.stack([flatten(points[..., axis], power) for axis, power in enumerate(self._powers)], axis=-1)


def _heaviest(leaps: tuple[Array, Array]) -> tuple[Array, Array]:
    """An even sample of the landings that any mass takes, which stands for them all."""
    rows = np.flatnonzero(leaps[1] > 1e-20)
    every = math.ceil(len(rows) / _MOST_POINTS) or 1
    return leaps[0][rows[::every]], every * leaps[1][rows[::every]]
