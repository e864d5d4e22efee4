"""Follows a march back from maturity for signs of instability."""

import math
from copy import copy
from typing import Protocol

import numpy as np

from engine.arrays import Array
from engine.grids.tensor import Grid
from engine.integrators.base import Stepper, System
from engine.solvers import oscillation
from engine.solvers.oscillation import RUINOUS
from engine.solvers.schedule import Schedule

_LOOKS = 4  # at the driver, in the course of a march
_HOPELESS = 100  # times the terminal value
_HUMP = 0.03  # as a share of the solution's scale
_OVERFLOWING = 1e150


class Marching(Protocol):
    """What is being stepped: its values now, and those one step earlier."""

    stepper: Stepper
    u: Array
    before: Array

    @property
    def system(self) -> System: ...


class RunningOn(Stepper):
    """A stepper whose blow-up is to be looked at, so the march goes on until it overflows."""

    def __init__(self, inner: Stepper) -> None:
        self._inner, self.explicit = inner, inner.explicit

    def __copy__(self) -> "RunningOn":
        return RunningOn(copy(self._inner))

    def step(self, system: System, t: float, h: float, u: Array, source: Array | None) -> Array:
        return self._inner.step(system, t, h, u, source)


class Watch:
    """`grid` is None for a chain whose states have no neighbours to zigzag between."""

    def __init__(self, grid: Grid | None, layer: Marching, schedule: Schedule) -> None:
        self._grid, self._layer, self._schedule, self._terminal = grid, layer, schedule, layer.u
        # The size that the solution can be expected to have, even if its terminal value is zero.
        maturity = schedule.time(0)
        self._start = np.abs(layer.u).max() or maturity * np.abs(layer.system.driver(maturity, layer.u)).max()
        self._peak = 0.0
        self._alarming, self._looks = 3 * self._start, 1
        self.stable, self.driver_step = True, 0.0
        self._check_driver(maturity, schedule.length(1), math.pow(0.01, 1 / schedule.steps))

    def has_blown_up(self, step: int) -> bool:
        """Updates `stable`, and says whether there is no point in going on."""
        layer, schedule = self._layer, self._schedule
        size = np.abs(layer.u).max()
        if not size < _OVERFLOWING:
            self.stable = False
            return True
        self._peak = max(self._peak, size)
        t, h = schedule.time(step - 1), schedule.length(step)
        if step * _LOOKS >= self._looks * schedule.steps:
            self._looks = step * _LOOKS // schedule.steps + 1
            self._check_driver(t - h / 2, h, 1.0)
        if self.stable and (size > self._alarming or step == schedule.steps):
            # Growth alone proves nothing: a driver can raise a solution a long way.
            self._alarming = 3 * size
            self.stable = not self._oscillates(t, h)
        return not self.stable and size > _HOPELESS * self._start > 0 and not isinstance(layer.stepper, RunningOn)

    def _oscillates(self, t: float, h: float) -> bool:
        grid, layer = self._grid, self._layer
        # A flat terminal value says nothing of the size that the driver gives the solution.
        scale = float(np.ptp(self._terminal) or self._peak) + 1e-9 * self._peak
        if grid is not None and oscillation.zigzags(grid, self._terminal, layer.u, scale):
            return True
        if layer.stepper.explicit:
            return oscillation.outruns_step(layer.stepper, layer.system, t, h, layer.before, layer.u, scale)
        return not layer.stepper.implicit_driver and self._raises_waves(t, h, scale)

    def _raises_waves(self, t: float, h: float, scale: float) -> bool:
        """A driver that outruns its explicit step raises waves many nodes long, which shorter steps would not.

        Trying shorter steps is dear, so it is done only for a fast driver, or for humps that the payoff lacks.
        """
        grid, layer = self._grid, self._layer
        humps = 0.0 if grid is None else oscillation.backtracking(grid, layer.u)
        if grid is not None and humps > _HUMP * scale:
            humps -= oscillation.backtracking(grid, self._terminal)
        if humps <= _HUMP * scale and oscillation.driver_response(layer.system, t, h, layer.before, layer.u) < 1:
            return False
        defect = oscillation.doubling_defect(layer.stepper, layer.system, t, h, layer.before)
        size = np.abs(defect).max()
        if size > 0.05 * max(scale, np.abs(layer.u).max()) or (humps > _HUMP * scale and size > 0.1 * humps):
            return True
        return grid is not None and oscillation.swings(grid, defect, max(RUINOUS * scale, 0.05 * size)) >= 3

    def _check_driver(self, t: float, h: float, harmless: float) -> None:
        """The driver is stepped explicitly, so a steep fall in y rings, unless each step shrinks it by `harmless`."""
        layer = self._layer
        if layer.stepper.implicit_driver or not self.stable:
            return
        least, greatest = oscillation.driver_stiffness(layer.system, t, h, layer.u)
        self.driver_step = max(self.driver_step, -least, greatest)
        if least < -1:
            factor = oscillation.driver_amplification(layer.stepper, least)
            self.stable = abs(factor) < harmless or (factor >= 0 and least > -2)
