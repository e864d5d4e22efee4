"""Where an equation changes abruptly, in time or along an axis: read from its formulas, and scanned for as well.

A grid sees a function only at its nodes and steps. Several grids can all miss a narrow window, and then agree.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import product

import numpy as np

from engine.arrays import Array
from engine.problem import BSDE
from engine.scanning import SAMPLES, Scan, scan
from engine.solvers.auto.planning.knots import Narrow
from engine.solvers.auto.planning.stretch import StretchedAxis, flatten
from engine.solvers.auto.planning.task import Task
from engine.solvers.comparisons import compared_times, unexplained
from engine.solvers.schedule import SLIVER
from engine.zeros import distinct, zeros

_LINES = 4  # in each of two groups
_MOST_IN_TIME = 4000
_MOST_ON_AXIS = {1: 1000, 2: 40, 3: 4, 4: 2}  # each one adds points at which the formulas are evaluated
_CELLS_IN_BUMP = 4  # at unit refinement, as is the next
_HALF_CYCLES_IN_STEP, _HALF_CYCLES_IN_CELL = 1.5, 0.7
_COEFFICIENTS = "drift", "diffusion", "driver", "jumps"
_MOST_SIZES, _MOST_DATES, _MOST_POLES = 8, 16, 16  # that are scanned
_SAME = 1e-8  # of the range scanned


@dataclass(frozen=True)
class Switches:
    """Along one axis, or in time."""

    places: tuple[float, ...] = ()
    """Those of the drift, the diffusion, the driver and the jumps; in time, of anything."""
    marks: tuple[float, ...] = ()
    """Those of the terminal value and the obstacles."""
    narrow: tuple[Narrow, ...] = ()
    followed: bool = True
    """False if there are too many, and they have been set aside."""
    unwatched: tuple[float, ...] = ()
    """The times at which a Python function jumps that only the scan found."""
    left_out: float = 0.0
    """The share of a singular coefficient's integral that lies closer to its pole than any step can go."""


def switches_in_time(task: Task) -> Switches:
    bsde, maturity = task.bsde, task.bsde.maturity
    known = set(bsde.switches)
    if task.payoff is not None or not _may_read(task, "t"):
        return Switches(tuple(known))
    groups = [_Lines(task, group) for group in range(2)]
    watched, whole = compared_times(groups[0].call_everything, maturity) if task.model is None else ((), True)
    known.update(watched)
    one = groups[0].scan_time()
    other = groups[1].scan_time() if groups[0].takes_all_times else one  # a second would take too long
    found = _shared(one, other, maturity, brief=0.01 * maturity)
    times = _merged(known, found.breaks, _SAME * maturity)
    if len(times) > _MOST_IN_TIME:
        return Switches(followed=False)
    scanned = unexplained(found.breaks, known, maturity) if task.model is None else []
    unwatched = tuple(t for t in scanned if all(group.jumps_at(t) for group in groups))
    narrow = _narrow(found, _HALF_CYCLES_IN_STEP, lambda ends: ends)
    poles, gap = groups[0].poles(times), SLIVER * maturity
    narrow += tuple(Narrow(max(t - 100 * gap, 0), min(t + 100 * gap, maturity), 100 * gap) for t in poles)
    left_out = sum(SLIVER**power for power in poles.values())
    return Switches(tuple({*times, *poles}), (), narrow, found.complete and whole, unwatched, left_out)


def switches_along(task: Task, index: int, axis: StretchedAxis) -> Switches:
    if task.payoff is not None:
        return Switches()
    smooth = replace(axis, core=None)  # where the core ends the spacing bends, which a scan would take for a switch
    wide = smooth.widened(*(2 * smooth.cells_outwards(side) for side in (0, 1)))
    low, high = wide.first + 1e-3, wide.last - 1e-3
    samples = wide.at(np.linspace(low, high, SAMPLES))
    found = Scan()
    if _may_read(task, "x", *_COEFFICIENTS):
        one, other = (_Lines(task, group).scan_axis(index, wide, low, high) for group in range(2))
        found = _shared(one, other, high - low, brief=0.0)
    read = zeros_along(task, index, samples, *_COEFFICIENTS)
    places = _merged(read, wide.at(np.array(found.breaks)).tolist(), _SAME * np.ptp(axis.nodes(1)))
    marks = zeros_along(task, index, samples, "terminal", "lower", "upper")
    if task.model is None:
        one, other = (_Lines(task, group).scan_axis(index, wide, low, high, payoffs=True) for group in range(2))
        paid = _shared(one, other, high - low, brief=0.0)
        marks = distinct(wide.at(np.array(paid.breaks)), _SAME * np.ptp(axis.nodes(1)))
        found.bumps += paid.bumps
    narrow = _narrow(found, _HALF_CYCLES_IN_CELL, lambda ends: flatten(wide.at(ends), axis.power))
    most = _MOST_ON_AXIS.get(len(task.at), 0)
    if len(places) > most or (len(narrow) > 5 * most and len(task.at) > 1):
        return Switches(followed=False)
    return Switches(places, tuple(marks) if len(marks) <= most else (), narrow, found.complete)


