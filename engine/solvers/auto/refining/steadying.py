"""What keeps a coarse grid from blowing up on an equation whose solution is bounded. It all fades as grids get finer.

Where a nonlinear equation's drift outweighs its diffusion and the values zigzag, differences lean upwind. Where drift
comes in through a cut-off, it brings the terminal value's slope. And a step that outruns its linearisation is halved.
"""

from typing import Any

import numpy as np

from engine.arrays import Array
from engine.chain.coefficients import far_shape
from engine.grids.differences import along_axis
from engine.grids.tensor import Grid
from engine.integrators.base import Bounds, Stepper
from engine.integrators.linear import Solve
from engine.integrators.lines import Linearised
from engine.problem import BSDE
from engine.solvers.auto.planning.plan import Plan

_SHARP = 0.01  # a zigzag of this share of the solution's size is upwinded in full, on the first grids
_NONLINEAR = 0.1  # of the solution's size: what a step may owe to the change in its linearisation
_STEEPEST = 1.5  # growth rate times step: far nodes that grow faster would pass the pole of the step's own formula
_MOST_PIECES = 100  # of one step


class Upwinding:
    """For one grid and its terminal values, in every state."""

    def __init__(self, grid: Grid, terminal: Array, scale: float, plan: Plan, refinement: float) -> None:
        # Were it fixed, every grid would keep zigzags of one size, which a driver such as max(z, 0) turns into a bias.
        self._sharp = _SHARP * (min(3 / refinement, 1) if plan.may_bend else 1)
        self.grid, self.nonlinear, self._scale = grid, plan.nonlinear, scale
        self.stiff = plan.stiff and grid.dimension > 1
        self.jumps, self.may_bend = plan.frequent_jumps, plan.may_bend
        self._known: tuple[Any, ...] = (None,)
        self._gaps = [np.diff(nodes)[:, None] for nodes in grid.axes]
        self._widths = [np.gradient(nodes)[:, None] for nodes in grid.axes]
        shape = np.concatenate([far_shape(part, grid.points) for part in plan.on_grid.parts])
        self._rises = [self._steady_rises(axis, terminal, shape, plan.bsde) for axis in range(grid.dimension)]

    def sizes(self, u: Array, least: float = 0.0) -> Array:
        """What counts as a large change at each node. Far ones can hold values 10⁹ times the rest."""
        return np.minimum(u.max() - u.min() + least, self._scale + np.abs(u)) + 1e-300

    def added(self, lines: list[Array], u: Array, h: float) -> tuple[dict[int, Array], Array | float]:
        """Weights to add along the axes that need any, and a source."""
        if self.nonlinear:
            return self._leaning(lines, u)
        if lines is not self._known[0]:  # a linear equation often keeps its weights from step to step
            self._known = lines, *self._leaning(lines, u), sum(bands.sum(axis=0) for bands in lines)
        _, weights, source, growth = self._known
        if growth.max() > _STEEPEST / h:
            weights = {**weights, 0: weights[0].copy() if 0 in weights else np.zeros_like(lines[0])}
            weights[0][1] -= np.maximum(growth - _STEEPEST / h, 0)
        return weights, source

    def _leaning(self, lines: list[Array], u: Array) -> tuple[dict[int, Array], Array]:
        weights, source = {}, np.zeros(len(u))
        for axis, bands in enumerate(lines):
            if bands[0].min() >= 0 and bands[2].min() >= 0:
                continue
            weights[axis] = more = np.zeros_like(bands)
            lower, upper = self.grid.lines(axis, bands[0]), self.grid.lines(axis, bands[2])
            below, above = self.grid.lines(axis, more[0]), self.grid.lines(axis, more[2])
            # The same flux enters both nodes of a cell, or shocks would move at the wrong speed.
            widths = self._widths[axis][1:-1]
            flux = np.zeros_like(lower[:, 1:])
            if self.nonlinear:
                flux[:, 1:] = np.maximum(-upper[:, 1:-1] * widths, 0)
                np.maximum(flux[:, :-1], -lower[:, 1:-1] * widths, out=flux[:, :-1])
            if flux.any():
                flux *= self._sharpness(axis, u)
                below[:, 1:-1], above[:, 1:-1] = flux[:, :-1] / widths, flux[:, 1:] / widths
            for end, outer, own, (rise, held) in zip(
                (0, -1), (upper, lower), (above, below), self._rises[axis], strict=True
            ):
                own[:, end] = np.maximum(-outer[:, end], 0) * held
                self.grid.lines(axis, source)[:, end] += own[:, end] * rise
            more[1] = -more[0] - more[2]
        return weights, source

    def _sharpness(self, axis: int, u: Array) -> Array:
        """For each cell, from 0 where the values are smooth to 1 where they are not resolved."""
        values, gaps = self.grid.lines(axis, u), self._gaps[axis]
        bulge = np.zeros_like(values)
        bulge[:, 1:-1] = np.diff(np.diff(values, axis=1) / gaps, axis=1) / (1 / gaps[1:] + 1 / gaps[:-1])
        bulge[:, [0, -1]] = bulge[:, [1, -2]]
        bulge[:, 1:-1] = np.diff(bulge, 2, axis=1) / 4
        share = np.minimum((bulge / (self._sharp * self.grid.lines(axis, self.sizes(u)))) ** 2, 1)
        return np.maximum(share[:, 1:], share[:, :-1])

    def _steady_rises(self, axis: int, terminal: Array, shape: Array, bsde: BSDE) -> list[tuple[Array, bool]]:
        """From the last node but one to the last, at each end: the gentlest of the slopes near there and further in.

        With each, whether to hold it. The slope of an unbounded `shape` goes its own way if Q depends on u, or if
        it is the driver that makes it.
        """
        rises = []
        for order in (slice(None), slice(None, None, -1)):
            values, nodes = self.grid.lines(axis, terminal)[:, order], self.grid.axes[axis][order]
            inner = [1, max(len(nodes) // 8, 1), max(len(nodes) // 4, 1)]
            slopes = (values[:, :1] - values[:, inner]) / np.abs(nodes[0] - nodes[inner])[:, None]
            gentlest = np.maximum(slopes.min(axis=1), 0) + np.minimum(slopes.max(axis=1), 0)
            may_run = bsde.quasilinear or not (gentlest.any() or self.may_bend)
            free = may_run and _runs_on(self.grid.lines(axis, shape)[:, order], nodes, bsde.second_order)
            rises.append((gentlest * abs(nodes[0] - nodes[1]), not free))
        return rises


def _runs_on(lines: Array, nodes: Array, however_gently: bool) -> bool:
    """Whether every line is monotone on its way to its first node, and does not flatten there."""
    count = max(len(nodes) // 4, 2) + 1
    slopes = np.diff(lines[:, :count], axis=1) / np.diff(nodes[:count])[:, None]
    monotone = (slopes * slopes[:, :1] >= 0).all() and slopes[:, 0].any()
    return bool(monotone and (however_gently or (np.abs(slopes[:, 0]) >= 0.999 * np.abs(slopes[:, -1])).all()))


class _Damped(Linearised):
    """Shared out among the axes, a stiff pull would be counted once in each solve. Here it is taken out first."""

    def solver(self, gamma: float, free: Array | None = None) -> Solve:
        pulls = [np.minimum(bands.sum(axis=0), 0) for bands in self.lines]
        kept = 1 / (1 - gamma * sum(pulls) * (1.0 if free is None else free))
        lines = [bands * kept for bands in self.lines]
        for bands, pull in zip(lines, pulls, strict=True):
            bands[1] -= pull * kept
        across = None if self.across is None else self.across * np.reshape(kept, (len(self.across), 1, -1))
        solve = Linearised(self.grid, lines, across).solver(gamma, free)
        return lambda b: solve(kept * b)


class _Upwinded:
    """A system for one step, with the upwinding that the values at its start call for."""

    def __init__(
        self, system: Any, upwinding: Upwinding, h: float, time: float | None = None, known: Linearised | None = None
    ) -> None:
        """`time`, if given, stands in for every other. `known` is the system linearised at the step's start."""
        self._system, self._upwinding, self._h, self._time, self.plain = system, upwinding, h, time, known
        self.live, self.one_newton_step, self.quasilinear = system.live, system.one_newton_step, system.quasilinear
        self._added: tuple[dict[int, Array], Array | float] | None = None

    def linearised(self, t: float, u: Array) -> Linearised:
        if self._added is not None or self.plain is None:
            self.plain = self._system.linearised(self._time or t, u)
        if self._added is None:
            self._added = self._upwinding.added(self.plain.lines, u, self._h)
            for bands in self._added[0].values() if self.live is not None else ():
                bands *= self.live
        weights, kind = self._added[0], _Damped if self._upwinding.stiff else Linearised
        if not weights and kind is Linearised and not self._upwinding.jumps:
            return self.plain
        lines = [bands + weights[axis] if axis in weights else bands for axis, bands in enumerate(self.plain.lines)]
        jumps = self._system.jump_matrix(self._time or t) if self._upwinding.jumps else None
        return kind(self.plain.grid, lines, self.plain.across, jumps)

    def rate(self, t: float, u: Array) -> Array:
        assert self._added is not None
        rate, (weights, source) = self._system.rate(self._time or t, u), self._added
        for axis, bands in weights.items():
            rate = rate + along_axis(bands, self._upwinding.grid.strides[axis], u)
        return np.asarray(rate + source if weights else rate)


class Steadied(Stepper):
    implicit_driver = True

    def __init__(self, inner: type[Stepper], upwinding: Upwinding, checks_itself: bool) -> None:
        self._inner, self._upwinding, self._checks_itself = inner(), upwinding, checks_itself
        self.coefficients_at = inner.coefficients_at
        self._first, self._unchecked, self._largest = True, 0, 0.0
        self._latest: tuple[object, Array, Linearised] | None = None

    def reflected_step(
        self, system: Any, t: float, h: float, u: Array, source: Array | None, push: Array, bounds: Bounds
    ) -> tuple[Array, Array]:
        return self._inner.reflected_step(self._upwinded(system, h), t, h, u, source, push, bounds)

    def step(self, system: Any, t: float, h: float, u: Array, source: Array | None) -> Array:
        if self._checks_itself:
            return self._inner.step(self._upwinded(system, h), t, h, u, source)
        pieces, end = [h], t - h
        for tries in range(_MOST_PIECES):
            after, sound = self._attempt(system, t, length := pieces.pop(), u, source, end <= 1e-9 * h and not pieces)
            if sound or (np.isfinite(after).all() and tries + len(pieces) > 0.8 * _MOST_PIECES and sound is None):
                t, u, self._first = t - length, after, False
                if not pieces:
                    return u
            else:
                pieces += [length / 2, length / 2]
        return np.full(len(u), np.nan)

    def _attempt(
        self, system: Any, t: float, h: float, u: Array, source: Array | None, last: bool
    ) -> tuple[Array, bool | None]:
        """The values a step earlier, and whether they are sound: None if they are only in doubt."""
        # A driver may be infinite at either end of time.
        middle = self._first or (last and not np.isfinite(system.driver(max(t - h, 0.0), u)).all())
        known = self._latest[2] if self._latest and self._latest[0] is system and self._latest[1] is u else None
        upwinded = self._upwinded(system, h, t - h / 2 if middle else None, None if middle else known)
        after = self._inner.step(upwinded, t, h, u, source)
        if not self._upwinding.nonlinear:
            return after, True
        change, before = after - u, upwinded.plain
        if not np.isfinite(largest := np.abs(change).max()):
            self._latest = (system, u, before)
            return after, False
        if self._unchecked and largest < 2 * self._largest:
            self._unchecked -= 1
            return after, True
        later = system.linearised(t - h / 2 if last else t - h, after)
        lag = h * np.abs(later.times(change) - before.times(change))
        share = (lag / self._upwinding.sizes(after, largest)).max() / _NONLINEAR
        sound, self._unchecked, self._largest = bool(share <= 1), 3 * bool(share < 0.02), largest
        self._latest = (system, after, later) if sound else (system, u, before)
        return after, sound or (None if h * before.growth < 1 else False)  # a longer step may cross a pole

    def _upwinded(self, system: Any, h: float, time: float | None = None, known: Linearised | None = None) -> Any:
        return _Upwinded(system, self._upwinding, h, time, known)
