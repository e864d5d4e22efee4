"""A driver's derivatives at each point, by differences."""

from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from engine.arrays import Array
from engine.terms.around import Around
from engine.terms.drivers import GradientDriver


class Slopes(NamedTuple):
    """The driver, linearised, as what it adds to the equation's own coefficients."""

    y: Array | float
    drift: Array
    covariance: Array | None = None


def bump_for(values: Array, usual: Array | None = None) -> Array:
    """Values near zero take a share of their mean size, or of the size that is `usual` at their own point."""
    sizes = np.abs(values)
    return 1e-7 * sizes + 1e-9 * least_size(float(sizes.mean()) or 1e-28, usual)


def least_size(overall: Array | float, usual: Array | None) -> Array | float:
    """A utility's derivatives span dozens of decades on one grid, and their mean would swamp most of them."""
    return overall if usual is None else np.where(usual > 1e-100, np.minimum(overall, usual), overall)


def slopes(
    driver: GradientDriver,
    t: float,
    y: Array,
    gradient: Array,
    around: Around | None,
    base: Array,
    usual: Array | None = None,
) -> Slopes:
    """In y and the gradient. `base` is the driver's value there, and `usual` has a column for each of those."""
    bump = bump_for(y, None if usual is None else usual[:, 0])
    moved = y + bump
    in_y = (driver(t, moved, gradient, around and around.changed(y=moved)) - base) / bump
    in_gradient = np.empty_like(gradient)
    for axis, column in enumerate(gradient.T):
        bump, bumped = bump_for(column, None if usual is None else usual[:, 1 + axis]), gradient.copy(order="K")
        bumped[:, axis] += bump
        in_gradient[:, axis] = (driver(t, y, bumped, around and around.changed(gradient=bumped)) - base) / bump
    return Slopes(finite_part(in_y), finite_part(in_gradient))


def added_covariance(driver: GradientDriver, t: float, around: Around, base: Array, noise: Array) -> Array:
    """Twice the slope in the Hessian. `noise`, shape (n, d), is a second derivative too small to mean anything."""
    hessian = around.hessian
    added = np.empty_like(hessian)
    for i, j in combinations_with_replacement(range(hessian.shape[1]), 2):
        own = hessian[:, i, j]
        # Away from zero, where drivers switch.
        bump = np.copysign(1e-6 * np.abs(own) + np.sqrt(noise[:, i] * noise[:, j]) + 1e-200, own)
        bumped = hessian.copy(order="K")
        bumped[:, i, j] = bumped[:, j, i] = own + bump
        change = driver(t, around.y, around.gradient, around.changed(_hessian=bumped)) - base
        added[:, i, j] = added[:, j, i] = (2 if i == j else 1) * change / bump
    return finite_part(added)


def finite_part(values: Array) -> Array:
    finite = np.isfinite(values)
    return values if finite.all() else np.where(finite, values, 0.0)
