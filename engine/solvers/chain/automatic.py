"""A chain's BSDE to a tolerance. The error is measured, as the change from one walk to a much finer one."""

import numpy as np

from engine.arrays import Array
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
    stable = sweep.stuck_at is None
    if sweep.stuck_at is not None:
        warnings.append(_why_stuck(problem, sweep.stuck_at, sweep.when_stuck))
    elif estimate > max(target, 0.01 * np.abs(sweep.values[0]).max()) and (
        poles := [p for p in sweep.poles if p.diverges]
    ):
        stable, estimate = False, np.inf
        warnings.append(
            f"The driver cannot be integrated up to t = {poles[0].t:.6g}, so the equation may have no solution."
        )
    elif not estimate <= target:
        warnings.append(_why_unmet(sweep, estimate, target))
    return ChainSolution(
        sweep.times,
        sweep.values,
        stable,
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
    earlier, estimate, singular, repeated = None, np.inf, False, False
    floors = scale, scale  # of the last two walks
    best: tuple[Sweep, float, float] | None = None
    for index in range(len(_PORTIONS) - 1):
        # The limit on a step and the margin change too, so that what they hide shows as a difference.
        longest = 1 / ((64 if problem.reflected else 16) * 1.37**index)
        wide = index % 2 == 0 if singular else index == 0
        accuracy = Accuracy(relative, relative * scale, longest, 1e-12 if wide else 1e-14)
        sweep = Sweep(problem, solvers, accuracy, index > 0, portion(progress, *_PORTIONS[index : index + 2]))
        if sweep.stuck_at is not None:
            if index:
                return best or (sweep, np.inf, target)
            continue
        size, floors = float(np.abs(sweep.values[0]).max()), (floors[1], scale)
        if earlier is not None:
            estimate = float(np.abs(sweep.values[0] - earlier).max()) + 3 * relative * size
            estimate += repeated * 0.1 * sweep.steps * relative * size  # the two then err alike
        target = tolerance or _DEFAULT_SHARE * (size or scale)
        singular, finest = bool(sweep.poles), relative <= _FINEST and earlier is not None
        if singular and not wide and earlier is not None:
            if best is not None and estimate > best[1] / 2:  # it is the margin that counts, and not the steps
                return sweep, max(estimate, best[1]), target
            best = sweep, estimate, target
        if estimate <= target or (finest and floors[0] < _REFINEMENT * (size or np.inf)):
            break
        # A solution that decays needs a finer floor than its terminal value suggests; one that grows, a finer share.
        scale = float(np.clip(size, 1e-6 * scale, scale)) if size else scale
        repeated = relative <= _FINEST
        earlier, relative = sweep.values[0].copy(), max(relative / _REFINEMENT, _FINEST)
    return sweep, estimate, target


def _why_stuck(problem: ChainProblem, t: float, u: Array) -> str:
    if _explodes(problem, t, u):
        return f"The solution blows up near t = {t:.6g}, so Y has no value before that time."
    cause = "The driver may be undefined there, or jump back and forth with y."
    if np.abs(u).max() > 1e60:
        cause = "Y grows too large for them to follow."
    return f"The method failed: its steps could not get past t = {t:.6g}, so Y is not known before that time. {cause}"


def _explodes(problem: ChainProblem, t: float, u: Array) -> bool:
    """Whether the driver pushes Y outwards, faster than in proportion to it, and would double it in no time."""
    t = min(t, problem.maturity * (1 - 1e-12))
    with np.errstate(all="ignore"):
        growth, at_half = (problem.driver(t, values) / values for values in (u, u / 2))
        return bool(((problem.maturity * growth > 1e5) & (growth > 1.02 * at_half) & (at_half > 0)).any())


def _why_unmet(sweep: Sweep, estimate: float, target: float) -> str:
    text = f"The tolerance {target:.2g} was not met: the error is estimated at {estimate:.2g}"
    if not sweep.poles:
        return f"{text}, and shorter steps no longer reduce it."
    t = max(sweep.poles, key=lambda pole: pole.size * pole.nearest).t
    return f"{text}. The equation is singular at t = {t:.6g}, and what it does closest to that time is extrapolated."
