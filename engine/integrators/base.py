"""What every time integrator works on, and what it offers."""

from dataclasses import dataclass
from typing import ClassVar, NamedTuple, Protocol

import numpy as np
from scipy.sparse import sparray

from engine.arrays import Array


class System(Protocol):
    """U' + Q·U + driver(t, U) = 0, to be stepped backwards in the calendar time t."""

    @property
    def Q(self) -> sparray: ...

    def driver(self, t: float, u: Array) -> Array: ...


class Bounds(NamedTuple):
    """The obstacles at each node at one time. Either may be infinite."""

    low: Array
    high: Array | None

    def clip(self, u: Array | float) -> Array:
        return np.maximum(u if self.high is None else np.minimum(u, self.high), self.low)

    def on(self, side: Array) -> Array:
        """The upper obstacle where `side` is negative, and otherwise the lower."""
        return self.low if self.high is None else np.where(side < 0, self.high, self.low)

    def crossed(self, u: Array, noise: Array) -> Array:
        """1 where `u` is under the lower obstacle, −1 where it is over the upper, and otherwise 0."""
        under = (u < self.low - noise).astype(float)
        return under if self.high is None else under - (u > self.high + noise)

    def less(self, u: Array) -> "Bounds":
        return Bounds(self.low - u, None if self.high is None else self.high - u)

    def lifted(self, nodes: Array) -> "Bounds":
        """With no obstacle at these nodes."""
        return Bounds(
            np.where(nodes, -np.inf, self.low), None if self.high is None else np.where(nodes, np.inf, self.high)
        )

    def then(self, later: "Bounds | None") -> "Bounds":
        """What clipping to these and then to `later` amounts to."""
        if later is None:
            return self
        return Bounds(later.clip(self.low), later.high if self.high is None else later.clip(self.high))


@dataclass(frozen=True)
class PhiSettings:
    evaluator: str = "auto"
    krylov_size: int = 100
    tolerance: float = 1e-8
    """The error that `auto` may leave over the whole solve, relative to the size of the solution."""


class Stepper:
    """Takes the steps of one solve, and keeps what can be reused between them."""

    converged = True
    """False once a phi-function has missed its tolerance."""
    explicit = False
    implicit_driver = False
    coefficients_at = 0.5
    """How far into a step to take a drift and a diffusion that depend on time."""

    def step(self, system: System, t: float, h: float, u: Array, source: Array | None) -> Array:
        """The values at t − h from those at t. `source` is added to the driver throughout the step."""
        raise NotImplementedError

    def reflected_step(
        self, system: System, t: float, h: float, u: Array, source: Array | None, push: Array, bounds: Bounds
    ) -> tuple[Array, Array]:
        """A step that ends within `bounds`, and the rate `push` at which it had to be held there.

        The last step's rate stands in during this one and is then corrected (Ikonen and Toivanen's splitting).
        """
        free = self.step(system, t, h, u, push if source is None else push + source) - h * push
        held = bounds.clip(free)
        return held, (held - free) / h


@dataclass(frozen=True)
class Integrator:
    name: str
    label: str
    order: int

    family: ClassVar[str]

    def stepper(self, steps: int, settings: PhiSettings) -> Stepper:
        raise NotImplementedError

    def amplification(self, z: Array) -> Array:
        """What one step multiplies an eigenvector of Q by, where z is the step times its eigenvalue."""
        return np.exp(z)


def forcing(system: System, t: float, u: Array, source: Array | None) -> Array:
    value = system.driver(t, u)
    return value if source is None else value + source
