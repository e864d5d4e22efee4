"""Every zero of a function of one variable, to the last bit."""

from collections.abc import Callable, Iterable

import numpy as np

from engine.arrays import Array

Level = Callable[[Array], Array]
"""Takes a flat array of points."""

_MOST_SAMPLES = 2**18
_ZOOM = np.linspace(0, 1, 33)
_SAME = 1e-13  # of the range searched


def zeros(levels: Iterable[Level], samples: Array) -> list[float]:
    """Where any of `levels` changes sign or touches zero, between the first and the last of the increasing `samples`.

    Each is also sampled at the zeros of those before it, so list the inner parts of a formula first.
    """
    found = np.empty(0)
    with np.errstate(all="ignore"):
        for level in levels:
            found = np.union1d(found, _zeros_of(level, np.union1d(samples, found)))
    return distinct(found, _SAME * (samples[-1] - samples[0]))


def _digits(point: float) -> float:
    return len(repr(point))


def distinct(points: Iterable[float], gap: float, key: Callable[[float], float] = _digits) -> list[float]:
    """In order, with one for each run less than `gap` apart: the least by `key`, or else the likeliest to be typed."""
    ordered = np.sort(np.fromiter(points, float))
    runs = np.split(ordered, np.flatnonzero(np.diff(ordered) > gap) + 1)
    return [min(run.tolist(), key=key) for run in runs if len(run)]


def lowest_points(level: Level, low: Array, high: Array) -> Array:
    """Where `level` is least between each `low` and `high`, if it has one dip there."""
    rows = np.arange(len(low))
    for _ in range(14):
        points = _between(low, high)
        best = np.nan_to_num(_on(level, points), nan=np.inf).argmin(axis=1)
        low, high = points[rows, np.maximum(best - 1, 0)], points[rows, np.minimum(best + 1, len(_ZOOM) - 1)]
    return points[rows, best]


def last_alike(kind: Level, inner: Array, outer: Array) -> tuple[Array, Array]:
    """From each `inner` towards `outer`, the last point at which `kind` is as at `inner`, and the next one."""
    rows = np.arange(len(inner))
    for _ in range(13):
        points = _between(inner, outer)
        kinds = _on(kind, points)
        changed = kinds != kinds[:, :1]
        changed[:, -1] = True
        first = changed.argmax(axis=1)
        inner, outer = points[rows, first - 1], points[rows, first]
    return inner, outer


def _zeros_of(level: Level, samples: Array) -> Array:
    def sign(points: Array) -> Array:
        return np.nan_to_num(np.sign(level(points)), nan=2)

    samples = _doubled(samples)
    while 8 * np.count_nonzero(np.diff(_on(sign, samples))) > len(samples) and len(samples) < _MOST_SAMPLES:
        samples = _doubled(samples)
    values = _on(level, samples)
    size, around = np.abs(values[1:-1]), np.abs([values[:-2], values[2:]])
    dips = np.flatnonzero(
        (size <= around.min(axis=0)) & (2 * size < around.max(axis=0)) & (values[:-2] * values[2:] > 0)
    )
    if len(dips):
        side = np.repeat(np.sign(values[dips]), len(_ZOOM))
        samples = np.union1d(samples, lowest_points(lambda x: side * level(x), samples[dips], samples[dips + 2]))
    changes = np.flatnonzero(np.diff(_on(sign, samples)))
    if not len(changes):
        return np.empty(0)
    inner, outer = last_alike(sign, samples[changes], samples[changes + 1])
    rounded = np.array([float(f"{point:.14g}") for point in outer]).clip(samples[0], samples[-1])
    candidates = np.column_stack([rounded, inner, outer])
    return candidates[np.arange(len(changes)), np.nan_to_num(np.abs(_on(level, candidates)), nan=np.inf).argmin(axis=1)]


def _doubled(samples: Array) -> Array:
    """With one more in each gap, placed unevenly so that no cycle can hide between them."""
    shares = 0.1 + 0.8 * (0.618034 * np.arange(len(samples) - 1) % 1)
    return np.union1d(samples, samples[:-1] + shares * np.diff(samples))


def _between(start: Array, end: Array) -> Array:
    points = start[:, None] + (end - start)[:, None] * _ZOOM
    points[:, -1] = end
    return points


def _on(level: Level, points: Array) -> Array:
    return np.broadcast_to(level(points.ravel()), points.size).reshape(points.shape)
