"""Telling a solution ruined by oscillation, even a finite one, from a sound one."""

import numpy as np

from engine.arrays import Array
from engine.grids.tensor import Grid
from engine.integrators.base import System

_RUINOUS = 1e-3  # as a share of the terminal value's range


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


def zigzags(grid: Grid, terminal: Array, u: Array) -> bool:
    height = sawtooth(grid, u)
    return height > _RUINOUS * _scale(terminal, u) and height > 2 * sawtooth(grid, terminal)


def outruns_step(system: System, t: float, h: float, terminal: Array, before: Array, after: Array) -> bool:
    """Whether an explicit step was dominated by a component too fast for it.

    A step that resolves the solution agrees closely with the trapezoidal rule; a stiff component does not.
    """
    start = h * (system.Q @ before + system.driver(t, before))
    end = h * (system.Q @ after + system.driver(t - h, after))
    defect = np.abs(after - before - 0.5 * (start + end)).max()
    return bool(defect > 0.75 * np.abs(after - before).max() and defect > _RUINOUS * _scale(terminal, after))


def driver_stiffness(system: System, t: float, h: float, u: Array) -> tuple[float, float]:
    """The least and the greatest value of h·∂f/∂y. The driver is stepped explicitly, so below −2 it is unstable."""
    bump = 1e-6 * (np.abs(u).max() or 1.0)
    slopes = np.nan_to_num(h * (system.driver(t, u + bump) - system.driver(t, u)) / bump)
    return float(slopes.min()), float(slopes.max())


def _scale(terminal: Array, u: Array) -> float:
    # A flat terminal value says nothing of the size that the driver gives the solution.
    return float(np.ptp(terminal) or np.abs(u).max()) + 1e-9 * float(np.abs(terminal).max())