def _may_read(task: Task, variable: str, *keys: str) -> bool:
    """Whether the user's functions under these keys, or any, can depend on t or on x. Only formulas tell."""
    return task.model is None or any(variable in own.uses for own in task.model.formulas(task.bsde.maturity, *keys))


def zeros_along(task: Task, index: int, samples: Array, *keys: str) -> list[float]:
    name, formulas = f"x{index + 1}", task.model.formulas(task.bsde.maturity, *keys) if task.model else []
    switches = dict.fromkeys(one for formula in formulas for one in formula.switches if one.variables == {name})
    return zeros((partial(lambda switch, x: switch({name: x}), switch) for switch in switches), samples)


def _merged(exact: Iterable[float], scanned: list[float], near: float) -> tuple[float, ...]:
    points = list(exact)
    for point in scanned:
        if not points or np.abs(np.subtract(points, point)).min() > near:
            points.append(point)
    return tuple(sorted(points))


def _shared(one: Scan, other: Scan, span: float, brief: float) -> Scan:
    """A feature that only one group of lines shows lies aslant. Grids see those by themselves, unless `brief`."""
    breaks = []
    for own, rest in ((one.breaks, other.breaks), (other.breaks, one.breaks)):
        apart = np.abs(np.subtract.outer(own, own)) + span * np.eye(len(own))
        shared = np.abs(np.subtract.outer(own, rest)).min(axis=1, initial=span) <= _SAME * span
        breaks += np.array(own)[shared | (apart.min(axis=1, initial=span) < brief)].tolist()
    bumps = [
        (low, high)
        for own, rest in ((one.bumps, other.bumps), (other.bumps, one.bumps))
        for low, high in own
        if high - low < brief or any(abs(low + high - sum(bump)) < 0.3 * (high - low) for bump in rest)
    ]
    return Scan(breaks, bumps, max(one.half_cycles, other.half_cycles, key=len), one.complete and other.complete)


def _narrow(found: Scan, half_cycles: float, placed: Callable[[Array], Array]) -> tuple[Narrow, ...]:
    kinds = ((found.bumps, 1 / _CELLS_IN_BUMP), (found.half_cycles, half_cycles))
    return tuple(
        Narrow(low, high, share * (high - low))
        for spans, share in kinds
        for low, high in placed(np.reshape(spans, (-1, 2)))
    )


