"""The Hundsdorfer-Verwer splitting: second order, with only tridiagonal solves in any dimension.

The automatic method uses it for whatever is not a single exponential. Steps may differ in length, and the driver
is linearised into the solves at each step, so a driver that is stiff or carries a strong drift is no obstacle.
"""

import math
from typing import Protocol

import numpy as np

from engine.arrays import Array
from engine.grids.tensor import Grid
from engine.integrators.base import Stepper, System
from engine.integrators.linear import Solve, tridiagonal_solver


class SplitSystem(System, Protocol):
    grid: Grid

    def rate(self, t: float, u: Array) -> Array: ...

    def line_operators(self, t: float, u: Array) -> list[Array]: ...


class SplittingStepper(Stepper):
    implicit_driver = True

    def step(self, system: SplitSystem, t: float, h: float, u: Array, source: Array | None) -> Array:  # type: ignore[override]
        # The small weight is the more accurate, but stable with a strong drift only in one dimension.
        weight = 1 - math.sqrt(0.5) if system.grid.dimension == 1 else 0.5 + math.sqrt(3) / 6
        lines = system.line_operators(t, u)
        solvers = [line_solver(system.grid, axis, bands, weight * h) for axis, bands in enumerate(lines)]

        def implicit(change: Array) -> Array:
            for solve in solvers:
                change = solve(change)
            return change

        def rate(time: float, values: Array) -> Array:
            return system.rate(time, values) if source is None else system.rate(time, values) + source

        start = rate(t, u)
        change = implicit(h * start)
        predicted = u + change
        return predicted + implicit(0.5 * h * (start + rate(t - h, predicted)) - change)


def line_solver(grid: Grid, axis: int, bands: Array, gamma: float) -> Solve:
    """b ↦ (I − γ·A)⁻¹·b, where `bands` holds the weights of A along one axis. All its lines make one system."""
    length, stride = grid.shape[axis], grid.strides[axis]
    rows = np.multiply(bands.reshape(len(bands), -1, length, stride).swapaxes(2, 3), -gamma, order="C")
    lower, diagonal, upper, *beyond = rows.reshape(len(bands), -1)
    diagonal += 1
    multiple = None
    if beyond:  # a wall's row reaches two nodes along: clear that entry with the next row
        pivot = upper[1::length]
        multiple = np.divide(beyond[0][::length], pivot, out=np.zeros_like(pivot), where=pivot != 0)
        diagonal[::length] -= multiple * lower[1::length]
        upper[::length] -= multiple * diagonal[1::length]
    solve = tridiagonal_solver(lower[1:], diagonal, upper[:-1])
    if stride == 1 and multiple is None:
        return solve

    def solve_lines(b: Array) -> Array:
        lined_up = grid.lines(axis, b).swapaxes(1, 2).flatten()
        if multiple is not None:
            lined_up[::length] -= multiple * lined_up[1::length]
        return solve(lined_up).reshape(-1, stride, length).swapaxes(1, 2).ravel()

    return solve_lines
