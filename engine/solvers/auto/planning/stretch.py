"""The automatic method's axis: Tavella-Randall in a power of the coordinate, smooth enough to extrapolate on."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from engine.arrays import Array

_WIDEST_LOG_RANGE = 60.0


def flatten(x: Array | float, power: float) -> Array:
    """The scale on which a diffusion that grows like x^(1 − power) is even: x^power / power, or log x."""
    with np.errstate(divide="ignore"):
        return np.asarray(x if power == 1 else np.log(x) if power == 0 else np.asarray(x) ** power / power)


def unflatten(y: Array | float, power: float) -> Array:
    return np.asarray(y if power == 1 else np.exp(y) if power == 0 else (power * np.maximum(y, 0)) ** (1 / power))


@dataclass(frozen=True)
class StretchedAxis:
    """Index k lies at flatten(x) = centre + spread·sinh(step·k), for k from `first` to `last`.

    Refining by m puts m cells between whole indices, so points at whole indices are nodes of every grid.
    """

    power: float
    centre: float
    spread: float
    step: float
    first: int
    last: int
    closed: tuple[bool, bool] = (False, False)
    """Whether each end is a true edge, a wall or a barrier, rather than a cut-off."""
    anchors: tuple[tuple[int, float], ...] = ()
    """Whole indices, with the exact values that they stand for."""
    bend: tuple[int, int, float] | None = None
    """From one index to another, a cubic of this height is added to step·k, so that a second anchor is met."""
    limits: tuple[float, float] = (-math.inf, math.inf)
    """The least and the greatest flatten(x) that a cut-off may move to."""
    core: tuple[int, int] | None = None
    """If given, cells grow only slowly past these indices: values that grow fast would leak in through coarse ones."""
    growth: float = 0.08
    """Of those cells, from each to the next."""

    @property
    def cells(self) -> int:
        return self.last - self.first

    def at(self, k: Array) -> Array:
        return unflatten(self._flattened(k), self.power)

    def _flattened(self, k: Array) -> Array:
        if self.core is None:
            return self._mapped(k)
        inside = np.clip(k, *self.core)
        slopes = np.diff(self._mapped(np.repeat(self.core, 2) + np.array([0, 1e-3, -1e-3, 0])))[::2] / 1e-3
        beyond = np.where(k < inside, -slopes[0], slopes[1]) * np.expm1(self.growth * np.abs(k - inside)) / self.growth
        return np.asarray(self._mapped(inside) + beyond)

    def _mapped(self, k: Array) -> Array:
        angle = self.step * k
        if self.bend is not None:
            start, end, height = self.bend
            along = np.maximum((k - start) / (end - start), 0)
            angle = angle + height * np.where(along <= 1, along**3, 3 * along - 2)
        return self.centre + self.spread * np.sinh(angle)

    def indices(self, refinement: float) -> Array:
        cells = max(2, round(self.cells * refinement))
        return self.first + np.arange(cells + 1) * self.cells / cells

    def nodes(self, refinement: float) -> Array:
        indices = self.indices(refinement)
        nodes = self.at(indices)
        whole, values = np.reshape(self.anchors, (-1, 2)).T
        rows = indices.searchsorted(whole).clip(max=len(indices) - 1)
        nodes[rows[indices[rows] == whole]] = values[indices[rows] == whole]
        return nodes

    def flat_nodes(self, refinement: float) -> Array:
        return self._flattened(self.indices(refinement))

    def cells_outwards(self, side: int) -> int:
        """The cells that take the lower (0) or upper (1) cut-off about 40% further out."""
        if self.core is None:
            return max(1, round(0.35 / self.step))
        end, onwards = (self.last, 1) if side else (self.first, -1)
        places = self._flattened(end + onwards * np.arange(60.0 if self.growth > 0.01 else self.cells))
        return int(np.abs(places - places[0]).searchsorted(0.2 * np.ptp(self.flat_nodes(1))))

    def widened(self, below: int, above: int) -> "StretchedAxis":
        """With each cut-off moved out by so many cells, as far as it can go; or in, if negative."""
        below = 0 if self.closed[0] else min(below, self._usable(self.first - 1 - np.arange(below)))
        above = 0 if self.closed[1] else min(above, self._usable(self.last + 1 + np.arange(above)))
        return replace(self, first=self.first - below, last=self.last + above)

    def _usable(self, indices: Array) -> int:
        """How many of these indices stay within the limits and clear of overflow."""
        with np.errstate(over="ignore"):
            y = self._flattened(indices)
        widest = _WIDEST_LOG_RANGE if self.power == 0 else 1e40 * self.spread
        return int(((y > self.limits[0]) & (y < self.limits[1]) & (np.abs(y - self.centre) < widest)).sum())


@dataclass(frozen=True)
class ExtendedAxis(StretchedAxis):
    """The nodes of `inner`, and cells that grow quickly past its ends."""

    inner: StretchedAxis | None = None

    def _mapped(self, k: Array) -> Array:
        assert self.inner is not None
        return self.inner._flattened(k)


def extended(axis: StretchedAxis, low: float, high: float) -> StretchedAxis:
    """Out to these places on the flattened scale, or as far as it can go."""
    if not isinstance(axis, ExtendedAxis):
        own: dict[str, Any] = {field.name: getattr(axis, field.name) for field in fields(StretchedAxis)}
        axis = replace(ExtendedAxis(**own), core=(axis.first, axis.last), growth=0.3, inner=axis)
    cells = np.arange(200.0)
    below, above = axis._flattened(axis.first - cells) > low, axis._flattened(axis.last + cells) < high
    return axis.widened(int(below.sum()), int(above.sum()))


def fit_axis(
    power: float,
    centre: float,
    spread: float,
    spacing: float,
    ends: tuple[float, float],
    closed: tuple[bool, bool] = (False, False),
    anchors: Sequence[float] = (),
    limits: tuple[float, float] = (-math.inf, math.inf),
) -> StretchedAxis:
    """An axis that covers `ends`, with cells of about `spacing` at `centre` and a node there and on each anchor.

    `centre` and the (at most two) anchors are values of x; the rest are on the flattened scale. A closed end must be
    among the anchors. The nodes gather more tightly for an anchor near the centre; one all but on it takes its place.
    """
    step, middle = spacing / spread, float(flatten(centre, power))

    def angle(y: float) -> float:
        return math.asinh((y - middle) / spread)

    def angle_of(x: float) -> float:
        return angle(float(flatten(x, power)))

    marks = sorted(set(anchors), key=lambda x: abs(angle_of(x)))
    if marks and abs(angle_of(marks[0])) < 0.01 * step:
        centre = marks.pop(0)
        middle = float(flatten(centre, power))
    if marks and 0.01 * step <= abs(angle_of(marks[0])) < 0.5 * step:
        spread *= abs(math.sinh(angle_of(marks[0]))) / math.sinh(step)  # so that the first cell ends on it
    placed, bend = [(0, centre)], None
    if marks:
        near, far = angle_of(marks[0]), angle_of(marks[-1])
        if near * far > 0 and far != near:
            step = min(step, max(abs(far - near), step / 8))
        step = abs(near) / math.ceil(abs(near) / step - 0.25 if abs(near) > 0.25 * step else 1)
        placed.append((round(near / step), marks[0]))
        if len(marks) > 1:
            start = placed[-1][0] if near * far > 0 else 0
            end = start + int(math.copysign(max(1, math.floor(abs(far / step - start))), far))
            bend = (start, end, far - step * end)
            placed.append((end, marks[1]))
    indices = [index for index, _ in placed]
    axis = StretchedAxis(power, middle, spread, step, min(indices), max(indices), closed, tuple(placed), bend, limits)
    below = axis.first - math.floor(angle(ends[0]) / step + 0.3)
    above = math.ceil(angle(ends[1]) / step - 0.3) - axis.last
    return axis.widened(max(below, 1), max(above, 1))
