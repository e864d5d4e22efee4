"""Crank-Nicolson in Q, with Heun's predictor and corrector in the driver.

The first two steps are each taken as two implicit Euler half steps (Rannacher's start). Without them the
payoff's kink rings for ever, since the trapezoidal rule does not damp stiff components.
"""

from typing import ClassVar

from engine.arrays import Array
from engine.integrators.base import Integrator, PhiSettings, Stepper, System, forcing
from engine.integrators.linear import Solve, shifted_solver

_DAMPED_STEPS = 2


class _CrankNicolson(Integrator):
    family: ClassVar = "implicit"

    def stepper(self, steps: int, settings: PhiSettings) -> Stepper:
        return _Stepper()

    def amplification(self, z: Array) -> Array:
        return (2 + z) / (2 - z)


class _Stepper(Stepper):
    def __init__(self) -> None:
        self._taken = 0
        self._made_for: tuple[System, float] | None = None
        self._solve: Solve

    def step(self, system: System, t: float, h: float, u: Array, source: Array | None) -> Array:
        if self._made_for != (system, h):
            self._made_for, self._solve = (system, h), shifted_solver(system.Q, h / 2)
        self._taken += 1
        known = u + h / 2 * forcing(system, t, u, source)
        halfway = self._solve(known)
        if self._taken <= _DAMPED_STEPS:
            return self._solve(halfway + h / 2 * forcing(system, t - h / 2, halfway, source))
        predicted = 2 * halfway - u
        return self._solve(known + h / 2 * (system.Q @ u + forcing(system, t - h, predicted, source)))


CRANK_NICOLSON = _CrankNicolson("crank-nicolson", "Crank-Nicolson", order=2)
