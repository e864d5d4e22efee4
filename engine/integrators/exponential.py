"""Exponential Runge-Kutta methods: the tableau, and the one stepper that runs any of them."""

import math
from dataclasses import dataclass
from functools import cache
from typing import ClassVar

import numpy as np
from scipy.linalg.blas import dasum

from engine.arrays import Array, multiplier
from engine.integrators.base import Integrator, PhiSettings, Stepper, System, forcing
from engine.integrators.phi.arnoldi import FixedArnoldi
from engine.integrators.phi.auto import AutoEvaluator
from engine.integrators.phi.functions import ZERO, Column, Evaluator, Phi, phi

_NOTICEABLE = 1e-7  # the relative error in a step from which a fixed basis is reported as too small


@dataclass(frozen=True)
class ExponentialTableau(Integrator):
    """With Z = h·Q, stage i is exp(cᵢZ)·u + h·Σⱼ aᵢⱼ(Z)·Fⱼ and the new value exp(Z)·u + h·Σⱼ bⱼ(Z)·Fⱼ.

    `a` starts with the second stage. Each row must sum to cᵢ·φ₁(cᵢZ), or else each to cᵢ·exp(cᵢZ) (a Lawson method).
    """

    c: tuple[float, ...]
    a: tuple[tuple[Phi, ...], ...]
    b: tuple[Phi, ...]

    family: ClassVar = "exponential"

    def stepper(self, steps: int, settings: PhiSettings) -> Stepper:
        return _ExponentialStepper(self, steps, settings)


@cache
def _columns_of(tableau: ExponentialTableau, fixed_basis: bool) -> tuple[bool, bool, list[tuple[list[int], Column]]]:
    """Whether it is a Lawson method, whether it expands differences, and each stage's rows and functions."""
    rows = [list(row) for row in (*tableau.a, tableau.b)]
    lawson = sum(tableau.b, ZERO) == phi(0)
    differences = lawson or not fixed_basis
    if differences:
        for row in rows:
            row[0] = sum(row, ZERO)
    columns = []
    for stage in range(len(rows)):
        used = [index for index in range(stage, len(rows)) if rows[index][stage]]
        columns.append((used, tuple(rows[index][stage] for index in used)))
    return lawson, differences, columns


class _ExponentialStepper(Stepper):
    """Each stage adds one vector, and one expansion of that vector serves all the later stages.

    The first vector carries u itself. With `auto` the others are differences Fⱼ − F₁, which are small and so
    cheap to expand. With `arnoldi` they are whole right-hand sides, which is what the paper's tables come from.
    """

    def __init__(self, tableau: ExponentialTableau, steps: int, settings: PhiSettings) -> None:
        self._c, self._steps, self._settings = tableau.c, steps, settings
        self._fixed_basis = settings.evaluator == "arnoldi"
        self._lawson, self._differences, self._columns = _columns_of(tableau, self._fixed_basis)
        self._made_for: tuple[System, float] | None = None
        self._evaluator: Evaluator

    def step(self, system: System, t: float, h: float, u: Array, source: Array | None) -> Array:
        self._prepare(system, h)
        first = forcing(system, t, u, source)
        if self._lawson:
            stages = [np.zeros(len(u))] * len(self._c)
            vector, shift = u + h * first, -first
        else:
            stages, flow = [u] * len(self._c), multiplier(system.Q)(u)
            vector, shift = h * (flow + first), -first if self._differences else flow
        relative = _NOTICEABLE if self._fixed_basis else self._settings.tolerance / math.sqrt(self._steps)
        tolerance = relative * max(dasum(u) / len(u), h * dasum(first) / len(u), 1e-300)
        for stage, (rows, column) in enumerate(self._columns):
            if stage:
                vector = h * (forcing(system, t - self._c[stage] * h, stages[stage - 1], source) + shift)
            terms, converged = self._evaluator.apply(column, vector, tolerance)
            self.converged &= converged
            for row, term in zip(rows, terms, strict=True):
                stages[row] = stages[row] + term
        return stages[-1]

    def _prepare(self, system: System, h: float) -> None:
        if self._made_for == (system, h):
            return
        self._made_for = (system, h)
        if self._fixed_basis:
            self._evaluator = FixedArnoldi(system.Q, h, self._settings.krylov_size)
        else:
            self._evaluator = AutoEvaluator(h * system.Q, self._steps * len(self._c))