class _Lines:
    """A random mixture of the equation's functions, along lines through a few of the pilot paths' points."""

    def __init__(self, task: Task, group: int) -> None:
        self._bsde, self._random = task.bsde, np.random.default_rng(group)
        paths = task.pilot_paths
        steps = np.linspace(1, len(paths) - 2, 2 * _LINES).astype(int)[group::2]
        self._times = task.bsde.maturity * (steps + self._random.uniform(-0.4, 0.4, _LINES)) / (len(paths) - 1)
        self._x = paths[steps, self._random.integers(paths.shape[1], size=_LINES)]
        self._y = task.scale * (np.linspace(-0.5, 1.5, _LINES) + self._random.uniform(0, 0.5, _LINES))
        self._gradient = task.scale * self._random.uniform(-1, 1, self._x.shape) / task.lengths

    def call_everything(self, t: float) -> None:
        self._table(t, self._x, np.arange(_LINES), in_time=True)

    def jumps_at(self, t: float) -> bool:
        """A kink changes a function in proportion to the span looked at, and a jump does not."""
        maturity = self._bsde.maturity
        values = self._in_turn(np.clip(t + _SAME * maturity * np.array([-100, -1, 1, 100]), 0, maturity * (1 - 1e-12)))
        near, wide = np.abs(values[2] - values[1]), np.abs(values[3] - values[0])
        return bool((near > wide / 2 + 1e-6 * np.abs(values).max(axis=0)).any())

    def poles(self, switches: Sequence[float]) -> dict[float, float]:
        """The times beside which something grows like distance^(power − 1), each with that power."""
        maturity, found = self._bsde.maturity, dict[float, float]()
        for t, way in product((0.0, maturity, *switches[:_MOST_POLES]), (-1, 1)):
            if 0 < (times := t + way * maturity * np.array([1e-7, 1e-9, 1e-11]))[0] < maturity:
                far, near = np.abs(np.diff(values := self._in_turn(times), axis=0))
                grows = (near > 1.2 * far) & (far > 1e-3 * np.abs(values[0]))
                power = 1 - math.log((near[grows] / far[grows]).max(initial=1), 100)
                if 0.02 < power < 0.97:  # a pole of order one, as in a bridge's drift, damps its own errors
                    found[t] = min(power, found.get(t, 1))
        return found

    def scan_axis(self, index: int, axis: StretchedAxis, low: float, high: float, payoffs: bool = False) -> Scan:
        def table(k: Array) -> Array:
            columns, along = [], axis.at(k)
            for line, (t, base) in enumerate(zip(self._times, self._x, strict=True)):
                x = np.tile(base, (len(k), 1))
                x[:, index] = along
                columns.append(self._payoffs(line, x) if payoffs else self._table(t, x, np.full(len(k), line), False))
            return np.hstack(columns)

        return scan(self._mixed(table, low, high), low, high, (60 if self._x.shape[1] == 1 else 8) * SAMPLES)

    def scan_time(self) -> Scan:
        low, high = self._bsde.maturity * np.array([1e-9, 1 - 1e-9])
        table, most = (self._at_once, 60) if self.takes_all_times else (self._in_turn, 8)
        return scan(self._mixed(table, low, high), low, high, most * SAMPLES)

    @cached_property
    def takes_all_times(self) -> bool:
        """Whether the functions take an array of times. Most do; the others are called for each."""
        with suppress(Exception):  # whatever a caller's function raises on one
            return np.allclose(self._at_once(self._times[:3]), self._in_turn(self._times[:3]), rtol=1e-9, atol=0)
        return False

    def _at_once(self, times: Array) -> Array:
        lines = np.tile(np.arange(_LINES), len(times))
        return self._table(np.repeat(times, _LINES), self._x[lines], lines, True).reshape(len(times), -1)

    def _in_turn(self, times: Array) -> Array:
        return np.array([self._table(t, self._x, np.arange(_LINES), True).ravel() for t in times.tolist()])

    def _mixed(self, table: Callable[[Array], Array], low: float, high: float) -> Callable[[Array], Array]:
        sizes = np.abs(table(low + (high - low) * self._random.uniform(0.25, 0.75, 32))).mean(axis=0)
        # A function that is zero there may be a pulse of any height.
        mixture = self._random.uniform(1, 2, len(sizes)) / np.where(sizes > 1e-100, sizes, 1e-100)
        return lambda points: np.arcsinh(table(points) * np.minimum(mixture, 1e100)).sum(axis=1)

    def _table(self, t: float | Array, x: Array, lines: Array, in_time: bool) -> Array:
        """A row for each point."""
        with np.errstate(all="ignore"):
            columns = [own for part in self._bsde.parts for own in self._of(part, t, x, lines, in_time)]
        table = np.hstack([np.reshape(column, (len(x), -1)) for column in columns])
        return np.where(np.isfinite(table), table, 0)

    def _payoffs(self, line: int, x: Array) -> Array:
        """The terminal value and the obstacles, each line looking at its share of the dates."""
        times, columns = (self._times[line], *(self._bsde.dates or ())[line::_LINES][:_MOST_DATES]), []
        with np.errstate(all="ignore"):
            for part in self._bsde.parts:
                columns += [part.terminal_at(x), *(bound(t, x) for bound in _bounds(part) for t in times)]
        return np.nan_to_num(np.transpose(columns), posinf=0, neginf=0)

    def _of(self, bsde: BSDE, t: float | Array, x: Array, lines: Array, in_time: bool) -> list[Array]:
        time: float = t  # type: ignore[assignment]
        y = self._y[lines]
        diffusion = bsde.diffusion_at(time, x, y)
        columns = [
            bsde.drift_at(time, x, y),
            diffusion * np.abs(diffusion),
            bsde.gradient_driver(x, diffusion)(time, y, self._gradient[lines]),
        ]
        if (jumps := bsde.own("jumps")) is not None:
            columns.append(jumps.rate_at(time, x))
            discrete = jumps.law.panels(1) is None
            for size in jumps.law.rule(1)[0][:_MOST_SIZES] if discrete else jumps.law.draw(np.random.default_rng(0), 3):
                columns.append(landed := jumps.landing(time, x, np.full(len(x), size)))
                columns += [bsde.barrier.hit(landed) * 1.0] if bsde.barrier and discrete else []
        if in_time:
            columns += [bound(time, x) for bound in _bounds(bsde)]
            if callable(bsde.rates) and bsde.start == 0:
                columns.append(np.tile(bsde.rates_at(time).ravel(), (len(x), 1)))
        return columns


def _bounds(bsde: BSDE) -> list[Callable[[float, Array], Array]]:
    bounds = {"obstacle": bsde.obstacle_at, "lower": bsde.lower_at, "upper": bsde.upper_at}
    return [bound for name, bound in bounds.items() if bsde.own(name) is not None]
