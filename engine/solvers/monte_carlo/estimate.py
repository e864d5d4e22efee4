"""Least-squares Monte Carlo: a cross-check that shares no grid and no integrator with the other solvers."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from engine.arrays import Array, as_array
from engine.errors import ScenarioError, shown
from engine.parameters import Parameter
from engine.problem import BSDE, Hedging, isolated
from engine.progress import Progress, portion, report
from engine.solvers.blas import single_threaded
from engine.solvers.monte_carlo.run import Run, run_once

PATHS = Parameter(
    "paths",
    "Paths",
    "Simulated paths in each repeat.",
    16_384,
    "integer",
    low=100,
    high=2**22,
    slider=(1000, 200_000),
    log=True,
)
STEPS = Parameter(
    "steps",
    "Time steps",
    "Steps along each path. The bias falls in proportion to the step.",
    20,
    "integer",
    low=1,
    high=10_000,
    slider=(2, 200),
    log=True,
)
DEGREE = Parameter(
    "degree",
    "Degree",
    "The highest Laguerre polynomial in each coordinate; unless set, lower in more dimensions.",
    None,
    "integer",
    low=0,
    high=15,
    slider=(1, 9),
)
REPEATS = Parameter(
    "repeats",
    "Repeats",
    "Independent runs, whose spread gives the standard error.",
    8,
    "integer",
    low=1,
    high=1000,
    slider=(2, 50),
)
SEED = Parameter("seed", "Seed", "The same seed gives the same answer.", 0, "integer", low=0, slider=(0, 100))
PARAMETERS = (PATHS, STEPS, DEGREE, REPEATS, SEED)

MAX_BASIS = 256
_DEGREES = {1: 7, 2: 4, 3: 3, 4: 2}
_LEAST_PATHS_PER_FUNCTION, _AMPLE_PATHS_PER_FUNCTION = 20, 200
_PILOT_PATHS, _CHECK_PATHS = 4096, 65_536
_MAX_VALUES = 80_000_000

BIAS_WARNING = (
    "The standard error covers sampling noise only. It leaves out the bias of the time step and of the basis: "
    "double the steps, or raise the degree, to see their size."
)


@dataclass(frozen=True, eq=False)
class MonteCarloEstimate:
    """Means over the repeats, at time 0. `samples` holds each repeat's Y, and `std` their standard deviation."""

    y: float
    z: Array
    delta: Array
    standard_error: float
    std: float
    samples: Array
    warnings: tuple[str, ...]
    stable: bool = True


def solve_lsmc(
    bsde: BSDE,
    at: ArrayLike,
    *,
    paths: int = PATHS.default,
    steps: int = STEPS.default,
    degree: int | None = None,
    repeats: int = REPEATS.default,
    seed: int = SEED.default,
    progress: Progress | None = None,
) -> MonteCarloEstimate:
    """Estimates Y, Z and delta at time 0 and the point `at`, from `repeats` independent regressions."""
    bsde, point = isolated(bsde), np.atleast_1d(as_array(at, "at"))
    if point.ndim != 1 or point.size == 0 or not np.isfinite(point).all():
        raise ScenarioError("at", f"must be one point with finite coordinates, not {shown(at)}")
    paths, steps = PATHS.read(paths, "paths"), STEPS.read(steps, "steps")
    repeats, seed = REPEATS.read(repeats, "repeats"), SEED.read(seed, "seed")
    degree = default_degree(len(point)) if degree is None else int(DEGREE.read(degree, "degree"))
    check_request(bsde, len(point), paths, steps, degree)

    with single_threaded(), np.errstate(all="ignore"):
        simulated = _risk_neutral(bsde, point, min(degree, 2), seed)
        share = 1 / (repeats + 2)
        runs = [
            run_once(
                simulated, point, paths, steps, degree, (seed, 2 + i), portion(progress, i * share, (i + 1) * share)
            )
            for i in range(repeats)
        ]
        last_part = portion(progress, repeats * share, 1.0)
        finer = run_once(simulated, point, min(paths, _CHECK_PATHS), 2 * steps, degree, (seed, 1), last_part)
        report(progress, 1.0)
        samples, delta = np.array([run.y for run in runs]), np.mean([run.delta for run in runs], axis=0)
        std = float(samples.std(ddof=1)) if repeats > 1 else runs[0].noise
        diffusion = bsde.diffusion_at(0.0, point[None])[0]
        z = delta @ diffusion

    mean, error = float(samples.mean()), std / math.sqrt(repeats)
    warnings = [BIAS_WARNING, *_step_warning(mean, std, finer)]
    if repeats == 1:
        warnings.append("With one repeat the standard error also leaves out the noise of the regressions.")
    if paths < (ample := _AMPLE_PATHS_PER_FUNCTION * (degree + 1) ** len(point)):
        warnings.append(
            f"With under {ample:,} paths the basis fits their noise, which can bias the answer by percents."
        )
    unseen = _without_noise(diffusion)
    if unseen.any():
        warnings.append("Delta is unknown along coordinates that have no noise of their own at the starting point.")
        hedging = bsde.driver
        if isinstance(hedging, Hedging) and not hedging.linear and hedging.position(point[None])[0, unseen].any():
            warnings.append("The hedge needs that delta to choose its rate, so Y may be far off. Use the auto method.")
    stable = all(run.stable for run in (*runs, finer)) and abs(mean) <= 10 * (abs(finer.y) + 10 * finer.noise)
    if not stable:
        warnings = [
            "The estimate is unstable and means nothing: the driver or the paths outrun the step. Take more steps."
        ]
    return MonteCarloEstimate(mean, z, np.where(unseen, np.nan, delta), error, std, samples, tuple(warnings), stable)


