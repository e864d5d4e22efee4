"""A driver as a function of a grid's values: from its program if it has one, or else by calling it."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from engine.arrays import Array
from engine.chain.pointwise import Pointwise, two_rate_driver
from engine.grids.differences import Differences, Stencil
from engine.problem import BSDE
from engine.terms.around import Around, Landings
from engine.terms.drivers import GradientDriver, TwoRates
from engine.terms.slopes import Slopes, added_covariance, bump_for, finite_part, least_size, slopes


class Setting:
    """What lies round one state's values: those of every state, and where the jumps land."""

    def __init__(self, state: int = 0, values: Array | None = None, landings: Sequence[Landings] = ()) -> None:
        self.state, self.values, self.landings = state, values, landings


ALONE = Setting()


def first_order(differences: Differences, linear: Slopes) -> Stencil:
    stencil = differences.operator(linear.drift, linear.covariance)
    stencil[0] = stencil[0] + linear.y
    return stencil


class ProgramTerm:
    """A driver in t, x, y and the gradient alone, whose slopes are exact."""

    reads_others = False

    def __init__(self, driver: Pointwise | TwoRates, differences: Differences, live: Array | None) -> None:
        self._given, self._differences, self._live = driver, differences, live
        self._pieces = driver if isinstance(driver, TwoRates) else None
        if isinstance(driver, TwoRates):
            self.fixed_slopes, self.piecewise_linear = driver.rate == driver.borrow_rate, True
        else:
            self.fixed_slopes = driver.affine and driver.steady
            # One that makes y grow can put a pole inside a step, which has to be checked for.
            self.piecewise_linear = (
                self.fixed_slopes and np.max(self.slopes(0.0, np.zeros(differences.grid.size), ALONE).y) <= 0
            )

    @cached_property
    def _driver(self) -> Pointwise:
        return two_rate_driver(self._given) if isinstance(self._given, TwoRates) else self._given

    @cached_property
    def linear_slopes(self) -> Slopes | None:
        """The driver where the hedge lends."""
        pieces = self._pieces
        return pieces and Slopes(-pieces.rate, pieces.rate * pieces.position - pieces.carry)

    def value(self, t: float, u: Array, setting: Setting, gradient: Array | None = None) -> Array:
        value = self._driver(t, u, self._differences.gradient(u) if gradient is None else gradient)
        return value if self._live is None else np.where(self._live, value, 0.0)

    def slopes(self, t: float, u: Array, setting: Setting) -> Slopes:
        if self.fixed_slopes and self.linear_slopes is not None:
            return self.linear_slopes
        return self._driver.slopes(t, u, self._differences.gradient(u))

    def across(self, t: float, u: Array, setting: Callable[[Array], Setting], values: Array) -> Array | None:
        return None


class FunctionTerm:
    """A driver that can only be called. Its slopes are found by differences."""

    piecewise_linear = fixed_slopes = False
    linear_slopes: Slopes | None = None

    def __init__(self, driver: GradientDriver, differences: Differences, live: Array | None, bsde: BSDE) -> None:
        self._driver, self._differences, self._live = driver, differences, live
        self._reads_around, self._curved = bsde.f.reads_around or bsde.quasilinear, bsde.quasilinear
        self._maturity = bsde.maturity
        self._read: set[str] = set()

    def value(self, t: float, u: Array, setting: Setting, gradient: Array | None = None) -> Array:
        gradient = self._differences.gradient(u) if gradient is None else gradient
        value = self._driver(t, u, gradient, self._around(u, gradient, setting))
        return value if self._live is None else np.where(self._live, value, 0.0)

    def slopes(self, t: float, u: Array, setting: Setting) -> Slopes:
        gradient = self._differences.gradient(u)
        around = self._around(u, gradient, setting)
        base = self._driver(t, u, gradient, around)
        if around is None or not self._curved:
            return slopes(self._driver, t, u, gradient, around, base)
        sharpness, size = self._differences.sharpness, (np.abs(u) + self._maturity * np.abs(base))[:, None]
        found = slopes(self._driver, t, u, gradient, around, base, size * np.column_stack([1 + 0 * u, sharpness**0.5]))
        overall = np.abs(np.einsum("nii->ni", around.hessian)).mean(axis=0)
        noise = 1e-12 * np.abs(u)[:, None] * sharpness + 1e-10 * least_size(overall, size * sharpness)
        return found._replace(covariance=added_covariance(self._driver, t, around, base, noise))

    @property
    def reads_others(self) -> bool:
        """Whether the driver has ever looked at other states, or at where jumps land."""
        return "states" in self._read

    def across(self, t: float, u: Array, setting: Callable[[Array], Setting], values: Array) -> Array | None:
        """The slope in each other state's value, a row for each, if there can be any."""
        if not self.reads_others:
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
