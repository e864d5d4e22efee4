"""Telling a solution ruined by oscillation, even a finite one, from a sound one."""

from copy import copy
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from engine.arrays import Array
from engine.grids.tensor import Grid
from engine.integrators.base import Stepper, System

RUINOUS = 1e-3  # as a share of the solution's scale


def sawtooth(grid: Grid, u: Array) -> float:
    """The height of the largest zigzag: four nodes in a line, above and below their neighbours by turns."""
    height = 0.0
    for axis, nodes in enumerate(grid.axes):
        if len(nodes) < 6:
            continue
        lines = grid.lines(axis, u)
        share = ((nodes[1:-1] - nodes[:-2]) / (nodes[2:] - nodes[:-2]))[:, None]
        bulge = lines[:, 1:-1] - (1 - share) * lines[:, :-2] - share * lines[:, 2:]
        bulge[:, 1::2] *= -1
        runs = [bulge[:, start : bulge.shape[1] - 3 + start] for start in range(4)]
        height = max(height, np.minimum.reduce(runs).max(), -np.maximum.reduce(runs).min())
    return height / 2


def zigzags(grid: Grid, terminal: Array, u: Array, scale: float) -> bool:
    height = sawtooth(grid, u)
    return height > RUINOUS * scale and height > 2 * sawtooth(grid, terminal)


def outruns_step(
    stepper: Stepper, system: System, t: float, h: float, before: Array, after: Array, scale: float
) -> bool:
    """Whether the explicit step from `before` to `after` carried a component that is too fast for it.

    A step that resolves the solution agrees closely with the trapezoidal rule, so the defect isolates what it does
    not resolve. That ruins the solution if it is large and fast, or if the step amplifies it and the equation does not.
    """

    def slope(time: float, u: Array) -> Array:
        return h * (system.Q @ u + system.driver(time, u))

    start = slope(t, before)
    defect = after - before - 0.5 * (start + slope(t - h, after))
    size, length = np.abs(defect).max(), np.linalg.norm(defect)
    if not size > 0.2 * RUINOUS * scale:
        return False
    nudge = 1e-6 * scale / size
    nudged = before + nudge * defect
    response = (slope(t, nudged) - start) / nudge
    if size > 20 * RUINOUS * scale and np.linalg.norm(response) > 1.6 * length:
        return True
    carried = (stepper.step(system, t, h, nudged, None) - stepper.step(system, t, h, before, None)) / nudge
    return bool(np.linalg.norm(carried) > length and response @ defect < -1e-3 * length**2)


def backtracking(grid: Grid, u: Array) -> float:
    """The most that `u` rises and falls again along one line of nodes. It is zero where `u` is monotone."""
    most = 0.0
    for axis in range(grid.dimension):
        moves = np.diff(grid.lines(axis, u), axis=1)
        most = max(most, (np.abs(moves).sum(axis=1) - np.abs(moves.sum(axis=1))).max() / 2)
    return most


def driver_response(system: System, t: float, h: float, before: Array, after: Array) -> float:
    """How far the step's change would move the driver within a step, as a multiple of that change."""
    change = np.abs(after - before).max()
    return float(h * np.abs(system.driver(t, after) - system.driver(t, before)).max() / change) if change else 0.0


def doubling_defect(stepper: Stepper, system: System, t: float, h: float, u: Array) -> Array:
    """One step from `u`, less two half steps. A copy takes them, so the solve's own stepper is left as it was."""
    trial = copy(stepper)
    whole = trial.step(system, t, h, u, None)
    return whole - trial.step(system, t - h / 2, h / 2, trial.step(system, t, h / 2, u, None), None)


def swings(grid: Grid, values: Array, height: float) -> int:
    """The most times that `values` go from above `height` to below −`height`, or back, along one line of nodes."""
    side = np.sign(values) * (np.abs(values) > height)
    most = 0
    for axis, length in enumerate(grid.shape):
        lines = grid.lines(axis, side).swapaxes(1, 2).reshape(-1, length)
        line, place = np.nonzero(lines)
        flips = (np.diff(lines[line, place]) != 0) & (np.diff(line) == 0)
        most = max(most, int(np.bincount(line[1:][flips]).max(initial=0)))
    return most


def driver_stiffness(system: System, t: float, h: float, u: Array) -> tuple[float, float]:
    """The least and the greatest value of h·∂f/∂y."""
    bump, base = 1e-6 * (np.abs(u).max() or 1.0), system.driver(t, u)
    slopes = h * (system.driver(t, u + bump) - base) / bump
    if not np.abs(slopes).max() <= 1:
        # A jump or a cusp in the driver is steep on one side only, and does no harm.
        below = h * (base - system.driver(t, u - bump)) / bump
        slopes = np.nan_to_num(np.where(slopes * below > 0, np.where(abs(below) < abs(slopes), below, slopes), 0.0))
    return float(slopes.min()), float(slopes.max())


@dataclass(frozen=True, eq=False)
class _Decay:
    """y' = slope·y, all of it in the driver."""

    slope: float
    Q: csr_array

    def driver(self, t: float, u: Array) -> Array:
        return self.slope * u


def driver_amplification(stepper: Stepper, z: float) -> float:
    """What one step multiplies y by, where h·∂f/∂y is `z` and Q does nothing."""
    return float(copy(stepper).step(_Decay(z, csr_array((1, 1))), 1.0, 1.0, np.ones(1), None)[0])
