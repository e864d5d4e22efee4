"""A driver as a function of a grid's values: from its linear pieces if it has them, or else by calling it."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from engine.arrays import Array, multiplier
from engine.grids.differences import Differences, Stencil, as_matrix
from engine.terms.around import Around, Landings
from engine.terms.drivers import GradientDriver, TwoRates
from engine.terms.slopes import Slopes, added_covariance, bump_for, finite_part, slopes

Lines = Callable[[Slopes], list[Array]]
"""Takes the driver's slopes to each axis's weights in the whole equation."""


class Setting:
    """What lies round one state's values: those of every state, and where the jumps land."""

    def __init__(self, state: int = 0, values: Array | None = None, landings: Sequence[Landings] = ()) -> None:
        self.state, self.values, self.landings = state, values, landings


ALONE = Setting()


def first_order(differences: Differences, linear: Slopes) -> Stencil:
    stencil = differences.operator(linear.drift, linear.covariance)
    stencil[0] = stencil[0] + linear.y
    return stencil


class TwoRateTerm:
    piecewise_linear = True

    def __init__(self, pieces: TwoRates, differences: Differences, live: Array | None) -> None:
        self._pieces, self._differences, self._live = pieces, differences, live
        self._spread = pieces.borrow_rate - pieces.rate
        self._lines: dict[float, list[Array]] = {}

    @cached_property
    def linear_part(self) -> Stencil:
        """The driver where the hedge lends."""
        return first_order(self._differences, self._slopes_at(self._pieces.rate))

    def value(self, t: float, u: Array, setting: Setting) -> Array:
        return self._lending(u) + self.remainder(t, u, setting)

    def remainder(self, t: float, u: Array, setting: Setting) -> Array | float:
        return self._spread * np.maximum(self._debt(u), 0) if self._spread else 0.0

    def slopes(self, t: float, u: Array, setting: Setting) -> Slopes:
        return self._slopes_at(np.where(self._debt(u) > 0, self._pieces.borrow_rate, self._pieces.rate))

    def lines(self, t: float, u: Array, setting: Setting, lines: Lines) -> list[Array]:
        rates = (self._pieces.borrow_rate, self._pieces.rate)
        if not self._lines:
            self._lines = {rate: lines(self._slopes_at(rate)) for rate in set(rates)}
        if not self._spread:
            return self._lines[rates[0]]
        borrows = self._debt(u) > 0
        return [np.where(borrows, *pair) for pair in zip(*(self._lines[rate] for rate in rates), strict=True)]

    def across(self, t: float, u: Array, setting: Callable[[Array], Setting], values: Array) -> Array | None:
        return None

    def _slopes_at(self, rate: Array | float) -> Slopes:
        return Slopes(-rate, np.reshape(rate, (-1, 1)) * self._pieces.position - self._pieces.carry)

    @cached_property
    def _lending(self) -> Callable[[Array], Array]:
        return multiplier(as_matrix(self.linear_part, self._live))

    @cached_property
    def _debt(self) -> Callable[[Array], Array]:
        """Takes the nodal values to the hedge's holdings less its value, which is minus the cash."""
        return multiplier(as_matrix(first_order(self._differences, Slopes(-1.0, self._pieces.position)), self._live))


class FunctionTerm:
    """`reads_around` and `curved` say whether the driver takes an `Around`, and whether that needs the Hessian."""

    piecewise_linear = False

    def __init__(
        self, driver: GradientDriver, differences: Differences, live: Array | None, reads_around: bool, curved: bool
    ) -> None:
        self._driver, self._differences, self._live = driver, differences, live
        self._reads_around, self._curved = reads_around or curved, curved
        self._read: set[str] = set()
        self.linear_part: Stencil = {}

    def value(self, t: float, u: Array, setting: Setting) -> Array:
        gradient = self._differences.gradient(u)
        value = self._driver(t, u, gradient, self._around(u, gradient, setting))
        return value if self._live is None else np.where(self._live, value, 0.0)

    remainder = value

    def slopes(self, t: float, u: Array, setting: Setting) -> Slopes:
        gradient = self._differences.gradient(u)
        around = self._around(u, gradient, setting)
        base = self._driver(t, u, gradient, around)
        found = slopes(self._driver, t, u, gradient, around, base)
        if around is None or not self._curved:
            return found
        noise = 1e-12 * np.abs(u)[:, None] * self._differences.sharpness
        noise += 1e-10 * np.abs(np.einsum("nii->ni", around.hessian)).mean(axis=0)
        return found._replace(covariance=added_covariance(self._driver, t, around, base, noise))

    def lines(self, t: float, u: Array, setting: Setting, lines: Lines) -> list[Array]:
        return lines(self.slopes(t, u, setting))

    def across(self, t: float, u: Array, setting: Callable[[Array], Setting], values: Array) -> Array | None:
        """The slope in each other state's value, a row for each; None if the driver has never looked at them."""
        if "states" not in self._read:
            return None
        base, rows = self.value(t, u, own := setting(values)), np.zeros_like(values)
        for other in range(len(values)):
            if other != own.state:
                bump, bumped = bump_for(values[other]), values.copy()
                bumped[other] += bump
                rows[other] = (self.value(t, u, setting(bumped)) - base) / bump
        return finite_part(rows)

    def _around(self, u: Array, gradient: Array, setting: Setting) -> Around | None:
        if not self._reads_around:
            return None
        hessian = self._differences.hessian(u) if self._curved else None
        return Around(u, gradient, setting.state, setting.values, hessian, setting.landings, _read=self._read)
