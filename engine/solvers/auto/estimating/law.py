"""Where the equation goes: the law of the chain that it describes on a grid, once linearised about its solution.

Every term moves it: the diffusion, the regimes, the jumps and the dividends, and whatever drift, variance or rate comes
through the driver. Its rates are made positive, and cross terms, which turn it but do not widen it, are left out.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.sparse import csr_array

from engine.arrays import Array
from engine.chain.driver_terms import Setting
from engine.chain.generator import GridSystem
from engine.chain.jump_sizes import sizes_from
from engine.chain.states import system_on
from engine.constraints.dividends import after_dividend
from engine.grids.differences import NATURAL
from engine.grids.interpolation import GridValues
from engine.grids.landing import moved_axes, reading_matrix, reading_weights
from engine.grids.tensor import Grid
from engine.integrators.lines import Linearised, line_solver
from engine.solvers.auto.planning.plan import Plan
from engine.terms.slopes import bump_for, finite_part

_MOST_GROWTH = 1e30
_SIZES, _MOST_JUMPS = 32, 200  # the latter between two stored times
_DEAD, _STILL = 1e-6, 1e-9  # of the largest variance and drift on its line, at a wall


@dataclass
class Law:
    """Mass counts with its discount or growth. It starts as 1 in each state."""

    grid: Grid
    times: list[float] = field(default_factory=list)
    masses: list[Array] = field(default_factory=list)
    """A row for each state."""
    escaped: dict[tuple[int, int], Array] = field(default_factory=dict)
    """By the axis and its end, the mass that has left from each node there."""
    sunk: dict[int, Array] = field(default_factory=dict)
    """The part of it that left a logarithmic axis at a pace that takes it all the way to zero."""
    leaps: list[tuple[Array, Array]] = field(default_factory=list)
    """The points outside the grid that jumps and dividends land on, with the mass that does."""


def law_of(plan: Plan, pieces: Sequence[GridValues], start: Array, growing: bool = True) -> Law:
    """`pieces` hold one grid's values from time 0 on, and `start` is in the grid's coordinates."""
    bsde, grid = plan.on_grid, Grid(pieces[0].axes)
    law, barrier = Law(grid), bsde.barrier if bsde.barrier and not bsde.barrier.knocks_in else None
    stopped = None if barrier is None else barrier.hit(grid.points)
    system = system_on(bsde, grid, NATURAL, 0.5 * bsde.maturity, stopped, plan.sampler(grid))
    mass, dividends = (
        np.tile(_point_mass(grid, start), (len(bsde.parts), 1)),
        sorted(bsde.dividends, key=lambda d: d[0]),
    )
    leaps: list[_Leaps | None] = [None] * len(mass)
    for t, span, u in slices(pieces):
        while dividends and dividends[0][0] <= t:
            paid = _Leaps(law, after_dividend(dividends.pop(0)[1], grid.points), system.parts[0])
            mass = np.array([paid.landed(own) for own in mass])
        now, values, settings = system.at_time(t), u.reshape(mass.shape), system.settings(t, u)
        linear = [part.linear_coefficients(t, values[k], settings[k]) for k, part in enumerate(now.parts)]
        growth = np.array([np.broadcast_to(slopes.y, grid.size) for slopes in linear])
        for state, (part, setting) in enumerate(zip(now.parts, settings, strict=True)):
            if part.jumps is not None:
                leaps[state], rates = _jumps(law, leaps[state], part, t, values[state], setting)
                growth[state] += rates.sum(axis=0) - part.jumps.rate(t) * _live(part)
                mass[state] = leaps[state].jumped(mass[state], span * np.abs(rates))  # type: ignore[union-attr]
        if (across := now.across(t, u)) is not None:
            growth += across.sum(axis=1)
            mass = _switched(grid, mass, across, span)
        growth *= growing
        for state, (part, slopes) in enumerate(zip(now.parts, linear, strict=True)):
            assert slopes.covariance is not None
            killing = np.maximum(-growth[state], 0) / grid.dimension
            for axis in range(grid.dimension):
                coefficients = slopes.drift[:, axis], slopes.covariance[:, axis, axis]
                down, up = _rates(grid, axis, *coefficients, plan.axes[axis].closed) * _live(part)
                mass[state] = line_solver(grid, axis, _forwards(grid, axis, down, up, killing), span)(
                    mass[state].copy()
                )
                for end, rate in ((0, down), (-1, up)):
                    left = span * grid.lines(axis, rate * mass[state])[:, end]
                    law.escaped[axis, -end] = law.escaped.get((axis, -end), 0) + left
                    if end == 0 and plan.axes[axis].power == 0:
                        law.sunk[axis] = law.sunk.get(axis, 0) + left * _sinks(grid, axis, *coefficients)
        mass = np.clip(mass * np.exp(np.clip(span * growth, 0, 30)), 0, _MOST_GROWTH)
        law.times.append(t + span / 2)
        law.masses.append(mass.copy())
    return law


def slices(pieces: Sequence[GridValues]) -> Iterator[tuple[float, float, Array]]:
    """Between each two stored times: the middle, the span, and the values there in every state."""
    for piece in pieces:
        values = stored_values(piece)
        for index, span in enumerate(np.diff(piece.times).tolist()):
            yield float(piece.times[index]) + span / 2, span, (values[index] + values[index + 1]) / 2


def stored_values(piece: GridValues) -> Array:
    """A row for each time."""
    stored = piece.values[:, None] if piece.states is None else piece.states.swapaxes(0, 1)
    return stored.reshape(len(stored), -1)


def _point_mass(grid: Grid, start: Array) -> Array:
    mass = np.ones(grid.size)
    for axis, nodes in enumerate(grid.axes):
        indices = np.arange(len(nodes))
        mass *= grid.spread(axis, np.maximum(1 - np.abs(indices - np.interp(start[axis], nodes, indices)), 0))
    return mass


def _forwards(grid: Grid, axis: int, down: Array, up: Array, killing: Array | float = 0.0) -> Array:
    """The weights that move probability along one axis. What the end nodes send outwards is lost."""
    leaving, down, up, stride = down + up + killing, down.copy(), up.copy(), grid.strides[axis]
    grid.lines(axis, down)[:, 0] = grid.lines(axis, up)[:, -1] = 0
    return np.array([np.roll(up, stride), -leaving, np.roll(down, -stride)])


def _live(part: GridSystem) -> Array | float:
    return 1.0 if part.live is None else part.live


def _rates(grid: Grid, axis: int, drift: Array, variance: Array, closed: tuple[bool, bool]) -> Array:
    """To the node before and the node after."""
    drift, variance = grid.lines(axis, drift.copy()), grid.lines(axis, np.maximum(variance, 0))
    for end in (end for end, wall in zip((0, -1), closed, strict=True) if wall):
        for own, rounding in ((variance, _DEAD), (drift, _STILL)):
            own[:, end] *= np.abs(own[:, end]) > rounding * np.abs(own).max(axis=1)
    gaps = np.pad(np.diff(grid.axes[axis]), 1, "edge")[:, None]
    before, after = gaps[:-1], gaps[1:]
    down, up = (variance - drift * after) / (before + after), (variance + drift * before) / (before + after)
    upwinded = np.maximum(down, 0) + np.maximum(-up, 0), np.maximum(up, 0) + np.maximum(-down, 0)
    return finite_part(np.array([upwinded[0] / before, upwinded[1] / after])).reshape(2, -1)


def _sinks(grid: Grid, axis: int, drift: Array, variance: Array) -> Array:
    """For each line, whether the noise or the downward drift of the logarithm grows like a power towards zero."""
    x, rows = grid.axes[axis], [1, len(grid.axes[axis]) // 4 + 2]
    paces = np.maximum(grid.lines(axis, variance) / x[:, None] ** 2, -grid.lines(axis, drift) / x[:, None])[:, rows]
    return np.asarray(paces[:, 0] > paces[:, 1] * (x[rows[1]] / x[1]) ** 0.2)


def _switched(grid: Grid, mass: Array, across: Array, span: float) -> Array:
    rates = np.abs(across) * (1 - np.eye(len(mass)))[:, :, None]
    inwards = rates.swapaxes(0, 1) - np.eye(len(mass))[:, :, None] * rates.sum(axis=1)
    return Linearised(grid, [], inwards).solver(span)(mass.ravel()).reshape(mass.shape)


class _Leaps:
    """Takes mass from the nodes to `points`, one or more for each. What lands outside is noted and kept on the edge."""

    def __init__(self, law: Law, points: Array, part: GridSystem, chances: Array | float = 1.0) -> None:
        grid, barrier = law.grid, part.bsde.barrier
        self.points, self.chances, starts = points, chances, np.tile(grid.points, (len(points) // grid.size, 1))
        low, high = np.array([nodes[[0, -1]] for nodes in grid.axes]).T
        alive = np.isfinite(points.sum(axis=1))
        alive &= barrier is None or barrier.knocks_in or ~barrier.hit(points)
        inside = np.where(alive[:, None], points.clip(low, high), starts)
        indices, weights = reading_weights(grid, inside, moved_axes(grid, starts, inside), width=2)
        self.reading: csr_array = reading_matrix(indices, weights * alive, grid.size)
        self._spreading = self.reading.T
        self._outside = alive & (np.abs(points - inside) > 1e-12 * np.abs(inside)).any(axis=1)
        self._noted = np.zeros(np.count_nonzero(self._outside))
        law.leaps.append((points[self._outside], self._noted))

    def landed(self, flows: Array) -> Array:
        self._noted += flows.ravel()[self._outside]
        return np.asarray(self._spreading @ flows.ravel())

    def jumped(self, mass: Array, expected: Array) -> Array:
        """`expected` is the number of jumps of each size from each node."""
        total = expected.sum(axis=0)
        count = min(max(math.ceil(2 * total.max(initial=0, where=mass > 1e-9 * mass.max())), 1), _MOST_JUMPS)
        chances = expected / np.maximum(total, count)
        for _ in range(count):
            mass = mass * (1 - total / np.maximum(total, count)) + self.landed(chances * mass)
        return mass


def _jumps(
    law: Law, known: _Leaps | None, part: GridSystem, t: float, u: Array, setting: Setting
) -> tuple[_Leaps, Array]:
    """Where jumps land, and the rate of each size. The driver adds to the rates of the gains and of the losses."""
    assert part.jumps is not None
    if known is None or not part.jumps.steady:
        jumps, nodes = part.bsde.own("jumps"), law.grid.points
        sizes = sizes_from(nodes, jumps, t, None, _SIZES)
        points = jumps.landing(t, *sizes.pairs(nodes))
        if known is None or not np.array_equal(points, known.points):
            known = _Leaps(law, points, part, sizes.chances)
    rates = known.chances * part.jumps.rate(t)
    values = (known.reading @ u).reshape(rates.shape)

    def driver(landed: Array) -> Array:
        return part.term.value(
            t, u, Setting(setting.state, setting.values, [*setting.landings, lambda: (rates, landed)])
        )

    base, bump, more = driver(values), bump_for(np.abs(values).max(axis=0) + np.abs(u)), np.zeros_like(rates)
    for group, way in ((values >= u, 1), (values < u, -1)) if part.term.reads_others else ():
        slope = way * (driver(values + way * bump * group) - base) / bump
        more += finite_part(group * rates * (slope / (group * rates).sum(axis=0)))
    return known, (rates + more) * _live(part)
