"""Obstacles on a grid: `lower`, `upper` and early exercise, at all times or on dates."""

import numpy as np

from engine.arrays import Array, point_text
from engine.errors import ScenarioError
from engine.grids.tensor import Grid
from engine.integrators.base import Bounds
from engine.problem import BSDE


def bounds_at(bsde: BSDE, t: float, x: Array, on_date: bool = False) -> Bounds | None:
    """What holds Y at time t in the state `bsde.start`, if anything does."""
    exercised = bsde.obstacle is not None and (on_date or bsde.dates is None)
    if bsde.lower is None and bsde.upper is None:
        return Bounds(_defined(bsde.obstacle_at(t, x), t, x, "obstacle"), None) if exercised else None
    low = _defined(bsde.lower_at(t, x), t, x, "lower")
    high = None if bsde.upper is None else _defined(bsde.upper_at(t, x), t, x, "upper")
    _require_ordered(low, high, t, x, "lower", "is")
    if exercised:
        low = np.maximum(low, _defined(bsde.obstacle_at(t, x), t, x, "obstacle"))
        _require_ordered(low, high, t, x, "exercise", "pays")
    return Bounds(low, high)


def all_bounds(bsde: BSDE, t: float, x: Array, on_date: bool = False) -> Bounds | None:
    """The same for every state, one after another."""
    each = [bounds for part in bsde.parts if (bounds := bounds_at(part, t, x, on_date)) is not None]
    if len(each) < 2:
        return each[0] if each else None
    highs = [bounds.high for bounds in each if bounds.high is not None]
    return Bounds(np.concatenate([bounds.low for bounds in each]), np.concatenate(highs) if highs else None)


def moved_onto(bounds: Bounds, grid: Grid, u: Array) -> Array:
    """What moves `u` between the obstacles at one instant, with the kinks that this makes given their true weight."""
    change = bounds.clip(u) - u
    if change.any():
        change += _kink_weight(grid, bounds.low - u)
        if bounds.high is not None:
            change -= _kink_weight(grid, u - bounds.high)
    return change


def _kink_weight(grid: Grid, gain: Array) -> Array:
    """What the nodes miss of the integral of max(gain, 0), by Euler and Maclaurin, laid on those beside the kink.

    Without it the error depends on where the kink falls between them, and cannot be extrapolated away.
    """
    weight = np.zeros(len(gain))
    gain = np.where(np.isfinite(gain), gain, np.nan)
    squares = [np.gradient(grid.lines(axis, gain), axis=1).ravel() ** 2 for axis in range(grid.dimension)]
    for axis, own in enumerate(squares):
        # Each axis that crosses the kink sees all that is missed, so they share it.
        values, share = grid.lines(axis, gain), grid.lines(axis, own / (sum(squares) + 1e-300))
        left, right = values[:, :-1], values[:, 1:]
        along = np.divide(left, left - right, out=np.zeros_like(left), where=(crossed := (left > 0) != (right > 0)))
        missed = crossed * np.abs(left - right) * (along**2 - along + 1 / 6) * (share[:, :-1] + share[:, 1:]) / 4
        grid.lines(axis, weight)[:, :-1] += np.nan_to_num(missed * (1 - along))
        grid.lines(axis, weight)[:, 1:] += np.nan_to_num(missed * along)
    return weight


def _defined(values: Array, t: float, x: Array, field: str) -> Array:
    """An infinite obstacle is no obstacle, but NaN is a fault."""
    if np.isnan(values.max()):
        raise ScenarioError(field, f"is not a number at t = {t:.6g}, x = {point_text(x[np.isnan(values).argmax()])}")
    return values


def _require_ordered(low: Array, high: Array | None, t: float, x: Array, field: str, verb: str) -> None:
    if high is not None and (crossed := low - high > 1e-11 * np.abs(high) + 1e-13 * np.abs(low[len(x) // 2])).any():
        rows = np.flatnonzero(crossed)
        row = rows[np.abs(rows - len(x) // 2).argmin()]
        raise ScenarioError(
            field,
            f"{verb} {low[row]:.6g}, above the upper obstacle {high[row]:.6g}, at t = {t:.6g}, "
            f"x = {point_text(x[row])}: obstacles must not cross",
        )
