"""Classical explicit Runge-Kutta methods with a fixed step, here to show what stiffness does to them."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from engine.arrays import Array
from engine.integrators.base import Integrator, PhiSettings, Stepper, System, forcing


@dataclass(frozen=True)
class ButcherTableau(Integrator):
    """`a` starts with the second stage."""

    a: tuple[tuple[float, ...], ...]
    b: tuple[float, ...]

    family: ClassVar = "explicit"

    def stepper(self, steps: int, settings: PhiSettings) -> Stepper:
        return _ExplicitStepper(self)

    def amplification(self, z: Array) -> Array:
        stages = [np.ones_like(z)]
        for row in (*self.a, self.b):
            stages.append(1 + z * sum(weight * stage for weight, stage in zip(row, stages, strict=True)))
        return stages[-1]


class _ExplicitStepper(Stepper):
    explicit = True

    def __init__(self, tableau: ButcherTableau) -> None:
        self._rows = [np.array(row, dtype=float) for row in (*tableau.a, tableau.b)]
        self._c = [0.0, *(sum(row) for row in tableau.a)]
        self._made_for: tuple[System, float] | None = None

    def step(self, system: System, t: float, h: float, u: Array, source: Array | None) -> Array:
        if self._made_for != (system, h):
            self._made_for = (system, h)
            self._weights = [np.append(1.0, h * row) for row in self._rows]
            self._whole = getattr(system, "whole_matrix", None)  # it halves the products in a stage
        whole = self._whole if source is None else None
        terms = np.empty((len(self._rows) + 1, len(u)))
        terms[0] = stage = u
        for count, (c, weights) in enumerate(zip(self._c, self._weights, strict=True), start=1):
            if whole is None:
                np.add(system.Q @ stage, forcing(system, t - c * h, stage, source), out=terms[count])
            else:
                terms[count] = whole @ stage
            stage = weights.dot(terms[: count + 1])
        return stage
