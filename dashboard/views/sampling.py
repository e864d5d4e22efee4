"""A solution read off on a plane and along a line, ready to draw. This runs in a job."""

from dataclasses import dataclass, replace

import numpy as np
from contourpy import LineType, contour_generator

from dashboard.plots.figure import thinned
from dashboard.solving import Solved
from engine.arrays import Array

TIME = -1
"""Stands for time, where a coordinate's index would be."""

_PLANE = (121, 41)
_COSTLY_PLANE = (49, 25)
_LINE = 401


@dataclass(frozen=True)
class Cut:
    """What to read, and where: coordinate `across` against `up`, with the others as in `point`."""

    quantity: str
    entry: int
    across: int
    up: int
    time: float
    point: tuple[float, ...]

    def of_plane(self) -> "Cut":
        """Without what the plane does not depend on."""
        point = tuple(0.0 if index in (self.across, self.up) else x for index, x in enumerate(self.point))
        return replace(self, time=0.0 if self.up == TIME else self.time, point=point)

    @property
    def level(self) -> float:
        """Where the line crosses the plane's upward axis."""
        return self.time if self.up == TIME else self.point[self.up]


@dataclass(frozen=True, eq=False)
class Plane:
    x: Array
    y: Array
    values: Array
    cash: Array | None
    outlines: dict[str, tuple[Array, Array]]
    """The exercise boundary and the barrier, where they cross the plane."""


@dataclass(frozen=True, eq=False)
class Line:
    x: Array
    values: Array
    payoff: Array | None
    reference: Array | None
    crossings: dict[str, list[float]]
    """Where the line meets a strike, the exercise boundary and the barrier."""


def plane(solved: Solved, cut: Cut) -> Plane:
    setup, solution = solved.setup, solved.result.solution
    assert solution is not None
    costly = len(cut.point) > 2 or (cut.quantity == "error" and len(cut.point) > 1)
    columns, rows = _COSTLY_PLANE if costly else _PLANE
    x = np.linspace(*solution.window[cut.across], columns)
    if cut.up == TIME:  # computed times only: between them, interpolation overshoots near the payoff's kink
        y = solution.times[thinned(len(solution.times), rows)]
    else:
        y = np.linspace(*solution.window[cut.up], rows)
    t, points = _points(cut, x[:, None], y[None, :])
    value = solution.y(t, points, "nan")
    cash = setup.cash(points, value, solution.delta(t, points, "nan")) if setup.market else None
    outlines = {}
    for name, function in _level_sets(solved, t, points, value).items():
        pieces = contour_generator(x, y, np.ma.masked_invalid(function.T), line_type=LineType.ChunkCombinedNan).lines(0)
        if (line := pieces[0][0]) is not None:
            outlines[name] = line[:, 0], line[:, 1]
    return Plane(x, y, _quantity(solved, cut, t, points, value), cash, outlines)


def line(solved: Solved, cut: Cut) -> Line:
    setup, solution = solved.setup, solved.result.solution
    assert solution is not None
    x = np.linspace(*solution.window[cut.across], _LINE)
    t, points = _points(cut, x, np.array(cut.level))
    value = solution.y(t, points, "nan")
    crossings = {name: _zeros(x, function) for name, function in _level_sets(solved, t, points, value).items()}
    crossings["strike"] = [at for strike in setup.strikes for at in _zeros(x, setup.underlying(points) - strike)]
    with np.errstate(all="ignore"):
        payoff = setup.bsde.terminal_at(points) if cut.quantity == "y" else None
        reference = setup.reference(cut.time, points) if cut.quantity == "y" and setup.reference else None
    return Line(x, _quantity(solved, cut, t, points, value), payoff, reference, crossings)


def _points(cut: Cut, across: Array, up: Array) -> tuple[Array, Array]:
    shape = np.broadcast_shapes(across.shape, up.shape)
    points = np.tile(np.array(cut.point), (*shape, 1))
    points[..., cut.across] = across
    if cut.up != TIME:
        points[..., cut.up] = up
    return np.broadcast_to(up if cut.up == TIME else cut.time, shape), points


def _quantity(solved: Solved, cut: Cut, t: Array, points: Array, value: Array) -> Array:
    solution, reference = solved.result.solution, solved.setup.reference
    assert solution is not None
    if cut.quantity == "y":
        return value
    if cut.quantity == "error":
        assert reference is not None
        with np.errstate(all="ignore"):
            return value - reference(t, points)
    if cut.quantity == "gamma":
        return solution.gamma(t, points, "nan")[..., cut.entry, cut.entry]
    return (solution.z if cut.quantity == "z" else solution.delta)(t, points, "nan")[..., cut.entry]


def _level_sets(solved: Solved, t: Array, points: Array, value: Array) -> dict[str, Array]:
    """Functions that are zero on the barrier and on the exercise boundary."""
    bsde, functions = solved.setup.bsde, {}
    if bsde.barrier is not None:
        functions["barrier"] = bsde.barrier.underlying(points) - bsde.barrier.level
    if bsde.obstacle is not None:
        payoff = np.empty_like(value)
        for time in np.unique(t):
            payoff[t == time] = bsde.obstacle_at(time, points[t == time])
        functions["exercise boundary"] = _distance_from_exercise(value - payoff, payoff, t < bsde.maturity)
        if bsde.barrier is not None:  # there is nothing to exercise before a knock-in, or after a knock-out
            functions["exercise boundary"][bsde.barrier.hit(points) != bsde.barrier.knocks_in] = np.nan
    return functions


def _distance_from_exercise(premium: Array, payoff: Array, early: Array) -> Array:
    """Y leaves the payoff like a parabola, so the root of the premium is straight, and is carried on below zero."""
    tiny = 1e-6 * np.nanmax(np.abs(payoff), initial=0.0)
    root = np.sqrt(np.maximum(premium, 0))
    exercised = (premium <= tiny) & (np.abs(payoff) > tiny)
    padded = np.pad(np.where(exercised, 0.0, root), [(2, 2)] + [(0, 0)] * (root.ndim - 1))
    continued = np.full_like(root, -np.sqrt(tiny))
    for near, far in ((padded[3:-1], padded[4:]), (padded[1:-3], padded[:-4])):
        continued = np.where((near > 0) & (far > near), np.minimum(2 * near - far, -1e-3 * near), continued)
    return np.where(early, np.where(exercised, continued, root + 1e-3 * np.sqrt(tiny)), np.nan)


def _zeros(x: Array, function: Array) -> list[float]:
    before, after = function[:-1], function[1:]
    where = np.flatnonzero(((before < 0) & (after >= 0)) | ((before >= 0) & (after < 0)))
    return (x[where] + np.diff(x)[where] * before[where] / (before - after)[where]).tolist()[:8]
