"""The times at which a march stops on its way back from maturity."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from engine.arrays import Array

SLIVER = 1e-13
"""Steps keep this share of the maturity clear of a stop, so that each sees the formulas from its own side."""


class _Stretch(NamedTuple):
    """The steps from one stop back to the next."""

    start: float
    span: float
    steps: int
    evenness: float
    """1 for equal steps, and 0 for a time left that grows as a square."""
    marks: tuple[float, ...]
    """If given, equally many steps lie between each two of these places along the stretch, from 0 to 1."""
    ends_on: tuple[float, ...]

    def share(self, step: int) -> float:
        along = step / self.steps
        if marks := self.marks:
            index = min(int(along * (len(marks) - 1)), len(marks) - 2)
            along = marks[index] + (along * (len(marks) - 1) - index) * (marks[index + 1] - marks[index])
        return float(_share(along, self.evenness))


def _share(along: float | Array, evenness: float) -> float | Array:
    return along * (2 * evenness + along * (1 - evenness)) / (1 + evenness)


@dataclass(frozen=True)
class Schedule:
    """`density` equal steps back from maturity, or a few more so that one ends on each of the `stops`."""

    maturity: float
    density: int
    stops: tuple[float, ...] = ()
    kinks: bool = False
    """Whether a stop can leave the solution with a new kink."""
    switches: tuple[float, ...] = field(default=(), kw_only=True)
    """A short pulse between two of these may do as much as all the rest, so it gets an equal share of the steps."""
    cuts: int = field(default=1, kw_only=True)
    """What each step is cut into. Unlike a higher density, this refines the shortest stretch too."""

    def stopping_at(self, stops: Sequence[float], kinks: bool) -> "Schedule":
        return replace(self, stops=tuple(sorted({*self.stops, *stops})), kinks=kinks)

    @cached_property
    def steps(self) -> int:
        return self.ends[-1]

    @cached_property
    def ends(self) -> list[int]:
        """0, and the step that ends each stretch between stops."""
        return [0, *accumulate(stretch.steps for stretch in self._stretches)]

    def time(self, step: int) -> float:
        """Where the step after this one starts."""
        if step == self.steps:
            return 0.0
        index = bisect_right(self.ends, step) - 1
        stretch = self._stretches[index]
        return stretch.start * (1 - stretch.share(step - self.ends[index]) * (stretch.span / stretch.start))

    def length(self, step: int) -> float:
        """The length of the step that ends at `time(step)`."""
        index = bisect_right(self.ends, step - 1) - 1
        stretch, along = self._stretches[index], step - self.ends[index]
        if stretch.evenness == 1 and not stretch.marks:
            return stretch.span * (1 / stretch.steps)  # the very same number each time, so that factors are reused
        return stretch.span * (stretch.share(along) - stretch.share(along - 1))

    def stops_after(self, step: int) -> tuple[float, ...]:
        """The stops that this step ends on, the latest first: one, unless rounding has split it."""
        return self._stops_by_step.get(step, ())

    @cached_property
    def _stops_by_step(self) -> dict[int, tuple[float, ...]]:
        return dict(zip(self.ends, [self._groups[0], *(stretch.ends_on for stretch in self._stretches)], strict=True))

    @cached_property
    def _groups(self) -> list[tuple[float, ...]]:
        """The stops at maturity, then each later one, then those at time 0."""
        near, groups, last = 8 * SLIVER * self.maturity, [list[float]()], self.maturity
        for stop in sorted((stop for stop in self.stops if 0 <= stop <= self.maturity), reverse=True):
            if last - stop > near:
                groups.append([])
            groups[-1].append(last := stop)
        return [*map(tuple, groups), *([()] if last > near else [])]

    @cached_property
    def _stretches(self) -> list[_Stretch]:
        sliver, stretches = SLIVER * self.maturity, []
        for later, earlier in pairwise(self._groups):
            start, end = later[-1] - sliver if later else self.maturity, earlier[0] + sliver if earlier else 0.0
            stretches.append(_Stretch(start, start - end, *self._spacing(start, end), earlier))
        return stretches

    def _spacing(self, start: float, end: float) -> tuple[int, float, tuple[float, ...]]:
        """How many steps there are from `start` back to `end`, their evenness, and any marks."""
        share, equal = (start - end) / self.maturity, 1 / (len(self._groups) - 1)
        if self.switches and share < equal / 2:
            edges = np.array([0, *self.switches, self.maturity])
            is_pulse = all(np.abs(edges - time).min() <= 2 * SLIVER * self.maturity for time in (start, end))
            share = equal if is_pulse else share
        return self.cuts * max(1, math.ceil(self.density * share - 1e-6)), 1.0, ()


@dataclass(frozen=True)
class GradedSchedule(Schedule):
    """The time left grows as a square: since maturity, or since the last stop if those leave kinks."""

    refinement: int = 1
    """What each of about `density` steps is cut into."""
    pace: tuple[float, ...] = ()
    """Increasing times, with one more of those steps between each two."""

    def _spacing(self, start: float, end: float) -> tuple[int, float, tuple[float, ...]]:
        origin = start if self.kinks else self.maturity
        first, last = (math.sqrt((origin - time) / self.maturity) for time in (start, end))
        usual, evenness = self.density * (last - first), first / last
        if not self.pace:
            return self.refinement * max(round(usual), 1), evenness, ()
        pace = np.array(self.pace)
        left = start - pace[(pace > end) & (pace < start)]
        inner = (np.sqrt((origin - start + left) / self.maturity) - first) / (last - first)
        along = np.union1d([0, 1], inner.clip(0, 1))
        counts = usual * along - np.interp(start - (start - end) * _share(along, evenness), pace, np.arange(len(pace)))
        marks = np.interp(np.linspace(counts[0], counts[-1], max(round(np.ptp(counts)), 1) + 1), counts, along)
        return self.refinement * (len(marks) - 1), evenness, tuple(marks.tolist())
