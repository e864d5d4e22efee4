"""Least-squares Monte Carlo: a cross-check that shares no grid and no integrator with the other solvers."""

import math
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from engine.arrays import Array, as_array
from engine.errors import ScenarioError, shown
from engine.parameters import Parameter
from engine.problem import BSDE, isolated
from engine.progress import Progress, portion, report
from engine.solvers.blas import single_threaded
from engine.solvers.executors import can_be_sent, capacity, local_pool, local_pool_started
from engine.solvers.expired import expired_near
from engine.solvers.monte_carlo.paths import Forward
from engine.solvers.monte_carlo.run import Run, run_once
from engine.solvers.monte_carlo.walls import find_walls
from engine.solvers.parallel import completed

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
_MAX_VALUES, _VALUES_IN_ALL = 80_000_000, 250_000_000  # in one run, and in those that run together
_WORTH_USING_WORKERS, _WORTH_STARTING_WORKERS = 1.0, 4.0  # seconds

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
    if bsde.maturity == 0:
        paid = expired_near(bsde, point)
        y = float(paid.y(0.0, point))
        return MonteCarloEstimate(y, paid.z(0.0, point), paid.delta(0.0, point), 0.0, 0.0, np.full(repeats, y), ())
    check_request(bsde, len(point), paths, steps, degree)

    with single_threaded(), np.errstate(all="ignore"):
        simulated = _risk_neutral(bsde, point, min(degree, 2), seed)
        forward = Forward(simulated, point, find_walls(simulated, point, steps))
        sizes = [(paths, steps, 2 + index) for index in range(repeats)] + [(min(paths, _CHECK_PATHS), 2 * steps, 1)]
        tasks = [partial(run_once, forward, count, length, degree, (seed, own)) for count, length, own in sizes]
        seconds = simulation_seconds(len(point), paths, steps, degree, repeats)
        *runs, finer = _all_of(tasks, seconds, min(2 * paths * steps * len(point), _MAX_VALUES), progress)
        report(progress, 1.0)
        samples, delta = np.array([run.y for run in runs]), np.mean([run.delta for run in runs], axis=0)
        std = float(samples.std(ddof=1)) if repeats > 1 else runs[0].noise
        diffusion = bsde.diffusion_at(0.0, point[None])[0]
        z = bsde.z_from(diffusion[None], delta[None])[0]

    mean, error = float(samples.mean()), std / math.sqrt(repeats)
    warnings = [BIAS_WARNING, *_step_warning(mean, std, finer)]
    if np.mean([run.crossings for run in runs]) > 0.05:
        warnings.append(
            "Paths jump over a place where the diffusion vanishes, which the state cannot cross, so the time step's "
            "bias may swamp the answer. Take more steps, or use the auto method."
        )
    if repeats == 1:
        warnings.append("With one repeat the standard error also leaves out the noise of the regressions.")
    if paths < (ample := _AMPLE_PATHS_PER_FUNCTION * (degree + 1) ** len(point)):
        warnings.append(
            f"With under {ample:,} paths the basis fits their noise, which can bias the answer by percents."
        )
    unseen = _without_noise(diffusion)
    if unseen.any():
        warnings.append("Delta is unknown along coordinates that have no noise of their own at the starting point.")
        hedge = bsde.f.pieces(point[None])
        if hedge is not None and not bsde.f.linear and hedge.position[0, unseen].any():
            warnings.append("The hedge needs that delta to choose its rate, so Y may be far off. Use the auto method.")
    stable = all(run.stable for run in (*runs, finer)) and abs(mean) <= 10 * (abs(finer.y) + 10 * finer.noise)
    if not stable:
        warnings = [
            "The estimate is unstable and means nothing: the driver or the paths outrun the step. Take more steps."
        ]
    return MonteCarloEstimate(mean, z, np.where(unseen, np.nan, delta), error, std, samples, tuple(warnings), stable)


def _all_of(tasks: Sequence[Callable[..., Run]], seconds: float, values: int, progress: Progress | None) -> list[Run]:
    """On the local cores if the runs are long enough to repay that. Each has its own seed, and holds `values`."""
    worthwhile = seconds > (_WORTH_USING_WORKERS if local_pool_started() else _WORTH_STARTING_WORKERS)
    pool = local_pool() if worthwhile and can_be_sent(tasks[0]) else None
    if pool is None:
        return [task(portion(progress, i / len(tasks), (i + 1) / len(tasks))) for i, task in enumerate(tasks)]
    runs: dict[int, Run] = {}
    fitting = _VALUES_IN_ALL // values
    together = len(tasks) if capacity(pool) <= fitting else fitting
    for first in range(0, len(tasks), together):
        batch = completed(tasks[first : first + together], pool, lambda: report(progress, len(runs) / len(tasks)))
        with closing(batch) as results:
            runs.update((first + index, run) for index, run in results)
    return [runs[index] for index in range(len(tasks))]


def simulation_seconds(dimension: int, paths: int, steps: int, degree: int | None, repeats: int) -> float:
    """A rough forecast, for one core."""
    order = default_degree(dimension) if degree is None else degree
    sums = (2 * order + 1) ** dimension * (dimension + 1) * (dimension + 2) / 2
    return paths * steps * (repeats + 2) * (1.5e-7 * dimension**1.5 + 1e-10 * sums)


def default_degree(dimension: int) -> int:
    return _DEGREES.get(dimension, 1)


def check_request(bsde: BSDE, dimension: int, paths: int, steps: int, degree: int) -> None:
    """Refuses, before any work, what the method does not cover or cannot hold."""
    for field, name in bsde.features.items():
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
    if abs(gap) <= max(3 * max(std, finer.noise), 0.0005 * abs(mean)):
        return []
    return [
        f"Doubling the steps moves the estimate by {gap:+.2g}, so the time step's bias is about twice that, and swamps "
        "the standard error. Take more steps."
    ]


def _risk_neutral(bsde: BSDE, at: Array, degree: int, seed: int) -> BSDE:
    """The same equation with the hedge's usual rate moved from the driver into the drift, where it adds no noise."""
    if bsde.f.rates is None:
        return bsde

    def at_rate(rate: float) -> BSDE:
        driver, extra = bsde.f.without_drift(rate)
        assert extra is not None
        return replace(
            bsde,
            drift=lambda t, x: bsde.drift_at(t, x) + extra(x),
            diffusion=bsde.diffusion_at,
            driver=driver,
            time_dependent=True,
        )

    lending, borrowing = bsde.f.rates
    if bsde.f.linear:
        return at_rate(lending)
    pilot = run_once(Forward(at_rate(lending), at, ()), _PILOT_PATHS, 4, degree, (seed, 0), None)
    cash = bsde.f.cash(at[None], np.array([pilot.y]), pilot.delta[None])
    return at_rate(borrowing if cash is not None and cash[0] < 0 else lending)


def _without_noise(diffusion: Array) -> Array:
    """The coordinates whose slope cannot be told from how Y moves with the noise."""
    lengths = np.linalg.norm(diffusion, axis=1, keepdims=True)
    directions = diffusion / np.where(lengths > 0, lengths, 1.0)
    return np.diag(directions @ np.linalg.pinv(directions, rcond=1e-3)) < 0.999
