"""A solution read off on a plane and along a line, ready to draw. This runs in a job."""

from dataclasses import dataclass, replace

import numpy as np
from contourpy import LineType, contour_generator

from dashboard.plots.sampled import thinned
from dashboard.solving import Solved
from engine.api.equations import BSDE
from engine.api.numerics import Array

TIME = -1
"""Stands for time, where a coordinate's index would be."""

_PLANE = (121, 41)
_COSTLY_PLANE = (49, 49)
_LINE = 401
_RIPPLE = 4e-4  # of the largest payoff
_ROUNDING = 1e-6  # of the largest Y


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


def _window(solved: Solved) -> Array:
    """The box to draw. It reaches a little past a knock-out barrier on one price, so that the barrier shows."""
    solution, barrier = solved.result.solution, solved.setup.bsde.barrier
    assert solution is not None
    box = solution.window.copy()
    if barrier is not None and not barrier.knocks_in and solved.setup.model.assets == 1:
        margin = 0.05 * (box[0, 1] - box[0, 0]) * (1 if barrier.up else -1)
        if abs(box[0, int(barrier.up)] - barrier.level) < abs(margin) and (barrier.level + margin) * barrier.level > 0:
            box[0, int(barrier.up)] = barrier.level + margin
    return box


def _samples(solved: Solved, index: int, count: int) -> Array:
    """Places along a coordinate: half spread evenly, and half as the solver's nodes are, where the detail is."""
    setup, solution = solved.setup, solved.result.solution
    assert solution is not None
    low, high = _window(solved)[index]
    nodes, chart = solution.axes[index], solution._chart
    x = np.linspace(low, high, count)
    if chart is None or (not chart.logarithmic and np.array_equal(chart.matrix, np.eye(len(chart.matrix)))):
        places = np.concatenate([[low], nodes[(nodes > low) & (nodes < high)], [high]])
        shares = (places - low) / (high - low) + np.linspace(0, 1, len(places))
        x = np.interp(np.linspace(0, 2, count), shares, places)
    for exact in (*(setup.strikes if index < setup.model.assets else ()), setup.at[index]):
        if low < exact < high:
            x[1 + np.argmin(np.abs(x[1:-1] - exact))] = exact
    return x


def plane(solved: Solved, cut: Cut) -> Plane:
    setup, solution = solved.setup, solved.result.solution
    assert solution is not None
    costly = len(cut.point) > 2 or (cut.quantity == "error" and len(cut.point) > 1)
    columns, rows = _COSTLY_PLANE if costly else _PLANE
    x = _samples(solved, cut.across, columns)
    # Computed times only: between them, interpolation overshoots near the payoff's kink.
    y = solution.times[thinned(len(solution.times), rows)] if cut.up == TIME else _samples(solved, cut.up, rows)
    t, points = _points(cut, x[:, None], y[None, :])
    value = solution.y(t, points, "nan")
    cash = None
    if setup.market and solved.result.stable:
        cash = setup.cash(points, value, solution.delta(t, points, "nan"))
    if cash is not None:
        cash[np.abs(cash) < _ROUNDING * np.nanmax(np.abs(value), initial=0.0)] = 0.0
    outlines = {}
    for name, function in _level_sets(solved, t, points, value).items():
        pieces = contour_generator(x, y, np.ma.masked_invalid(function.T), line_type=LineType.ChunkCombinedNan).lines(0)
        if (line := pieces[0][0]) is not None:
            outlines[name] = line[:, 0], line[:, 1]
    return Plane(x, y, _quantity(solved, cut, t, points, value), cash, outlines)


def line(solved: Solved, cut: Cut) -> Line:
    setup, solution = solved.setup, solved.result.solution
    assert solution is not None
    x = _samples(solved, cut.across, _LINE)
    t, points = _points(cut, x, np.array(cut.level))
    value = solution.y(t, points, "nan")
    crossings = {name: _zeros(x, function) for name, function in _level_sets(solved, t, points, value).items()}
    crossings["strike"] = [at for strike in setup.strikes for at in _zeros(x, setup.underlying(points) - strike)]
    with np.errstate(all="ignore"):
        payoff = _payoff(setup.bsde, points) if cut.quantity == "y" else None
        reference = setup.reference(cut.time, points) if cut.quantity == "y" and setup.reference else None
    return Line(x, _quantity(solved, cut, t, points, value), payoff, reference, crossings)


def _payoff(bsde: BSDE, points: Array) -> Array:
    """What is paid at maturity, on a path that has not been past the barrier before."""
    payoff, barrier = bsde.terminal_at(points), bsde.barrier
    return payoff if barrier is None else np.where(barrier.hit(points) == barrier.knocks_in, payoff, barrier.rebate)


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
        early = t < 0.995 * bsde.maturity  # later than that, the premium is too small everywhere to tell
        functions["exercise boundary"] = _distance_from_exercise(value - payoff, payoff, early)
        if bsde.barrier is not None:  # there is nothing to exercise before a knock-in, or after a knock-out
            functions["exercise boundary"][bsde.barrier.hit(points) != bsde.barrier.knocks_in] = np.nan
    return functions


def _distance_from_exercise(premium: Array, payoff: Array, early: Array) -> Array:
    """Negative where exercise is best, and about straight across the boundary.

    Y leaves the payoff like a parabola, but close to it interpolation ripples. So the root of the premium is taken
    where it is clear of the ripples, and carried on from there as a straight line along the first axis.
    """
    size = np.nanmax(np.abs(payoff), initial=0.0) or 1.0
    root, floor = np.sqrt(np.maximum(premium, 0)), np.sqrt(_RIPPLE * size)
    clear = root > floor
    carried = np.fmax(_carried_on(root, clear), _carried_on(root[::-1], clear[::-1])[::-1])
    unclear = np.where(np.isnan(carried), np.where(premium <= 1e-9 * size, -floor, floor), np.maximum(carried, -floor))
    distance = np.where(clear, root, np.where(payoff == 0, floor, unclear))
    return np.where(early & np.isfinite(premium), distance, np.nan)


def _carried_on(root: Array, clear: Array) -> Array:
    """Each point's value on the falling line through the last clear points before it, or NaN."""
    index = np.indices(root.shape)[0]
    last = np.maximum.accumulate(np.where(clear, index, 0), axis=0)
    stride = max(1, len(root) // 60)
    near, far = (np.take_along_axis(root, np.maximum(last - back, 0), axis=0) for back in (0, stride))
    return np.where((last >= stride) & (far > near), near - (far - near) * (index - last) / stride, np.nan)


def _zeros(x: Array, function: Array) -> list[float]:
    before, after = function[:-1], function[1:]
    where = np.flatnonzero(((before < 0) & (after >= 0)) | ((before >= 0) & (after < 0)))
    return (x[where] + np.diff(x)[where] * before[where] / (before - after)[where]).tolist()[:8]
