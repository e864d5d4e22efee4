"""Early exercise: BDF2, with the complementarity problem of each step solved by policy iteration."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dgtsv

from engine.arrays import Array
from engine.integrators.splitting import SplitSystem, SplittingStepper, line_solver

_MOST_PASSES = 50
_LEAST_SWEEPS, _MOST_SWEEPS = 3, 12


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
        problem = _Complementarity(system, t - h, gamma, known, floor, noise)
        lines = system.line_operators(t - h, guess)
        solve = problem.exactly if len(lines) == 1 and len(lines[0]) == 3 else problem.by_sweeps
        after, held = solve(lines, guess, push > 0)
        return np.maximum(after, floor), held.astype(float)


@dataclass(frozen=True)
class _Complementarity:
    """Each node is either held on the floor, or above it with u = known + gamma·rate(t, u)."""

    system: SplitSystem
    t: float
    gamma: float
    known: Array
    floor: Array
    noise: Array

    def _shortfall(self, u: Array) -> Array:
        return self.known - u + self.gamma * self.system.rate(self.t, u)

    def exactly(self, lines: list[Array], guess: Array, held: Array) -> tuple[Array, Array]:
        """For a tridiagonal system. One Newton step in the driver is enough, since the guess is of second order."""
        bands = -self.gamma * lines[0]
        lower, diagonal, upper = bands[0, 1:], bands[1] + 1, bands[2, :-1]
        target, gap = self._shortfall(guess), self.floor - guess
        for _ in range(_MOST_PASSES):
            free = ~held
            rows = lower * free[1:], np.where(held, 1.0, diagonal), upper * free[:-1]
            change = dgtsv(*rows, np.where(held, gap, target))[3]
            excess = diagonal * change - target
            excess[1:] += lower * change[:-1]
            excess[:-1] += upper * change[1:]
            wrong = np.where(held, excess, change - gap) < -self.noise
            if not wrong.any():
                break
            held = held ^ wrong
        return guess + change, held

    def by_sweeps(self, lines: list[Array], guess: Array, held: Array) -> tuple[Array, Array]:
        """Corrections with one solve along every axis each. What they leave undone is of third order.

        A sweep frees one layer of nodes, so they go on while the exercise boundary is still moving.
        """
        values, too_low = np.where(held, self.floor, guess), self.floor - self.noise
        for sweep in range(_MOST_SWEEPS):
            shortfall = self._shortfall(values)
            if sweep:
                freed = held & (shortfall > self.noise)
                if sweep >= _LEAST_SWEEPS and not freed.any():
                    break
                held = np.where(held, ~freed, values < too_low)
            change = np.where(held, self.floor - values, shortfall)
            for axis, bands in enumerate(lines):
                change = line_solver(self.system.grid, axis, bands * ~held, self.gamma)(change)
            values = values + change
        return values, held | (values < too_low)
