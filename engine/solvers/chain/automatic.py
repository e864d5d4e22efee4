"""A chain's BSDE to a tolerance. The error is measured, as the change from one walk to a much finer one."""

import numpy as np

from engine.chain.problem import ChainProblem
from engine.progress import Progress, portion, report
from engine.solvers.blas import single_threaded
from engine.solvers.chain.doubling import by_doubling
from engine.solvers.chain.ode import Solvers
from engine.solvers.chain.solution import ChainSolution
from engine.solvers.chain.sweep import Accuracy, Sweep

_DEFAULT_SHARE = 1e-6
_COARSEST, _FINEST = 1e-6, 3e-14  # relative errors in a step
_REFINEMENT = 15
_LARGE = 5000  # states
_PORTIONS = (0.0, 0.35, 0.85, 0.95, 0.98, 0.99, 0.995, 0.998, 1.0)


def scale_of(problem: ChainProblem) -> float:
    """The size that Y can be expected to have."""
    sizes, u = [], problem.terminal
    with np.errstate(all="ignore"):
        for t in (problem.maturity * np.linspace(0.99, 0.01, 5)).tolist():
            sizes.append(np.abs(problem.held(t, u)).max())
            sizes.append(problem.maturity * np.abs(problem.driver(t, np.zeros_like(u))).max())
    terminal = float(np.abs(u).max())
    return terminal or float(max((size for size in sizes if np.isfinite(size)), default=0.0)) or 1.0


def default_tolerance(problem: ChainProblem) -> float:
    """Before solving. Afterwards it is the same share of Y₀ where that is largest."""
    return float(f"{_DEFAULT_SHARE * scale_of(problem):.1g}")


def solve_automatically(problem: ChainProblem, tolerance: float | None, progress: Progress | None) -> ChainSolution:
    if problem.maturity == 0:
        return ChainSolution.expired(problem)
    with single_threaded(), np.errstate(all="ignore"):
        t = problem.maturity * (1 - 1e-12)
        problem.require_finite(problem.driver(t, problem.held(t, problem.terminal)), "driver")
        scale = scale_of(problem)
        solvers = Solvers(problem, scale)
        suits = problem.size >= _LARGE and problem.steady and not (problem.reflected or problem.stops)
        if tolerance and suits and solvers.is_thin and (quick := by_doubling(problem, tolerance, scale, progress)):
            report(progress, 1.0)
            return quick
        sweep, estimate, target = _refined(problem, solvers, scale, tolerance, progress)
    report(progress, 1.0)
    warnings = list(problem.warnings)
    if sweep.stuck_at is not None:
        warnings.append(_why_stuck(problem, sweep))
    elif estimate > target:
        warnings.append(
            f"The tolerance {target:.2g} was not met: the error is estimated at {estimate:.2g}, "
            "and shorter steps no longer reduce it."
        )
    return ChainSolution(
        sweep.times,
        sweep.values,
        sweep.stuck_at is None,
        tuple(warnings),
        estimate,
        sweep.steps,
        problem.stops,
        problem.states,
        problem.start,
        sweep.between,
    )


def _refined(
    problem: ChainProblem, solvers: Solvers, scale: float, tolerance: float | None, progress: Progress | None
) -> tuple[Sweep, float, float]:
    target = tolerance or _DEFAULT_SHARE * scale
    relative = float(np.clip(0.2 * target / scale, _REFINEMENT * _FINEST, _COARSEST))
    earlier, estimate = None, np.inf
    for index in range(len(_PORTIONS) - 1):
        # The limit on a step and the margin change too, so that what they hide shows as a difference.
        longest = 1 / ((64 if problem.reflected else 16) * 1.37**index)
        accuracy = Accuracy(relative, relative * scale, longest, 1e-14 if index else 1e-12)
        sweep = Sweep(problem, solvers, accuracy, index > 0, portion(progress, *_PORTIONS[index : index + 2]))
        if sweep.stuck_at is not None:
            if index:
                return sweep, np.inf, target
            continue
        size = float(np.abs(sweep.values[0]).max())
        if earlier is not None:
            estimate = float(np.abs(sweep.values[0] - earlier).max()) + 3 * relative * size
        target = tolerance or _DEFAULT_SHARE * (size or scale)
        if estimate <= target or (relative <= _FINEST and earlier is not None):
            break
        # A solution that decays needs a finer floor than its terminal value suggests; one that grows, a finer share.
        scale = float(np.clip(size, 1e-6 * scale, scale)) if size else scale
        earlier, relative = sweep.values[0].copy(), max(relative / _REFINEMENT, _FINEST)
    return sweep, estimate, target


def _why_stuck(problem: ChainProblem, sweep: Sweep) -> str:
    if sweep.size_when_stuck > 1e6 * scale_of(problem):
        return f"The solution blows up near t = {sweep.stuck_at:.6g}, so Y has no value before that time."
    return (
        f"The steps could not get past t = {sweep.stuck_at:.6g}, so Y is not known before that time. The solution may "
        "blow up there, or the driver may be undefined or jump back and forth with y."
    )
