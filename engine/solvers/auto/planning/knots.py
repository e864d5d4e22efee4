"""An axis whose cells have any sizes wanted, and which is still smooth enough to extrapolate on."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from engine.arrays import Array
from engine.solvers.auto.planning.stretch import StretchedAxis, flatten
from engine.zeros import distinct

_GRADING = 0.5  # a cell is at most about e to this power times its neighbour


class Narrow(NamedTuple):
    """A stretch, on the flattened scale or in time, in which no cell may be larger than `cell`."""

    low: float
    high: float
    cell: float


@dataclass(frozen=True)
class KnottedAxis(StretchedAxis):
    """Index k lies at flatten(x) = knots[k], with monotone cubics between."""

    knots: tuple[float, ...] = ()

    @cached_property
    def _slopes(self) -> Array:
        gaps = np.diff(self.knots)
        inner = 2 / (1 / gaps[1:] + 1 / gaps[:-1])
        return np.concatenate(
            [[2 / (1 / gaps[0] + inner[0] / gaps[0] ** 2)], inner, [2 / (1 / gaps[-1] + inner[-1] / gaps[-1] ** 2)]]
        )

    def _mapped(self, k: Array) -> Array:
        knots, slopes = np.array(self.knots), self._slopes
        cell = np.minimum(k.astype(int), len(knots) - 2)
        s, gap = k - cell, knots[cell + 1] - knots[cell]
        bulge = s * (1 - s) * ((slopes[cell] - gap) * (1 - s) - (slopes[cell + 1] - gap) * s)
        return np.asarray(knots[cell] + s * gap + bulge)


def respaced(
    axis: StretchedAxis, places: Array, sizes: Array, marks: Sequence[float], narrow: Sequence[Narrow]
) -> KnottedAxis:
    """`axis` with cells of `sizes` at `places`, both on the flattened scale, and a node on each of `marks`."""
    low, high = axis.flat_nodes(1)[[0, -1]]
    kept = [value for _, value in axis.anchors]
    with np.errstate(invalid="ignore"):
        exact = {float(flatten(value, axis.power)): value for value in (*kept, *marks)}
    near, marked = 1e-9 * (high - low), set(marks)
    inner = distinct((y for y in exact if low + near < y < high - near), near, key=lambda y: exact[y] not in marked)
    fixed = np.array([low, *inner, high])
    knots = knots_between(fixed, places, sizes, narrow)
    anchors = [(int(knots.searchsorted(y)), exact[y]) for y in inner]
    anchors += [(0 if k == axis.first else len(knots) - 1, x) for k, x in axis.anchors if k in (axis.first, axis.last)]
    return KnottedAxis(
        axis.power,
        axis.centre,
        axis.spread,
        axis.step,
        0,
        len(knots) - 1,
        axis.closed,
        tuple(anchors),
        limits=axis.limits,
        core=(0, len(knots) - 1),
        knots=tuple(knots.tolist()),
    )


def _graded(places: Array, sizes: Array) -> Array:
    """`sizes`, lowered where they would grow by too fast."""
    ramp = _GRADING * (places - places[sizes.argmin()])
    rising = np.minimum.accumulate(sizes - ramp) + ramp
    return np.maximum(np.minimum(rising, np.minimum.accumulate((sizes + ramp)[::-1])[::-1] - ramp), sizes.min())


def knots_between(fixed: Array, places: Array, sizes: Array, narrow: Sequence[Narrow]) -> Array:
    """Knots that include the `fixed` points, with a whole number of cells between each two."""
    gaps = np.diff(fixed)
    room = np.minimum(np.append(gaps, np.inf), np.append(np.inf, gaps))
    samples = np.union1d(places, [end for stretch in narrow for end in stretch[:2]])
    samples = np.union1d(fixed, samples[(samples > fixed[0]) & (samples < fixed[-1])])
    for _ in range(40):
        wanted = np.minimum(np.interp(samples, places, sizes), (fixed[-1] - fixed[0]) / 4)
        for low, high, cell in narrow:
            within = slice(samples.searchsorted(low), samples.searchsorted(high, "right"))
            wanted[within] = np.minimum(wanted[within], cell)
        rows = samples.searchsorted(fixed)
        wanted[rows] = np.minimum(wanted[rows], room)
        wanted = _graded(samples, wanted)
        coarse = np.diff(samples) > 0.25 * np.minimum(wanted[1:], wanted[:-1])
        if not coarse.any():
            break
        samples = np.union1d(samples, (0.5 * (samples[1:] + samples[:-1]))[coarse])
    count = np.append(0, np.cumsum(np.diff(samples) / np.sqrt(wanted[1:] * wanted[:-1])))
    ends = count[samples.searchsorted(fixed)]
    pieces = [
        np.linspace(start, end, math.ceil(end - start - 0.3) or 1, endpoint=False) for start, end in pairwise(ends)
    ]
    return np.append(np.interp(np.concatenate(pieces), count, samples), fixed[-1])
