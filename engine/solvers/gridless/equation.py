"""A BSDE as this solver uses it: a mesh of times, and a driver that can be linearised."""

import math
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from engine.arrays import Array
from engine.problem import BSDE
from engine.solvers.gridless.derivatives import Differentiable
from engine.solvers.gridless.dynamics import Dynamics, Loading
from engine.terms.drivers import Driver, Field

_NUDGE = 1e-9
_BLOWN_UP = 1e60


class Diverged(Exception):
    """Some value stopped being a finite number. The argument names the function that gave it."""


def finite(values: Array, field: str) -> Array:
    if not abs(values.sum()) < _BLOWN_UP:
        raise Diverged(field)
    return values


@dataclass(frozen=True)
class Mesh:
    times: Array
    stops: frozenset[float]
    """The times at which something switches, and so has one value before and another after."""

    @classmethod
    def of(cls, bsde: BSDE, steps: int) -> "Mesh":
        """About `steps` steps, with an even number between any two stops. Doubling `steps` halves each."""
        ends = sorted({0.0, *bsde.stops, bsde.maturity})
        counts = [math.ceil(4 * (b - a) / bsde.maturity) * (steps // 4) for a, b in pairwise(ends)]
        pieces = [
            np.linspace(a, b, count, endpoint=False) for (a, b), count in zip(pairwise(ends), counts, strict=True)
        ]
        return cls(np.concatenate([*pieces, [bsde.maturity]]), frozenset(ends[1:-1]))

    @property
    def steps(self) -> int:
        return len(self.times) - 1

    def inside(self, first: int, last: int) -> tuple[float, float]:
        """The two ends of a step, just within it."""
        start, end = float(self.times[first]), float(self.times[last])
        return start + _NUDGE * (end - start), end - _NUDGE * (end - start)


class Tangent(NamedTuple):
    """The driver and its slopes, at a guess of Y and Z on each path."""

    y: Array
    z: Array
    f: Array
    rate: Array
    """∂f/∂y."""
    tilt: Array | None
    """∂f/∂z, or None if the driver does not read z."""

    def less_tilt(self, tilt: Array | None) -> Array:
        """What is left of the driver once paths drift by `tilt`."""
        return self.f if tilt is None else self.f - dot(tilt, self.z)


class Equation:
    def __init__(self, bsde: BSDE, at: Array) -> None:
        self.bsde = bsde = _with_linear_drift(bsde)
        self.dynamics = Dynamics(bsde, at)

    def driver_function(self, t: float, x: Any, loading: Loading, y: Any, z: Any) -> Any:
        pieces = None if self.bsde.f.reads_z else self.bsde.f.pieces(x)
        if pieces is None:
            return self.bsde.f.function(t, x, y, z)  # type: ignore[attr-defined]
        if pieces.rate == pieces.borrow_rate:
            return -pieces.rate * y
        borrowed = np.sum(pieces.position * loading.gradient(z), axis=-1) - y
        return -pieces.rate * y + (pieces.borrow_rate - pieces.rate) * np.maximum(borrowed, 0)

    @cached_property
    def probe(self) -> tuple[float, Array, Loading, Array, Array]:
        """Likely arguments for `driver_function`."""
        dynamics, t = self.dynamics, self.bsde.maturity / 2
        x = np.tile(dynamics.at, (8 + (len(dynamics.at) == 8), 1))
        noise = dynamics.motions.draw(np.random.default_rng(0), len(x), t / 16)
        x = x + dynamics.loading(0.0, x).move(noise)
        return t, x, dynamics.loading(t, x), self.bsde.terminal_at(x), noise

    @cached_property
    def terminal(self) -> Differentiable:
        return Differentiable.probed(self.bsde.terminal, "terminal", (), [self.probe[1]])

    @cached_property
    def driver(self) -> Differentiable:
        t, x, loading, y, z = self.probe
        return Differentiable.probed(self.driver_function, "driver", (t, x, loading), [y, z])

    def tangent(self, t: float, x: Array, loading: Loading, y: Array, z: Array) -> Tangent:
        f, (rate, tilt) = self.driver((t, x, loading), [y, z])
        return Tangent(y, z, f, np.zeros(len(y)) if rate is None else rate, tilt)

    def payoff(self, x: Array) -> tuple[Array, Array]:
        """The terminal value and its gradient."""
        value, (gradient,) = self.terminal((), [x])
        return value, np.zeros(x.shape) if gradient is None else gradient


def across(h: float, start: Tangent, end: Tangent, tilt: Array | None) -> tuple[Array, Array]:
    """The linearised equation over a step, as Y_start = growth × Y_end + gain, less the hedge's gains.

    The rate is integrated exactly and the rest as a straight line, so a stiff driver needs no short step.
    """
    rate = (start.rate + end.rate) / 2
    whole, late = exponential_moments(h * rate)
    early_rest, late_rest = (side.less_tilt(tilt) - rate * side.y for side in (start, end))
    return np.exp(h * rate), h * ((whole - late) * early_rest + late * late_rest)


def exponential_moments(a: Array) -> tuple[Array, Array]:
    """The integrals of exp(as) and s·exp(as) over [0, 1]."""
    small = np.abs(a) < 1e-4
    safe = np.where(small, 1.0, a)
    whole = np.expm1(safe) / safe
    return np.where(small, 1 + a / 2, whole), np.where(small, 1 / 2 + a / 3, whole + (1 - whole) / safe)


def dot(a: Array, b: Array) -> Array:
    return np.einsum("ni,ni->n", a, b)


def _with_linear_drift(bsde: BSDE) -> BSDE:
    """A hedge's term in the gradient goes into the drift, which is exact even where the diffusion vanishes."""
    if bsde.f.rates is None:
        return bsde
    driver: Driver
    driver, gained = bsde.f.without_drift(bsde.f.rates[0])
    return bsde if gained is None else replace(bsde, driver=driver, drift=partial(_plus, bsde, gained))


def _plus(bsde: BSDE, gained: Field, *arguments: Any) -> Array:
    x = arguments[-1]
    return bsde.drift_at(arguments[0] if bsde.time_dependent else 0.0, x) + gained(x)
