"""Where a function that can only be sampled changes abruptly: jumps and kinks, narrow bumps, and fast cycles."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from engine.arrays import Array

Profile = Callable[[Array], Array]
"""The function, of about unit size, at an array of points."""

SAMPLES = 4099  # so that no round number of cycles falls in step with them
_MOST_SAMPLES, _MOST_BREAKS = 300_000, 1000
_NEIGHBOURHOOD = 128  # samples on each side, against which a change counts as abrupt
_ONE_POINT = 4  # a single jump or kink disturbs this many fourth differences
_FEWEST_BENDS, _FAINT = 16, 1e-6


@dataclass
class Scan:
    breaks: list[float] = field(default_factory=list)
    """Jumps, kinks and poles."""
    bumps: list[tuple[float, float]] = field(default_factory=list)
    """The ends of each smooth but narrow feature."""
    half_cycles: list[tuple[float, float]] = field(default_factory=list)
    """The ends of each, where there are many in a row."""
    complete: bool = True
    """False if there is more than could be told apart."""


def scan(profile: Profile, low: float, high: float, most_samples: int = _MOST_SAMPLES) -> Scan:
    """What is narrower than the gap between two of `SAMPLES` even points is found only if it repeats."""
    found, samples = Scan(), np.linspace(low, high, SAMPLES)
    values = profile(samples)
    bends = _bends(values)
    while len(bends) >= _FEWEST_BENDS:  # denser samples must agree, or these are aliases of something faster
        if (count := round(2.718 * len(samples))) > most_samples:
            return Scan(complete=False)
        samples, before = np.linspace(low, high, count), len(bends)
        bends = _bends(values := profile(samples))
        if abs(len(bends) - before) <= 0.1 * before and 8 * len(bends) < count:
            break
    if len(bends) >= _FEWEST_BENDS:
        found.half_cycles = [(samples[first], samples[last]) for first, last in bends if last - first > _ONE_POINT]
    _add_abrupt(found, profile, samples, values, 2)
    return found


def _bends(values: Array) -> Array:
    """The first and last sample of each stretch that curves one way, unless it is too faint to matter."""
    curve = np.diff(values, 2)
    curve[np.abs(curve) < 1e-13 * (1 + np.abs(values[1:-1]))] = 0
    starts = np.append(0, np.flatnonzero(np.diff(np.sign(curve))) + 1)
    lengths = np.diff(starts, append=len(curve))
    heights = np.maximum.reduceat(np.abs(curve), starts) * (lengths / np.pi) ** 2
    return np.column_stack([starts + 1, starts + lengths + 1])[heights > _FAINT]


def _add_abrupt(found: Scan, profile: Profile, samples: Array, values: Array, closer_looks: int) -> bool:
    """Says whether there was anything."""
    runs = _rough_runs(values)
    if len(runs) + len(found.breaks) > _MOST_BREAKS:
        found.complete = False
        return True
    single = np.array([samples[[first, last + 4]] for first, last in runs if last - first < _ONE_POINT])
    found.breaks += _pinpointed(profile, *single.T) if len(single) else []
    # A run at an end of the range is a root or a pole there.
    wide = [(first, last) for first, last in runs if 0 < first <= last - _ONE_POINT and last + 5 < len(values)]
    for first, last in wide:
        closer = np.linspace(samples[first], samples[last + 4], 1025)
        if not closer_looks:
            found.breaks += _pinpointed(profile, closer[:1], closer[-1:])
        elif not _add_abrupt(found, profile, closer, profile(closer), closer_looks - 1):
            found.bumps.append((closer[0], closer[-1]))
    return bool(len(single) or wide)


def _rough_runs(values: Array) -> list[tuple[int, int]]:
    """The first and last of each run of fourth differences that stand far out from those around them."""
    with np.errstate(all="ignore"):
        roughness = np.abs(np.diff(values, 4))
    around = sliding_window_view(np.pad(roughness, _NEIGHBOURHOOD, "reflect"), 2 * _NEIGHBOURHOOD + 1)[::8, ::16]
    usual = np.repeat(np.sort(around)[:, around.shape[1] // 2], 8)[: len(roughness)]
    rough = np.flatnonzero(roughness > 100 * usual + 1e-9 * (1 + np.abs(values[2:-2])))
    runs = np.split(rough, np.flatnonzero(np.diff(rough) > _ONE_POINT) + 1)
    return [(int(run[0]), int(run[-1])) for run in runs if len(run)]


def _pinpointed(profile: Profile, low: Array, high: Array) -> list[float]:
    rows = np.arange(len(low))
    for _ in range(13):
        samples = np.linspace(low, high, 33, axis=1)
        peak = np.abs(np.diff(profile(samples.ravel()).reshape(samples.shape), 4)).argmax(axis=1)
        low, high = samples[rows, peak], samples[rows, peak + 4]
    return list((0.5 * (low + high)).tolist())
