"""The equation at one time and some points, with the solution put into its coefficients."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from engine.arrays import Array
from engine.problem import BSDE
from engine.solvers.solution import Solution
from engine.terms.around import Around
from engine.terms.drivers import GradientDriver
from engine.terms.slopes import added_covariance

_JUMP_SIZES = 24
_NEGLIGIBLE_WEIGHT = 1e-7


@dataclass(frozen=True, eq=False)
class Local:
    """`x` has shape (n, d). Where the solution is not known, everything is NaN."""

    solution: Solution
    t: float
    x: Array
    state: int

    @cached_property
    def bsde(self) -> BSDE:
        return self.solution._bsde.parts[self.state]

    def jet_at(self, t: float, x: Array, order: int = 0, state: int | None = None) -> list[Array]:
        chosen = (self.state if state is None else state) if self.bsde.states else None
        return self.solution._jet(np.full(len(x), t), x, order, "nan", chosen)

    @cached_property
    def _jet(self) -> list[Array]:
        return self.jet_at(self.t, self.x, 2 if self.bsde.second_order else 1)

    @property
    def y(self) -> Array:
        return self._jet[0]

    @property
    def gradient(self) -> Array:
        return self._jet[1]

    @property
    def hessian(self) -> Array | None:
        return self._jet[2] if self.bsde.second_order else None

    @cached_property
    def _stated_diffusion(self) -> Array:
        return self.bsde.diffusion_at(self.t, self.x, self.y)

    @cached_property
    def drift(self) -> Array:
        return self.bsde.drift_at(self.t, self.x, self.y, self.bsde.z_from(self._stated_diffusion, self.gradient))

    @cached_property
    def _added(self) -> Array:
        """What a second-order driver adds to the covariance."""
        noise = 1e-9 * np.abs(np.nan_to_num(np.einsum("nii->ni", self._jet[2]))).max(axis=0, keepdims=True)
        return added_covariance(self._f, self.t, self._around, self._stated_driver(self.y), noise)

    @cached_property
    def diffusion(self) -> Array:
        """For a second-order equation, the one that its driver chooses."""
        stated = self._stated_diffusion
        if not self.bsde.second_order:
            return stated
        variances, axes = np.linalg.eigh(np.nan_to_num(stated @ stated.transpose(0, 2, 1) + self._added))
        return (axes * np.sqrt(np.maximum(variances, 0))[:, None, :]) @ axes.transpose(0, 2, 1)

    @property
    def z(self) -> Array:
        return self.bsde.z_from(self.diffusion, self.gradient)

    @cached_property
    def in_states(self) -> Array:
        """The value in each state, shape (k, n)."""
        states = range(len(self.bsde.parts))
        return np.array([self.y if k == self.state else self.jet_at(self.t, self.x, state=k)[0] for k in states])

    @cached_property
    def switches(self) -> tuple[Array, Array]:
        """The rate of each switch of regime and the value that it lands on, a row for each."""
        rates = self.bsde.rates_at(self.t)[self.state]
        return rates[rates > 0, None], self.in_states[rates > 0]

    @cached_property
    def jumps(self) -> tuple[Array, Array]:
        """The same for the jumps of the state, by a quadrature of their law."""
        if (jumps := self.bsde.own("jumps")) is None:
            return np.empty((0, 1)), np.empty((0, len(self.x)))
        sizes, weights = jumps.law.rule(_JUMP_SIZES)
        sizes, weights = sizes[weights > _NEGLIGIBLE_WEIGHT], weights[weights > _NEGLIGIBLE_WEIGHT]
        starts = np.tile(self.x, (len(sizes), 1))
        landed = jumps.landing(self.t, starts, np.repeat(sizes, len(self.x)))
        values = self.jet_at(self.t, landed)[0]
        if (beyond := np.isnan(values)).any():  # off the grid, Y moves about as the terminal value does
            change = self.bsde.terminal_at(landed[beyond]) - self.bsde.terminal_at(starts[beyond])
            values[beyond] = np.tile(self.y, len(sizes))[beyond] + change
        return weights[:, None] * jumps.rate_at(self.t, self.x), values.reshape(len(sizes), -1)

    def mean_change(self, landings: tuple[Array, Array]) -> Array:
        """The rate at which the `switches` or the `jumps` change Y on average."""
        return (landings[0] * (landings[1] - self.y)).sum(axis=0)

    @cached_property
    def _f(self) -> GradientDriver:
        return self.bsde.gradient_driver(self.x, self._stated_diffusion)

    @cached_property
    def _around(self) -> Around:
        values = self.in_states if self.bsde.states else None
        landings = [lambda: self.switches, lambda: self.jumps]
        return Around(self.y, self.gradient, self.state, values, self.hessian, landings, len(self.bsde.parts))

    def _stated_driver(self, y: Array) -> Array:
        """The sizes of the jumps in Y are part of Z, so they stay as computed whatever `y` is."""
        if not self.bsde.f.reads_around:
            return self._f(self.t, y, self.gradient)
        shift = y - self.y
        landings = [lambda kind=kind: (kind[0], kind[1] + shift) for kind in (self.switches, self.jumps)]
        values = self.in_states + shift * (self.bsde.rates is not None) if self.bsde.states else None
        return self._f(self.t, y, self.gradient, replace(self._around, y=y, _values=values, _landings=landings))

    def driver(self, y: Array) -> Array:
        """At the computed Z and any `y`, less what has gone into a chosen diffusion."""
        if not self.bsde.second_order:
            return self._stated_driver(y)
        return self._stated_driver(y) - 0.5 * np.einsum("nij,nij->n", self._added, self._jet[2])

    def a_step_on(self, h: float) -> tuple[Array, Array, Array]:
        """What Y would be with no obstacle for the next `h`, the points this is the mean over, and Y at those."""
        count, dimension, noises = self.diffusion.shape
        arms = np.sqrt(noises * h) * self.diffusion.transpose(2, 0, 1)
        points = (self.x + h * self.drift + np.concatenate([arms, -arms])).reshape(-1, dimension)
        later = self.jet_at(min(self.t + h, self.bsde.maturity), points)[0].reshape(-1, count)
        sources = self.driver(self.y) + self.mean_change(self.switches) + self.mean_change(self.jumps)
        return later.mean(axis=0) + h * sources, points, later

    def worth_stopping(self, offered: Array, h: float, floor: float) -> Array:
        """Whether `offered` beats going on for `h`. Y itself has half the say, as it is the better guide at a kink."""
        return offered > (self.a_step_on(h)[0] + self.y) / 2 + floor

    def pushes(self, h: float, floor: float) -> tuple[Array, Array]:
        """How far `lower` pushes Y up and `upper` pushes it down over the next `h`. Less than `floor` is noise.

        It is the gap between Y and its free continuation, wherever an obstacle is within a step's reach. Read off
        so, it takes in the local time at an obstacle's kink too.
        """
        free, points, later = self.a_step_on(h)
        sides = []
        for sign, bound in ((1, self.bsde.lower_at), (-1, self.bsde.upper_at)):
            gap, push = sign * (self.y - bound(self.t, self.x)), sign * (self.y - free)
            gaps = sign * (later - bound(min(self.t + h, self.bsde.maturity), points).reshape(later.shape))
            within_reach = gap <= np.abs(gaps - gap).max(axis=0) + floor
            sides.append(np.where(within_reach & (push > np.maximum(floor, 0.1 * gap)), push, 0.0))
        return sides[0], sides[1]
