"""Formulas that have no value in places: a grid is a box, and paths need not fill it."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from engine.arrays import Array, shaped
from engine.problem import BSDE, Jumps
from engine.terms.around import Around
from engine.terms.drivers import Driver, GradientDriver

_SIGNS = ((1, 1, -1), (1, -1, 1), (-1, 1, -1), (-1, -1, 1))  # of y, the gradient and the Hessian
_NUDGES = (1e-10, -1e-10, 1e-6, -1e-6)
_REMOVABLE = 0.01  # how far a value may move when the nudge is made four times as large


@dataclass(frozen=True, eq=False)
class Units:
    """The usual size of y, and of a move in each coordinate."""

    value: float
    lengths: Array

    def nudged(self, x: Array, share: float) -> Array:
        """By unequal shares, or x1 − x2 would stay at zero."""
        return np.asarray(x + share * self.lengths * np.sqrt(1 + np.arange(x.shape[1])))

    def jet(self, bsde: BSDE, count: int, y: float, slope: float, bend: float) -> Around:
        """At `count` points, these multiples of the usual value and derivatives."""
        gradient = np.tile(slope * self.value / self.lengths, (count, 1))
        hessian = np.tile(np.diag(bend * self.value / self.lengths**2), (count, 1, 1))
        return Around(np.full(count, y * self.value), gradient, bsde.start, _hessian=hessian, _count=len(bsde.parts))


def undefined(bsde: BSDE, t: float, x: Array, units: Units) -> Array:
    """Where the driver has no value whatever the solution is."""
    with np.errstate(all="ignore"):
        driver, found = bsde.gradient_driver(x, bsde.diffusion_at(t, x)), np.ones(len(x), dtype=bool)
        for signs in _SIGNS:
            around = units.jet(bsde, len(x), *signs)
            for y in (around.y, 0.01 * around.y, bsde.terminal_at(x)):
                if found.any():
                    found &= ~np.isfinite(driver(t, y, around.gradient, around.changed(y=y)))
        return found


def with_idle_jumps(bsde: BSDE) -> BSDE:
    """With no jumps wherever their rate is not a rate."""

    def rate(jumps: Jumps, t: float, x: Array) -> Array:
        with np.errstate(all="ignore"):
            given = shaped(jumps.rate(t, x), x.shape[:1], "jumps.rate")  # type: ignore[operator]
        return np.where((given > 0) & (given < np.inf), given, 0.0)

    def idle(part: BSDE) -> Jumps | None:
        jumps: Jumps | None = part.own("jumps")
        return replace(jumps, rate=partial(rate, jumps)) if jumps and callable(jumps.rate) else jumps

    return bsde if bsde.jumps is None else replace(bsde, jumps=bsde.in_each_state(idle))


def with_guarded_driver(bsde: BSDE, units: Units) -> BSDE:
    """With the driver's limit where it is 0/0, and no driver wherever it is `undefined`."""
    return replace(bsde, driver=bsde.in_each_state(lambda part: _Guarded(part, units)))


class _Guarded(Driver):
    def __init__(self, bsde: BSDE, units: Units) -> None:
        self._bsde, self._units, self.reads_around = bsde, units, bsde.f.reads_around

    def at(self, x: Array, diffusion: Array) -> GradientDriver:
        plain = self._bsde.gradient_driver(x, diffusion)

        def value(t: float, y: Array, gradient: Array, around: Around | None = None, /) -> Array:
            values = plain(t, y, gradient, around)
            if np.isfinite(values).all() or not np.isfinite(y).all():
                return values
            values, around = values.copy(), around or Around(y, gradient, self._bsde.start)
            for nudge in _NUDGES:
                if len(rows := np.flatnonzero(~np.isfinite(values))):
                    near, far = (self._nudged(t, x[rows], around.at_rows(rows), k * nudge) for k in (1, 4))
                    allowed = _REMOVABLE * (np.abs(near) + self._units.value / self._bsde.maturity)
                    vanishes = np.abs(far) > 1.5 * np.abs(near)
                    values[rows] = np.where(np.abs(far - near) <= allowed, near * ~vanishes, np.nan)
            if len(rows := np.flatnonzero(~np.isfinite(values))):
                values[rows[undefined(self._bsde, t, x[rows], self._units)]] = 0
            return values

        return value

    def _nudged(self, t: float, x: Array, around: Around, nudge: float) -> Array:
        x, step = self._units.nudged(x, nudge), self._units.jet(self._bsde, len(x), nudge, nudge, nudge)
        y, gradient = around.y + step.y, around.gradient + step.gradient
        moved = around.changed(y=y, gradient=gradient, _hessian=around.hessian + step.hessian)
        return self._bsde.gradient_driver(x, self._bsde.diffusion_at(t, x, y))(t, y, gradient, moved)
