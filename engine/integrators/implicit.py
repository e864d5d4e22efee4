"""BDF2, with each step's equation solved by Newton's method and its obstacles by policy iteration.

It serves obstacles, and equations whose Q depends on u. Where a driver takes the best of several linear operators,
Newton's method is policy iteration too. Splitting with a lagged multiplier would be cheaper, but is of first order.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from engine.arrays import Array
from engine.integrators.base import Bounds, Stepper
from engine.integrators.lines import Linearised
from engine.integrators.splitting import SplitSystem
from engine.kernels.kernel import compiled
from engine.kernels.loops.obstacles import begin_sweep, policy_iteration

_MOST_PASSES = 50
_MOST_ITERATIONS = 20
_LEAST_SWEEPS, _MOST_SWEEPS = 3, 12
_MOST_HALVINGS = 6
_SETTLED = 1e-4  # of the first correction, which is itself of second order in the step
_ROUNDING, _CHATTER = 1e-12, 1e-4  # of the values


class Bdf2(Stepper):
    """Each step starts from the nodes that the last one held. One that does not settle is cut in two.

    `push` is 1 where a node is held on the lower obstacle, −1 on the upper, and otherwise 0.
    """

    implicit_driver = True
    coefficients_at = 1.0

    def __init__(self) -> None:
        self._earlier: tuple[Array, float] | None = None

    def step(self, system: SplitSystem, t: float, h: float, u: Array, source: Array | None) -> Array:  # type: ignore[override]
        return self.reflected_step(system, t, h, u, source, np.zeros(len(u)), None)[0]

    def reflected_step(  # type: ignore[override]
        self,
        system: SplitSystem,
        t: float,
        h: float,
        u: Array,
        source: Array | None,
        push: Array,
        bounds: Bounds | None,
        halvings: int = 0,
    ) -> tuple[Array, Array]:
        guess, known, gamma = u, u, h
        if self._earlier is not None:
            ratio = h / self._earlier[1]
            trend = ratio * (u - self._earlier[0])
            # After a collapse, as of y under the driver −y², the trend would carry the values through zero.
            if system.one_newton_step or (_weights(u) * np.abs(trend)).max() < 1:
                guess, known, gamma = u + trend, u + ratio / (1 + 2 * ratio) * trend, h * (1 + ratio) / (1 + 2 * ratio)
        if source is not None and system.live is not None:  # it moves the stopped nodes, which must arrive exactly
            guess, known = (np.where(system.live, values, u + h * source) for values in (guess, known))
        equation = _Equation(system, t - h, gamma, known, bounds, 1e-13 * np.abs(u))
        # Carrying on a trend can lead to where the driver has no value, or the wrong one of two.
        solved = equation.solved(guess, push) or (None if guess is u else equation.solved(u, push))
        if solved is not None:
            self._earlier = (u, h)
            return solved
        if halvings == _MOST_HALVINGS or not np.isfinite(u).all():
            return np.full(len(u), np.nan), push
        for start in (t, t - h / 2):
            u, push = self.reflected_step(system, start, h / 2, u, source, push, bounds, halvings + 1)
        return u, push


@dataclass(frozen=True)
class _Equation:
    """Each node is either held on an obstacle, or between them with u = known + gamma·rate(t, u)."""

    system: SplitSystem
    t: float
    gamma: float
    known: Array
    bounds: Bounds | None
    noise: Array

    def solved(self, guess: Array, side: Array) -> tuple[Array, Array] | None:
        bounds = self.bounds
        if bounds is not None:
            side = side * np.isfinite(bounds.on(side))
        linear = self.system.linearised(self.t, guess)
        if not self.system.one_newton_step and self.gamma * linear.growth > 0.8:
            return None  # a step this long may cross a pole, and land on a solution beyond it
        solved = (self._by_newton if linear.factors == 1 else self._by_sweeps)(linear, guess, side)
        return solved if solved is None or bounds is None else (bounds.clip(solved[0]), solved[1])

    @cached_property
    def _limits(self) -> tuple[Array, Array]:
        """The obstacles, as the kernels take them."""
        assert self.bounds is not None
        low, high = self.bounds
        return np.ascontiguousarray(low), np.empty(0) if high is None else np.ascontiguousarray(high)

    def _shortfall(self, u: Array) -> Array:
        return self.known - u + self.gamma * self.system.rate(self.t, u)

    def _by_newton(self, linear: Linearised, values: Array, side: Array) -> tuple[Array, Array] | None:
        change, side = self._correction(linear, values, self._shortfall(values), side)
        values = values + change
        if self.system.one_newton_step:
            return values, side
        weights = _weights(values)
        size = first = (weights * np.abs(change)).max()
        enough = _SETTLED * size + _ROUNDING
        for iteration in range(_MOST_ITERATIONS):
            shortfall = self._shortfall(values)
            # A held node is in order if the equation would take it further past its obstacle.
            left = (weights * np.where(side * shortfall < 0, 0, np.abs(shortfall))).max()
            if left <= enough:
                return values, side
            if not np.isfinite(left):
                return None
            if self.system.quasilinear or iteration:
                linear = self.system.linearised(self.t, values)
            change, side = self._correction(linear, values, shortfall, side)
            values, before, size = values + change, size, (weights * np.abs(change)).max()
            # A driver that jumps may leave the step with no solution, only two that are close.
            if size <= enough or (iteration > 2 and 0.7 * before <= size <= _CHATTER):
                return values, side
            if iteration > 2 and size > max(before, first):
                return None
        return (values, side) if size <= _CHATTER else None

    def _correction(self, linear: Linearised, values: Array, target: Array, side: Array) -> tuple[Array, Array]:
        """The change that solves the linearised equation between the obstacles, and the nodes that they hold."""
        if self.bounds is None:
            return linear.solver(self.gamma)(target), side
        if compiled(policy_iteration) and linear.across is None and linear.jumps is None and len(linear.lines[0]) == 3:
            rows, chosen = np.empty((2, len(values))), side.astype(float)
            given = linear.lines[0], self.gamma, target, values, *self._limits, self.noise
            if policy_iteration(*given, chosen, rows, _MOST_PASSES):
                return rows[0], chosen
        gaps = self.bounds.less(values)
        for _ in range(_MOST_PASSES):
            free = side == 0
            change = linear.solver(self.gamma, free)(np.where(free, target, gaps.on(side)))
            unmet = target - change + self.gamma * linear.times(change)
            chosen = np.where(free, gaps.crossed(change, self.noise), side * (side * unmet <= self.noise))
            if (chosen == side).all():
                break
            side = chosen
        return change, side

    def _by_sweeps(self, linear: Linearised, guess: Array, side: Array) -> tuple[Array, Array] | None:
        """Corrections with one solve along every axis each. What three of them leave undone is of third order.

        A sweep frees one layer of nodes, so they go on while an obstacle's edge, or a policy, is still moving.
        """
        bounds, checked = self.bounds, not self.system.one_newton_step
        values = guess if bounds is None else np.where(side == 0, guess, bounds.on(side))
        weights, sizes = _weights(guess) if checked else None, [0.0]
        side, free = side.astype(float), None if bounds is None else np.empty(len(side), bool)
        for sweep in range(_MOST_SWEEPS):
            moving = sweep < _LEAST_SWEEPS or sizes[-1] > 0.03 * max(sizes) + _ROUNDING
            if free is None:
                change = self._shortfall(values)
            else:
                change, given = self.system.rate(self.t, values), (self.known, self.gamma, values, *self._limits)
                moving |= begin_sweep(*given, self.noise, side, free, change, sweep) > 0
            if not moving:
                break
            if sweep and self.system.quasilinear:
                linear = self.system.linearised(self.t, values)
            change = linear.solver(self.gamma, free)(change)
            values = values + change
            if weights is not None:
                sizes.append((weights * np.abs(change)).max())
        if checked and not sizes[-1] <= max(0.5 * max(sizes), _CHATTER) < np.inf:
            return None
        return values, side if bounds is None else np.where(side == 0, bounds.crossed(values, self.noise), side)


def _weights(values: Array) -> Array:
    """Far nodes can hold values 10⁹ times the rest, so changes count relative to their own node, or a typical one."""
    sizes = np.abs(values)
    typical = np.partition(sizes, rank := 3 * len(sizes) // 4)[rank]
    return 1 / (sizes + typical + 1e-3 * sizes.mean() + 1e-300)
