"""Follows a march back from maturity for signs of instability."""

from typing import Protocol

import numpy as np

from engine.arrays import Array
from engine.grids.tensor import Grid
from engine.integrators.base import Stepper, System
from engine.solvers.oscillation import driver_stiffness, outruns_step, zigzags


class Marching(Protocol):
    """What is being stepped: its values now, and those one step earlier."""

    stepper: Stepper
    u: Array
    before: Array

    @property
    def system(self) -> System: ...


class Steps(Protocol):
    @property
    def steps(self) -> int: ...

    def time(self, step: int) -> float: ...

    def length(self, step: int) -> float: ...


class Watch:
    def __init__(self, grid: Grid, layer: Marching, schedule: Steps) -> None:
        self._grid, self._layer, self._schedule, self._terminal = grid, layer, schedule, layer.u
        self._alarming = 100 * np.abs(layer.u).max()
        self.stable, self.driver_step = True, 0.0
        self._check_driver(schedule.time(0), schedule.length(1))

    def has_blown_up(self, step: int) -> bool:
        layer, schedule = self._layer, self._schedule
        size = np.abs(layer.u).max()
        if not size < 1e150:
            self.stable = False
            return True
        if size <= self._alarming and step < schedule.steps:
            return False
        t, h = schedule.time(step - 1), schedule.length(step)
        self._check_driver(t - h, h)
        # Growth alone proves nothing: a driver can raise a solution a long way.
        self._alarming = 10 * size
        oscillates = zigzags(self._grid, self._terminal, layer.u) or (
            layer.stepper.explicit and outruns_step(layer.system, t, h, self._terminal, layer.before, layer.u)
        )
        self.stable &= not oscillates
        return oscillates

    def _check_driver(self, t: float, h: float) -> None:
        if not self._layer.stepper.implicit_driver:
            least, greatest = driver_stiffness(self._layer.system, t, h, self._layer.u)
            self.stable &= least >= -2
            self.driver_step = max(self.driver_step, -least, greatest)
