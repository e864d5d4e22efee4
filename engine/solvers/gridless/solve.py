"""Solving without a grid, to a tolerance: refit until the bias is small, then replay paths until the noise is."""

from collections.abc import Callable
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from engine.arrays import Array
from engine.errors import ScenarioError
from engine.problem import BSDE
from engine.progress import Progress, report
from engine.solvers.blas import single_threaded
from engine.solvers.gridless.equation import Diverged, Equation, Mesh
from engine.solvers.gridless.estimating import STANDARD_ERRORS, Reading, z_and_delta
from engine.solvers.gridless.fitting import Fit
from engine.solvers.gridless.ladder import Ladder, Mark
from engine.solvers.gridless.shifting import MOST_SHIFTED, quiet_at_start, shifted_delta

RELATIVE_TOLERANCE = 3e-3
_BUDGET = 5e8  # of work, up to 100 dimensions; beyond, it grows with them
_MOST_STEPS, _MOST_STEPS_IF_DIVERGING, _MOST_FITTED_PATHS = 512, 128, 16_384
_FEWEST_CARRIERS = 12
_PATHS_SHOWN = 24


@dataclass(frozen=True, eq=False)
class GridlessEstimate:
    y: float
    z: Array
    delta: Array
    error: float
    stable: bool
    warnings: tuple[str, ...]
    paths: int
    choices: dict[str, Any] = field(default_factory=dict)
    """For display: what was chosen, how the estimate settled, and some paths."""


def refuse_features(bsde: BSDE, reason: str = "") -> None:
    for key, name in bsde.features.items():
        raise ScenarioError(key, f"{reason}the gridless method cannot solve {name}; they need a grid")


@single_threaded()
def solve_gridless(
    bsde: BSDE,
    at: Array,
    tolerance: float | None = None,
    *,
    seed: int = 0,
    executor: Executor | None = None,
    progress: Progress | None = None,
    on_marks: Callable[[list[Mark]], object] | None = None,
) -> GridlessEstimate:
    """Y and Z at time 0 and `at`. `on_marks` is given all the estimates so far, whenever there is another."""
    refuse_features(bsde)
    with np.errstate(all="ignore"):
        ladder = Ladder(Equation(bsde, at), seed, executor, progress, on_marks)
        budget = _BUDGET * max(1, len(at) / 100)
        try:
            tolerance, before = _refit(ladder, tolerance, budget)
            _sample(ladder, tolerance, budget)
        except Diverged as diverged:
            return _failure(ladder, diverged.args[0])
        estimate = _finished(ladder, tolerance, before)
        report(progress, 1.0)
        return estimate


