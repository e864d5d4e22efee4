"""Drivers. Each says what it can do, and solvers ask that rather than what it is."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Protocol

import numpy as np

from engine.arrays import Array, shaped
from engine.formulas import Formula
from engine.terms.around import Around

Field = Callable[[Array], Array]
"""A vector at each point."""
State = Callable[[float, Array], Array]
"""Takes a time and points in other coordinates to x."""


class GradientDriver(Protocol):
    """A driver at fixed points, as a function of t, y and the gradient of u."""

    def __call__(self, t: float, y: Array, gradient: Array, around: Around | None = None, /) -> Array: ...


class TwoRates(NamedTuple):
    """A driver made of two linear pieces, at fixed points. See `Hedging`."""

    rate: float
    borrow_rate: float
    position: Array
    carry: Array


class Typed(NamedTuple):
    """A driver's formula, at fixed points of a grid."""

    formula: Formula
    state: Callable[[float], Array]
    """The model's own x at those points, at a time."""
    moving: bool
    weights: Array
    """zⱼ = Σᵢ weights[:, i, j]·∂u/∂xᵢ."""


class Driver:
    linear = False
    """Whether it is known to be linear in u and free of time, so that one exponential solves the equation."""
    rates: tuple[float, float] | None = None
    """The lending and the borrowing rate, if it pays for a hedge."""
    reads_z = True
    """Whether it needs the diffusion matrix."""
    reads_around = False
    """Whether it looks past y and z, at other states, jumps or second derivatives."""

    def at(self, x: Array, diffusion: Array) -> GradientDriver:
        raise NotImplementedError

    def typed(self, x: Array, diffusion: Array) -> Typed | None:
        """Its formula, if it has one."""
        return None

    def pieces(self, x: Array) -> TwoRates | None:
        """Its linear pieces, if it has them."""
        return None

    def cash(self, x: Array, y: Array, gradient: Array) -> Array | None:
        """The hedge's cash, negative where it borrows, if there is a hedge."""
        return None

    def without_drift(self, rate: float) -> tuple["Driver", Field | None]:
        """Itself less its term in the gradient where cash bears `rate`, and what the drift gains instead."""
        return self, None

    def moved(self, state: State, pushed: Callable[[Field], Field], matrix: Array) -> "Driver":
        """In other coordinates: `pushed` takes a field of vectors from x to them, and if linear they are matrix·x."""
        raise NotImplementedError


@dataclass(frozen=True)
class FunctionDriver(Driver):
    """`function(t, x, y, z)`, with an `Around` as a fifth argument if it `reads_around`."""

    function: Callable[..., Any]
    reads_around: bool = False
    own_z: Field | None = None
    """Takes Z against independent motions to the Z that the function expects."""
    state: State | None = None
    matrix: Array | None = None

    def at(self, x: Array, diffusion: Array) -> GradientDriver:
        def value(t: float, y: Array, gradient: Array, around: Around | None = None, /) -> Array:
            z = np.einsum("nij,ni->nj", diffusion, gradient)
            z = z if self.own_z is None else self.own_z(z)
            more = ((around or Around(y, gradient)).pulled_back(self.matrix),) if self.reads_around else ()
            return shaped(self.function(t, self._x(t, x), y, z, *more), y.shape, "driver")

        return value

    def moved(self, state: State, pushed: Callable[[Field], Field], matrix: Array) -> Driver:
        return replace(self, state=lambda t, points: self._x(t, state(t, points)), matrix=matrix)

    def typed(self, x: Array, diffusion: Array) -> Typed | None:
        formula = getattr(self.function, "formula", None)
        if not isinstance(formula, Formula):
            return None
        if self.own_z is not None and "z" in formula.uses:
            diffusion = self.own_z(diffusion.reshape(-1, diffusion.shape[2])).reshape(diffusion.shape)
        return Typed(formula, lambda t: self._x(t, x), self.state is not None, diffusion)

    def _x(self, t: float, points: Array) -> Array:
        return points if self.state is None else self.state(t, points)


@dataclass(frozen=True)
class Hedging(Driver):
    """The two-rate driver, f = −r·max(c, 0) − R·min(c, 0) − carry·∇u, where the cash is c = y − position·∇u.

    It works from ∇u: going through z would divide by zero wherever the diffusion vanishes.
    """

    rate: float
    borrow_rate: float
    position: Field
    carry: Field

    reads_z = False

    @property
    def linear(self) -> bool:  # type: ignore[override]
        return self.rate == self.borrow_rate

    @property
    def rates(self) -> tuple[float, float]:  # type: ignore[override]
        return self.rate, self.borrow_rate

    def cash(self, x: Array, y: Array, gradient: Array) -> Array:
        return y - np.einsum("...i,...i", self.position(x), gradient)

    def value(self, x: Array, y: Array, gradient: Array) -> Array:
        cash = self.cash(x, y, gradient)
        interest = np.where(cash > 0, self.rate, self.borrow_rate) * cash
        return -interest - np.einsum("...i,...i", self.carry(x), gradient)

    def at(self, x: Array, diffusion: Array) -> GradientDriver:
        return lambda t, y, gradient, around=None: self.value(x, y, gradient)

    def pieces(self, x: Array) -> TwoRates:
        return TwoRates(self.rate, self.borrow_rate, self.position(x), self.carry(x))

    def without_drift(self, rate: float) -> tuple[Driver, Field]:
        return replace(self, carry=lambda x: rate * self.position(x)), lambda x: rate * self.position(x) - self.carry(x)

    def moved(self, state: State, pushed: Callable[[Field], Field], matrix: Array) -> Driver:
        return replace(self, position=pushed(self.position), carry=pushed(self.carry))
