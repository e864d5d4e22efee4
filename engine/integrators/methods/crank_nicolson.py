"""Crank-Nicolson in Q, with Heun's predictor and corrector in the driver.

The trapezoidal rule does not damp stiff components, so a payoff's kink would ring for ever. As in Rannacher's
start, the first steps are therefore damped ones: here TR-BDF2, which is also of second order.
"""

from typing import ClassVar

from engine.arrays import Array
from engine.integrators.base import Integrator, PhiSettings, Stepper, System, forcing
from engine.integrators.linear import Solve, shifted_solver

_DAMPED_STEPS = 3
_TRAPEZOID_SHARE = 2 - 2**0.5  # of a damped step; with this its two parts share one factorisation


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
        self._taken += 1
        damped = self._taken <= _DAMPED_STEPS
        share = _TRAPEZOID_SHARE if damped else 1.0
        half = share * h / 2
        if self._made_for != (system, half):
            self._made_for, self._solve = (system, half), shifted_solver(system.Q, half)
        known = u + half * forcing(system, t, u, source)
        predicted = 2 * self._solve(known) - u
        reached = self._solve(known + half * (system.Q @ u + forcing(system, t - share * h, predicted, source)))
        if not damped:
            return reached
        trend = (reached - u) / share
        known = u + trend / (2 - share)
        predicted = self._solve(known + half * forcing(system, t - h, u + trend, source))
        return self._solve(known + half * forcing(system, t - h, predicted, source))


CRANK_NICOLSON = _CrankNicolson("crank-nicolson", "Crank-Nicolson", order=2)
