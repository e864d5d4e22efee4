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

    def step(self, system: System, t: float, h: float, u: Array, source: Array | None) -> Array:
        slopes = np.empty((len(self._rows), len(u)))
        stage = u
        for index, (c, row) in enumerate(zip(self._c, self._rows, strict=True)):
            np.add(system.Q @ stage, forcing(system, t - c * h, stage, source), out=slopes[index])
            stage = (h * row) @ slopes[: index + 1]
            stage += u
        return stage