def _refit(ladder: Ladder, wanted: float | None, budget: float) -> tuple[float, Reading | None]:
    """Returns the tolerance, and what the last fit but one had read."""
    steps, paths, earlier, readings = _first_steps(ladder, budget), 512, None, list[Reading]()
    while True:
        made: Fit | None = None
        try:
            made = ladder.fitted(steps, paths, earlier)
            if earlier is not None:
                ladder.try_out(made, earlier)
        except Diverged:
            if steps >= _MOST_STEPS_IF_DIVERGING or ladder.work > budget / 2:
                raise
            steps, earlier, readings = 2 * steps, None, []
            continue
        if earlier is None:
            steps, paths, earlier = 2 * steps, max(paths, 1024), made
            continue
        readings.append(reading := ladder.reading)
        tolerance = wanted or RELATIVE_TOLERANCE * _scale(ladder)
        biased = reading.bias > tolerance / 2
        if not biased or reading.approximation > reading.step / 2:
            paths = min(2 * paths, _MOST_FITTED_PATHS)
        steps, earlier = 2 * steps, made
        cost, sampling = ladder.fit_work(steps, paths), _paths_needed(reading, tolerance) * ladder.path_work(steps // 2)
        stalled = len(readings) > 2 and reading.bias > 0.7 * readings[-3].bias
        worthwhile = not stalled if biased else sampling > 8 * cost and len(readings) < 3
        if reading.error <= tolerance or not worthwhile or steps > _MOST_STEPS or ladder.work + cost > 0.7 * budget:
            return tolerance, readings[-2] if readings[1:] else None
        ladder.expected = min(ladder.work + cost + max(sampling, cost), budget)


def _first_steps(ladder: Ladder, budget: float) -> int:
    """Those of the rough first fit: half of the fewest that follow the problem in time, if any can be afforded."""
    steps = 16
    while steps <= _MOST_STEPS and ladder.fit_work(steps, 1024) < budget / 2:
        if ladder.pace.followed_by(Mesh.of(ladder.equation.bsde, steps)):
            return steps // 2
        steps *= 2
    return 8


def _scale(ladder: Ladder) -> float:
    """The size of Y₀, unless that is small only because larger values cancel."""
    return max(abs(ladder.reading.y), float(ladder.batch.fine[:, 0].std()) / 2, 1e-300)


def _paths_needed(reading: Reading, tolerance: float) -> float:
    """Should the bias leave no room, noise much below it is not worth removing."""
    room = tolerance - reading.bias if reading.bias < 0.85 * tolerance else max(reading.bias, tolerance) / 2
    return reading.paths * ((reading.error - reading.bias) / room) ** 2


def _sample(ladder: Ladder, tolerance: float, budget: float) -> None:
    work = 1.25 * ladder.path_work(ladder.fit.mesh.steps)
    while True:
        reading = ladder.reading
        needed = 0 if reading.error <= tolerance else _paths_needed(reading, tolerance)
        if reading.carriers < _FEWEST_CARRIERS:
            needed = max(needed, 2 * reading.paths)
        affordable = (budget - ladder.work) / work
        if needed <= reading.paths or affordable < reading.paths / 8:
            return
        more = min(max(1.1 * needed - reading.paths, reading.paths / 4), affordable)
        ladder.expected = ladder.work + more * work
        ladder.sample(int(min(more, 16 * reading.paths)))


def _finished(ladder: Ladder, tolerance: float, before: Reading | None) -> GridlessEstimate:
    reading, steps = ladder.reading, ladder.fit.mesh.steps
    parts = {"sampling": reading.sampling, "time step": reading.step, "approximation": reading.approximation}
    if before is not None:  # two fits whose bands do not meet show that some bias has gone unseen
        parts["approximation"] += max(abs(reading.y - before.y) - 1.2 * (reading.error + before.error), 0)
    error, visits = sum(parts.values()), ladder.batch.visits
    z, delta, z_noise = z_and_delta(ladder.equation, ladder.fit, ladder.batch)
    warnings = _warnings(ladder, tolerance, parts)
    if (quiet := quiet_at_start(ladder.equation, ladder.batch)).any():
        warnings += _mend_delta(ladder, quiet, delta)
        at = ladder.equation.dynamics.at[None]
        z = np.where(np.isnan(mended := ladder.equation.dynamics.loading(0.0, at).z(delta[None])[0]), z, mended)
    choices = {
        "method": "gridless",
        "tolerance": tolerance,
        "steps": steps,
        "paths": reading.paths,
        "features": len(ladder.fit.surrogates[0].features),
        "parts": parts,
        "z_noise": z_noise,
        "settling": ladder.marks,
        "times": ladder.fit.mesh.times.tolist(),
        "fitted": [visit.y[:_PATHS_SHOWN].tolist() for visit in visits],
        "replayed": [((reading.y - visit.banked) / visit.weight)[:_PATHS_SHOWN].tolist() for visit in visits],
        "terminal": visits[-1].y.tolist(),
        "misses": ((reading.y - visits[-1].banked) / visits[-1].weight - visits[-1].y).tolist(),
    }
    return GridlessEstimate(reading.y, z, delta, error, True, warnings, reading.paths, choices)


def _mend_delta(ladder: Ladder, quiet: Array, delta: Array) -> tuple[str, ...]:
    """In place, with a warning if it stays rough or unknown."""
    delta[quiet], noise = np.nan, None
    if quiet.sum() <= MOST_SHIFTED:
        with suppress(Diverged):
            delta[quiet], noise = shifted_delta(ladder, quiet)
    if noise is None:
        return ("Delta is unknown along coordinates that have no noise of their own at the starting point.",)
    if (rough := STANDARD_ERRORS * noise.max()) <= 0.1 * np.abs(delta).max() + 1e-9 * _scale(ladder):
        return ()
    return (f"Delta is known only to about {rough:.1g} along coordinates with no noise of their own at the start.",)


def _warnings(ladder: Ladder, tolerance: float, parts: dict[str, float]) -> tuple[str, ...]:
    warnings, error = [], sum(parts.values())
    if not error <= tolerance:
        cause = {
            "sampling": "within the budget of paths",
            "time step": "because the time step's bias stayed too large",
            "approximation": "because the solution was fitted too roughly for a driver this nonlinear, or a horizon "
            "this long; the estimate itself is then rough",
        }[max(parts, key=lambda part: parts[part])]
        warnings.append(f"The tolerance {tolerance:.2g} was not reached {cause}. The error may be {error:.2g}.")
    if ladder.reading.carriers < _FEWEST_CARRIERS:
        warnings.append("A few rare paths carry most of the variance, so the error may be well above its estimate.")
    if not ladder.pace.followed_by(ladder.fit.mesh):
        warnings.append(
            "The equation changes faster in time than the steps, so the error may be well above its estimate."
        )
    if _payoff_lies_beyond(ladder):
        warnings.append(
            "The terminal value is the same on every path seen, but differs further out. "
            "What those rare outcomes add is missing from Y₀ and from its estimate."
        )
    return tuple(warnings)


def _payoff_lies_beyond(ladder: Ladder) -> bool:
    last, hedged = ladder.batch.visits[-1], ladder.batch.fine[:, 0]
    if np.ptp(last.y) or np.ptp(hedged) > 1e-9 * np.abs(hedged).max():
        return False
    centre = last.x.mean(axis=0)
    further = np.concatenate([centre + widening * (last.x - centre) for widening in (2, 4, 16)])
    return bool((np.abs(ladder.equation.bsde.terminal_at(further) - last.y[0]) > 1e-9 * abs(last.y[0])).any())


def _failure(ladder: Ladder, field: str) -> GridlessEstimate:
    if field == "terminal":
        raise ScenarioError("terminal", "is not a finite number at some of the points where the paths end")
    cause = {
        "drift": "The method failed: its paths blow up with every time step tried. The drift or the diffusion may "
        "grow too fast or be undefined, or the driver's slope in z may be too steep to follow.",
        "driver": "The method failed: its fit of Y blows up with every time step tried. The driver may be too steep "
        "for it, or undefined where the fit goes.",
    }[field]
    dynamics = ladder.equation.dynamics
    z, delta = np.full(dynamics.motions.count, np.nan), np.full(len(dynamics.at), np.nan)
    return GridlessEstimate(np.nan, z, delta, np.inf, False, (cause,), 0, {"method": "gridless"})
