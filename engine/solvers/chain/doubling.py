"""A large chain that does not change with time, in a few exponential steps: their number doubles until Y₀ settles.

An ODE solver needs hundreds of steps to follow the fast modes as they die, each a pass over all the states.
"""

from dataclasses import dataclass, replace

import numpy as np

from engine.arrays import Array
from engine.chain.problem import ChainProblem
from engine.integrators.stepping import Stepping
from engine.progress import Progress, portion
from engine.solvers.chain.by_hand import solve_in_steps
from engine.solvers.chain.solution import ChainSolution

_COUNTS = (2, 4, 8, 16, 32)


def by_doubling(problem: ChainProblem, target: float, scale: float, progress: Progress | None) -> ChainSolution | None:
    """None as soon as it is plain that so few steps will not do, as when the driver is stiff or has kinks."""
    accuracy = float(np.clip(0.03 * target / scale, 1e-13, 1e-6))
    earlier, changes = None, list[float]()
    for steps in _COUNTS:
        stepping = Stepping(steps=steps, phi_tolerance=accuracy)
        solution = solve_in_steps(problem, stepping, portion(progress, (steps - 2) / 64, (steps - 1) / 32))
        if not solution.stable or solution.warnings:
            return None
        if earlier is not None:
            changes.append(float(np.abs(solution.values[0] - earlier).max()))
            estimate = changes[-1] + 3 * accuracy * max(scale, float(np.abs(solution.values[0]).max()))
            if len(changes) > 1 and estimate <= target and changes[-2] <= 30 * target:
                return replace(solution, error_estimate=estimate, _between=_OneStep(problem, stepping, solution))
            if changes[-1] * (steps / _COUNTS[-1]) ** 4 > target:
                return None
        earlier = solution.values[0]
    return None


@dataclass(frozen=True, eq=False)
class _OneStep:
    """Y at any time, by a step back from the next stored one; those are too far apart to interpolate."""

    problem: ChainProblem
    stepping: Stepping
    stored: ChainSolution

    def __call__(self, times: Array) -> Array:
        return np.array([self._at(t) for t in times.tolist()])

    def _at(self, t: float) -> Array:
        row = np.searchsorted(self.stored.times, t)
        rest = replace(self.problem, terminal=self.stored.values[row], maturity=self.stored.times[row] - t)
        return solve_in_steps(rest, replace(self.stepping, steps=1)).values[0]