def simulation_seconds(dimension: int, paths: int, steps: int, degree: int | None, repeats: int) -> float:
    """A rough forecast, for one core."""
    unknowns = ((default_degree(dimension) if degree is None else degree) + 1) ** dimension * (dimension + 1)
    return paths * steps * (repeats + 2) * (3e-7 * dimension + 5e-9 * unknowns + 3e-11 * unknowns**2)


def default_degree(dimension: int) -> int:
    return _DEGREES.get(dimension, 1)


def check_request(bsde: BSDE, dimension: int, paths: int, steps: int, degree: int) -> None:
    """Refuses, before any work, what the method does not cover or cannot hold."""
    for field, feature, name in (("exercise", bsde.obstacle, "early exercise"), ("barrier", bsde.barrier, "barriers")):
        if feature is not None:
            raise ScenarioError(field, f"least-squares Monte Carlo does not cover {name}; use the auto or grid method")
    size = (degree + 1) ** dimension
    if size > MAX_BASIS:
        problem = f"{degree} gives {size:,} basis functions in {dimension} dimensions; the limit is {MAX_BASIS}"
        raise ScenarioError("degree", problem)
    least = _LEAST_PATHS_PER_FUNCTION * size
    if paths < least:
        raise ScenarioError("paths", f"must be at least {least:,} to fit {size} basis functions, not {paths:,}")
    most = _MAX_VALUES // (dimension * 3 * (math.isqrt(steps) + 1))
    if paths > most:
        problem = f"must be at most {most:,} with {steps:,} steps, to fit in memory, not {paths:,}; add repeats instead"
        raise ScenarioError("paths", problem)


def _step_warning(mean: float, std: float, finer: Run) -> list[str]:
    """Speaks up if one more run, with twice the steps, is off by more than noise and by enough to matter."""
    gap = finer.y - mean
    if abs(gap) <= max(3 * max(std, finer.noise), 0.002 * abs(mean)):
        return []
    return [f"Doubling the steps moves the estimate by {gap:+.2g}, so its bias is about twice that. Take more steps."]


def _risk_neutral(bsde: BSDE, at: Array, degree: int, seed: int) -> BSDE:
    """The same equation with the hedge's usual rate moved from the driver into the drift, where it adds no noise."""
    hedging = bsde.driver
    if not isinstance(hedging, Hedging):
        return bsde

    def at_rate(rate: float) -> BSDE:
        return replace(
            bsde,
            drift=lambda t, x: bsde.drift_at(t, x) - hedging.carry(x) + rate * hedging.position(x),
            diffusion=bsde.diffusion_at,
            driver=replace(hedging, carry=lambda x: rate * hedging.position(x)),
            time_dependent=True,
        )

    if hedging.linear:
        return at_rate(hedging.rate)
    pilot = run_once(at_rate(hedging.rate), at, _PILOT_PATHS, 4, degree, (seed, 0), None)
    borrows = hedging.cash(at[None], np.array([pilot.y]), pilot.delta[None])[0] < 0
    return at_rate(hedging.borrow_rate if borrows else hedging.rate)


def _without_noise(diffusion: Array) -> Array:
    """The coordinates whose slope cannot be told from how Y moves with the noise."""
    lengths = np.linalg.norm(diffusion, axis=1, keepdims=True)
    directions = diffusion / np.where(lengths > 0, lengths, 1.0)
    return np.diag(directions @ np.linalg.pinv(directions, rcond=1e-3)) < 0.999
