"""Early exercise: BDF2, with the complementarity problem of each step solved by policy iteration."""

import numpy as np
from scipy.linalg.lapack import dgtsv

from engine.arrays import Array
from engine.integrators.splitting import SplitSystem, SplittingStepper, line_solver

_MOST_PASSES = 50
_SWEEPS = 3


class ReflectedBdf2(SplittingStepper):
    """Each step starts from the nodes that the last one exercised. Steps may differ in length.

    Operator splitting with a lagged multiplier would be cheaper, but leaves an error of first order in the step.
    """

    coefficients_at = 1.0

    def __init__(self) -> None:
        self._earlier: tuple[Array, float] | None = None

    def reflected_step(  # type: ignore[override]
        self, system: SplitSystem, t: float, h: float, u: Array, push: Array, floor: Array, stopped: Array | None
    ) -> tuple[Array, Array]:
        if self._earlier is None:
            guess, known, gamma = u, u, h
        else:
            ratio = h / self._earlier[1]
            trend = ratio * (u - self._earlier[0])
            guess, known, gamma = u + trend, u + ratio / (1 + 2 * ratio) * trend, h * (1 + ratio) / (1 + 2 * ratio)
        self._earlier = (u, h)
        noise = 1e-13 * np.abs(u)
        if stopped is not None:
            floor = np.where(stopped, -np.inf, floor)
        lines = system.line_operators(t - h, guess)
        solve = _exactly if len(lines) == 1 and len(lines[0]) == 3 else _by_sweeps
        after, held = solve(system, t - h, gamma, lines, known, guess, floor, noise, push > 0)
        return np.maximum(after, floor), held.astype(float)


def _exactly(
    system: SplitSystem,
    t: float,
    gamma: float,
    lines: list[Array],
    known: Array,
    guess: Array,
    floor: Array,
    noise: Array,
    held: Array,
) -> tuple[Array, Array]:
    """For a tridiagonal system. One Newton step in the driver is enough, since the guess is of second order."""
    bands = -gamma * lines[0]
    lower, diagonal, upper = bands[0, 1:], bands[1] + 1, bands[2, :-1]
    target, gap = known - guess + gamma * system.rate(t, guess), floor - guess
    for _ in range(_MOST_PASSES):
        free = ~held
        change = dgtsv(lower * free[1:], np.where(held, 1.0, diagonal), upper * free[:-1], np.where(held, gap, target))[
            3
        ]
        excess = diagonal * change - target
        excess[1:] += lower * change[:-1]
        excess[:-1] += upper * change[1:]
        wrong = np.where(held, excess, change - gap) < -noise
        if not wrong.any():
            break
        held = held ^ wrong
    return guess + change, held


def _by_sweeps(
    system: SplitSystem,
    t: float,
    gamma: float,
    lines: list[Array],
    known: Array,
    guess: Array,
    floor: Array,
    noise: Array,
    held: Array,
) -> tuple[Array, Array]:
    """A few corrections, each with one solve along every axis. What they leave undone is of third order."""
    values = np.where(held, floor, guess)
    for sweep in range(_SWEEPS):
        shortfall = known - values + gamma * system.rate(t, values)
        if sweep:
            held = np.where(held, shortfall <= noise, values < floor - noise)
        change = np.where(held, floor - values, shortfall)
        for axis, bands in enumerate(lines):
            change = line_solver(system.grid, axis, bands * ~held, gamma)(change)
        values = values + change
    return values, held | (values < floor - noise)
