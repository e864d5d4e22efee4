"""Where typed formulas change abruptly, in time or along an axis: jumps, kinks and narrow bumps.

A grid sees a formula only at its nodes and steps. Several grids can all miss a narrow window, and then agree.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from engine.arrays import Array
from engine.formulas import Formula
from engine.solvers.auto.planning.stretch import StretchedAxis
from engine.solvers.auto.planning.task import Task

_SAMPLES, _LINES = 4097, 8
_NEIGHBOURHOOD = 128  # samples on each side, against which a change counts as abrupt
_ONE_POINT = 4  # a single jump or kink disturbs this many fourth differences
_MOST_IN_TIME = 400
_MOST_ON_AXIS = {1: 200, 2: 40, 3: 4, 4: 2}  # each one adds points at which the formulas are evaluated

Profile = Callable[[Array], Array]


@dataclass(frozen=True)
class Switches:
    times: tuple[float, ...] = ()
    places: tuple[tuple[float, ...], ...] = ()
    """For each axis, unless there are none on any."""


NO_SWITCHES = Switches()


def find_switches(task: Task, axes: tuple[StretchedAxis, ...]) -> Switches:
    coefficients = _typed(task, "drift", "diffusion", "driver")
    if not coefficients:
        return NO_SWITCHES
    exercised = _typed(task, "terminal") if task.bsde.obstacle is not None else []
    moments = task.bsde.maturity * np.linspace(1e-9, 1 - 1e-9, _SAMPLES)
    times = _at_most(_MOST_IN_TIME, _search(task, coefficients + exercised, "t", moments))
    places = []
    for index, axis in enumerate(axes):
        wide = axis.widened(2, 2)
        samples = wide.at(np.linspace(wide.first, wide.last, _SAMPLES + 2)[1:-1])
        places.append(_at_most(_MOST_ON_AXIS[len(axes)], _search(task, coefficients, f"x{index + 1}", samples)))
    return Switches(times, tuple(places) if any(places) else ())


def _typed(task: Task, *keys: str) -> list[Formula]:
    formulas = task.model.formulas(task.bsde.maturity, *keys) if task.model else []
    return [entry for formula in formulas if formula.uses <= set("txyz") for entry in formula.entries]


def arguments(t: Array, x: Array, y: Array, z: Array) -> dict[str, Array]:
    columns = {f"{name}{i + 1}": column for name, table in (("x", x), ("z", z)) for i, column in enumerate(table.T)}
    return {"t": t, "y": y, **columns}


def _at_most(count: int, points: list[float]) -> tuple[float, ...]:
    """Past the limit none is followed, and only the grids' disagreement shows them."""
    return tuple(points) if len(points) <= count else ()


def _search(task: Task, formulas: list[Formula], variable: str, samples: Array) -> list[float]:
    """Looks at one random mixture of the formulas, along lines through a few of the pilot paths' points.

    Their comparisons are mixed in too, since a factor that is zero along these lines would hide one.
    """
    formulas = [formula for formula in formulas if variable in formula.variables]
    if not formulas:
        return []
    bsde, paths, random = task.bsde, task.pilot_paths, np.random.default_rng(0)
    steps = np.linspace(0, len(paths) - 1, _LINES).astype(int)
    noises = bsde.diffusion_at(0.0, task.at[None]).shape[2]
    y, z = task.scale * random.uniform(-0.5, 2, _LINES), task.scale * random.uniform(-1, 1, (_LINES, noises))
    bases = arguments(bsde.maturity * steps / steps[-1], paths[steps, np.arange(_LINES)], y, z)

    def columns(values: Array) -> Array:
        lines = bases | {variable: values[:, None]}
        parts = [np.atleast_2d(part) for formula in formulas for part in formula.with_comparisons(lines)]
        table = np.hstack([part for part in parts if len(part) == len(values)])
        return np.where(np.isfinite(table), table, 0)

    sizes = np.abs(columns(samples[len(samples) // 4 : -len(samples) // 4 : 32])).mean(axis=0)
    mixture = random.uniform(1, 2, len(sizes)) / np.where(sizes > 1e-20, sizes, 1)
    return _abrupt_points(lambda values: columns(values) @ mixture, samples)


def _abrupt_points(profile: Profile, samples: Array, closer_looks: int = 2) -> list[float]:
    points: list[float] = []
    for first, last in _rough_runs(profile(samples)):
        low, high = samples[first], samples[last + 4]
        if last - first < _ONE_POINT:
            points.append(_pinpoint(profile, low, high))
        elif first > 0 and last + 5 < len(samples):  # not a root or a pole at the end of the range
            closer = _abrupt_points(profile, np.linspace(low, high, 1025), closer_looks - 1) if closer_looks else []
            points += closer or np.linspace(low, high, 17).tolist()  # a smooth bump is cut into pieces
        if len(points) > _MOST_IN_TIME:
            break
    return points


def _rough_runs(values: Array) -> list[tuple[int, int]]:
    """The first and last of each run of fourth differences that stand far out from those around them."""
    with np.errstate(all="ignore"):
        roughness = np.abs(np.diff(values, 4))
    around = sliding_window_view(np.pad(roughness, _NEIGHBOURHOOD, "reflect"), 2 * _NEIGHBOURHOOD + 1)[::8, ::16]
    usual = np.repeat(np.sort(around)[:, around.shape[1] // 2], 8)[: len(roughness)]
    rough = np.flatnonzero(roughness > 100 * usual + 1e-9 * (1 + np.abs(values[2:-2])))
    runs = np.split(rough, np.flatnonzero(np.diff(rough) > _ONE_POINT) + 1)
    return [(int(run[0]), int(run[-1])) for run in runs if len(run)]


def _pinpoint(profile: Profile, low: float, high: float) -> float:
    for _ in range(7):
        samples = np.linspace(low, high, 257)
        peak = int(np.abs(np.diff(profile(samples), 4)).argmax())
        low, high = samples[peak], samples[peak + 4]
    return float(0.5 * (low + high))
