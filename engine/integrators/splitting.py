"""The modified Craig-Sneyd splitting: second order, with only tridiagonal solves in any dimension.

The automatic method uses it for whatever is not a single exponential. Steps may differ in length, and the driver
is linearised into the solves at each step, so a driver that is stiff or carries a strong drift is no obstacle.
"""

import math
from typing import Protocol

from engine.arrays import Array
from engine.integrators.base import Stepper, System
from engine.integrators.lines import Linearised


class SplitSystem(System, Protocol):
    live: Array | None
    """Zero at the nodes that a barrier has stopped."""
    one_newton_step: bool
    """Whether `linearised` is so close to the equation that an implicit step need not be checked."""
    quasilinear: bool

    def rate(self, t: float, u: Array) -> Array: ...

    def linearised(self, t: float, u: Array) -> Linearised: ...


class SplittingStepper(Stepper):
    implicit_driver = True

    def step(self, system: SplitSystem, t: float, h: float, u: Array, source: Array | None) -> Array:  # type: ignore[override]
        linear = system.linearised(t, u)
        # About the least that is stable with cross terms and drift; the splitting error grows with its square.
        weight = 1 - math.sqrt(0.5) if linear.factors == 1 else 0.2 + 0.1 * linear.factors
        implicit = linear.solver(weight * h)

        def rate(time: float, values: Array) -> Array:
            return system.rate(time, values) if source is None else system.rate(time, values) + source

        start = rate(t, u)
        change = implicit(h * start)
        return u + implicit(h * (0.5 * (start + rate(t - h, u + change)) - weight * linear.times(change)))
