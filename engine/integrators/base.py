"""What every time integrator works on, and what it offers."""

from dataclasses import dataclass
from typing import ClassVar, Protocol

import numpy as np
from scipy.sparse import sparray

from engine.arrays import Array


class System(Protocol):
    """U' + Q·U + driver(t, U) = 0, to be stepped backwards in the calendar time t."""

    @property
    def Q(self) -> sparray: ...

    def driver(self, t: float, u: Array) -> Array: ...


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
        self, system: System, t: float, h: float, u: Array, push: Array, floor: Array, stopped: Array | None
    ) -> tuple[Array, Array]:
        """A step that ends on or above `floor`, and the rate `push` at which it had to be held up.

        The last step's rate stands in during this one and is then corrected (Ikonen and Toivanen's splitting).
        """
        free = self.step(system, t, h, u, push) - h * push
        held = np.maximum(free, floor)
        if stopped is not None:
            held[stopped] = free[stopped]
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
