"""Solving a scenario whose model is a chain."""

from dataclasses import replace

import numpy as np

from engine.advice import Advised, off_by
from engine.integrators import INTEGRATORS
from engine.integrators.stepping import Stepping
from engine.progress import Progress, portion
from engine.scenario.setup import Setup
from engine.solvers.chain.automatic import solve_automatically
from engine.solvers.chain.by_hand import solve_in_steps
from engine.solvers.chain.solution import ChainSolution

_NOTICEABLE = 1e-3  # an error, as a share of the solution's size


def chain_seconds(states: int, integrator: str | None = None, steps: int = 0) -> float:
    """A rough forecast for hand-set steps, or else for the automatic method."""
    if integrator is None:
        return 0.02 + 2e-4 * states + 3e-6 * states**2
    explicit = INTEGRATORS[integrator].family == "explicit"
    return steps * INTEGRATORS[integrator].order * (4e-5 if explicit else 2.5e-4) * (1 + (states / 100) ** 2)


def solve_chain_setup(setup: Setup, progress: Progress | None) -> ChainSolution:
    """Hand-set steps are checked against the automatic method, which costs a chain little."""
    problem = setup.chain
    if setup.method["type"] == "auto":
        return solve_automatically(problem, setup.method["tolerance"], progress)
    solution = solve_in_steps(problem, Stepping.of(setup.method), portion(progress, 0, 0.8))
    if not solution.stable:
        return solution
    check = solve_automatically(problem, None, portion(progress, 0.8, 1))
    if not check.stable:
        return replace(solution, stable=False, warnings=check.warnings)
    error = solution.values[0, problem.start] - check.values[0, problem.start]
    if abs(error) <= _NOTICEABLE * abs(check.values[0, problem.start]) + 1e-5 * np.abs(check.values[0]).max():
        return solution
    warning = Advised(f"With {setup.method['steps']:,} steps Y₀ is {off_by(error)}. Take more steps.", "steps")
    return replace(solution, warnings=(*solution.warnings, warning))
