"""The modified Craig-Sneyd splitting: second order, with only tridiagonal solves in any dimension.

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
        grid = system.grid
        # About the least that is stable with cross terms and drift; the splitting error grows with its square.
        weight = 1 - math.sqrt(0.5) if grid.dimension == 1 else 0.2 + 0.1 * grid.dimension
        lines = system.line_operators(t, u)
        solvers = [line_solver(grid, axis, bands, weight * h) for axis, bands in enumerate(lines)]

        def implicit(change: Array) -> Array:
            for solve in solvers:
                change = solve(change)
            return change

        def rate(time: float, values: Array) -> Array:
            return system.rate(time, values) if source is None else system.rate(time, values) + source

        start = rate(t, u)
        change = implicit(h * start)
        along_axes = sum(_along(bands, stride, change) for bands, stride in zip(lines, grid.strides, strict=True))
        return u + implicit(h * (0.5 * (start + rate(t - h, u + change)) - weight * along_axes))


def _along(bands: Array, stride: int, u: Array) -> Array:
    """A·u, where `bands` holds the weights of A along the axis with this stride."""
    product = bands[1] * u
    product[stride:] += bands[0, stride:] * u[:-stride]
    for places, weights in enumerate(bands[2:], start=1):
        product[: -places * stride] += weights[: -places * stride] * u[places * stride :]
    return product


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
