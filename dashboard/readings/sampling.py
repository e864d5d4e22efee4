"""A solution read off on a plane and along a line, ready to draw. This runs in a job."""

from dataclasses import dataclass, replace

import numpy as np

from dashboard.plots.sampled import thinned
from dashboard.readings.noise import flattened
from dashboard.readings.obstacles import contacts, level_sets
from dashboard.readings.regions import Path, contour, edge, polygon, stretches, without_specks
from dashboard.readings.subject import Subject
from engine.api.equations import BSDE
from engine.api.numerics import Array, ChainSolution
from engine.api.replay import Local

TIME = -1
"""Stands for time, where a coordinate's index would be."""

_PLANE = (121, 41)
_COSTLY_PLANE = (49, 49)
_LINE = 401
_MOST_DATES = 52
_MOST_STATES = 9
_ROUNDING = 1e-6  # of the largest Y
_NOISE = 1e-9  # likewise


@dataclass(frozen=True)
class Cut:
    """What to read, and where: coordinate `across` against `up`, with the others as in `point`."""

    quantity: str
    entry: int
    across: int
    up: int
    time: float
    point: tuple[float, ...]
    state: int | None = None
    """Where the problem has states. By default, that of the start."""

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
    error: Array | None
    """Against an exact solution that was typed with the equation."""
    volatility: tuple[str, Array] | None
    """What a second-order equation chooses, and its name."""
    contacts: dict[str, Path]
    """The edges of the places where an obstacle holds Y. Against time, exercise on a date is a stroke instead."""
    regions: dict[str, Path]
    """Those places, each as one polygon."""
    outlines: dict[str, Path]
    """The exercise boundary and the barrier, where they cross the plane."""


@dataclass(frozen=True, eq=False)
class Line:
    x: Array
    values: Array
    states: dict[str, Array]
    """The same in each state, if there are states."""
    obstacles: dict[str, Array]
    contacts: dict[str, Array]
    """Which places an obstacle holds."""
    payoff: Array | None
    reference: Array | None
    crossings: dict[str, list[float]]
    """Where the line meets a strike, the exercise boundary and the barrier."""


def _window(subject: Subject) -> Array:
    """The box to draw. It reaches a little past a knock-out barrier on one price, so that the barrier shows."""
    box, barrier = subject.solution.window.copy(), subject.bsde.barrier
    for index, coordinate in enumerate(subject.setup.model.coordinates if subject.setup else ()):
        if coordinate.positive:  # a grid along a basket has corners at negative prices
            box[index, 0] = max(box[index, 0], 0)
    if subject.market and subject.setup and "axes" in (subject.setup.method.get("follow") or ()):
        # Fitted axes reach far out for the sake of Y₀, which would squeeze the kink into a corner.
        marks = subject.at[0], *subject.strikes, *(barrier.levels if barrier else ())
        box[0, 1] = min(box[0, 1], 2 * max(marks)) if subject.assets == 1 and max(marks) > 0 else box[0, 1]
    for side in barrier.sides if barrier and not barrier.knocks_in and subject.assets == 1 else ():
        margin = 0.05 * (box[0, 1] - box[0, 0]) * (1 if side.up else -1)
        if abs(box[0, int(side.up)] - side.level) < abs(margin) and (side.level + margin) * side.level > 0:
            box[0, int(side.up)] = side.level + margin
    return box


def _samples(subject: Subject, index: int, count: int) -> Array:
    """Places along a coordinate: half spread evenly, and half as the solver's nodes are, where the detail is."""
    low, high = _window(subject)[index]
    nodes, chart = subject.solution.axes[index], subject.solution._chart
    x = np.linspace(low, high, count)
    if chart is None or (not chart.logarithmic and np.array_equal(chart.matrix, np.eye(len(chart.matrix)))):
        places = np.concatenate([[low], nodes[(nodes > low) & (nodes < high)], [high]])
        shares = (places - low) / (high - low) + np.linspace(0, 1, len(places))
        x = np.interp(np.linspace(0, 2, count), shares, places)
    for exact in (*(subject.strikes if index < subject.assets else ()), subject.at[index]):
        if low < exact < high:
            x[1 + np.argmin(np.abs(x[1:-1] - exact))] = exact
    return x


def plane(subject: Subject, cut: Cut) -> Plane:
    solution, bsde = subject.solution, _part(subject, cut)
    costly = len(cut.point) > 2 or (cut.quantity == "error" and len(cut.point) > 1)
    columns, rows = _COSTLY_PLANE if costly else _PLANE
    x = _samples(subject, cut.across, columns)
    # Computed times only: between them, interpolation overshoots near the terminal value's kink.
    y = solution.times[thinned(len(solution.times), rows)] if cut.up == TIME else _samples(subject, cut.up, rows)
    t, points = _points(cut, x[:, None], y[None, :])
    value, sound = solution.y(t, points, "nan", state=cut.state), subject.result.stable
    cash = bsde.f.cash(points, value, solution.delta(t, points, "nan")) if subject.market and sound else None
    if cash is not None:
        cash[np.abs(cash) < _ROUNDING * np.nanmax(np.abs(value), initial=0.0)] = 0.0
    typed_exact = cut.quantity != "error" and not subject.market and has_reference(subject, cut.state)
    outlines = {}
    for name, function in level_sets(bsde, t, points, value).items() if len(y) > 1 else ():
        if (line := contour(x, y, function))[0].size:
            outlines[name] = line
    held = _held(subject, cut, x, y) if sound and len(y) > 1 else {}
    strokes = _exercise_on_dates(subject, cut, x) if sound and cut.up == TIME else {}
    return Plane(
        x,
        y,
        _quantity(subject, cut, t, points, value),
        cash,
        _quantity(subject, replace(cut, quantity="error"), t, points, value) if typed_exact else None,
        _volatility(subject, cut, t, points) if bsde.second_order and sound else None,
        {name: edge(x, y, places) for name, places in held.items()} | strokes,
        {name: polygon(x, y, places) for name, places in held.items()},
        outlines,
    )


def line(subject: Subject, cut: Cut) -> Line:
    solution, bsde = subject.solution, _part(subject, cut)
    x = _samples(subject, cut.across, _LINE)
    t, points = _points(cut, x, np.array(cut.level))
    value, of_y = solution.y(t, points, "nan", state=cut.state), cut.quantity == "y"
    crossings = {name: _zeros(x, function) for name, function in level_sets(bsde, t, points, value).items()}
    if subject.setup is not None:
        underlying = subject.setup.underlying
        crossings["strike"] = [at for strike in subject.strikes for at in _zeros(x, underlying(points) - strike)]
    shown = {bsde.start, *thinned(len(bsde.states), _MOST_STATES - 1).tolist()}
    states = {
        name: _quantity(subject, replace(cut, state=state), t, points, solution.y(t, points, "nan", state=state))
        for state, name in enumerate(bsde.states if cut.quantity != "error" else ())
        if state in shown
    }
    bounds = {"lower": bsde.lower_at, "upper": bsde.upper_at}
    with np.errstate(all="ignore"):
        return Line(
            x,
            _quantity(subject, cut, t, points, value),
            states,
            {name: bound(cut.time, points) for name, bound in bounds.items() if of_y and bsde.own(name) is not None},
            contacts(solution, bsde.start, cut.time, points) if subject.result.stable else {},
            _payoff(bsde, points) if of_y else None,
            subject.reference(cut.time, points) if of_y and has_reference(subject, cut.state) else None,
            crossings,
        )


def has_reference(subject: Subject, state: int | None = None) -> bool:
    """A closed form is for the state of the start."""
    return subject.reference is not None and state in (None, subject.bsde.start)


def _part(subject: Subject, cut: Cut) -> BSDE:
    return subject.bsde if cut.state is None else subject.bsde.parts[cut.state]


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


def _quantity(subject: Subject, cut: Cut, t: Array, points: Array, value: Array) -> Array:
    sizes = np.abs(value[np.isfinite(value)])
    noise = _NOISE * sizes.max(initial=0.0) * subject.result.stable
    if cut.quantity == "y":
        return flattened(value, noise)
    if cut.quantity == "error":
        with np.errstate(all="ignore"):
            return flattened(value - subject.reference(t, points), noise)
    values = getattr(subject.solution, cut.quantity)(t, points, "nan", state=cut.state)[..., cut.entry]
    # Each derivative magnifies the noise, by about the number of nodes.
    if cut.quantity == "z":
        return flattened(values, 100 * noise / np.sqrt(subject.bsde.maturity or 1.0))
    gap = np.ptp(subject.solution.window[cut.entry]) / 100 or 1.0
    return (
        flattened(values[..., cut.entry], noise / gap**2) if cut.quantity == "gamma" else flattened(values, noise / gap)
    )


def _contacts(subject: Subject, cut: Cut, x: Array, level: float) -> dict[str, Array]:
    t, points = _points(cut, x, np.array(level))
    return contacts(subject.solution, _part(subject, cut).start, float(t[0]), points)


def _held(subject: Subject, cut: Cut, x: Array, y: Array) -> dict[str, Array]:
    """Which samples of the plane each obstacle holds."""
    bsde, in_time = _part(subject, cut), cut.up == TIME
    if bsde.lower is None and bsde.upper is None and (in_time or cut.time not in (bsde.dates or ())):
        return {}
    rows = [_contacts(subject, cut, x, level) for level in (y[:-1] if in_time else y)]
    names = sorted({name for row in rows for name in row} - ({"exercised"} if in_time else set()))
    held = {
        name: without_specks(np.column_stack([row.get(name, np.zeros(len(x), bool)) for row in rows])) for name in names
    }
    # Nothing pushes at maturity itself, but a region reaches it.
    return {name: np.pad(own, ((0, 0), (0, int(in_time))), "edge") for name, own in held.items() if own.any()}


def _exercise_on_dates(subject: Subject, cut: Cut, x: Array) -> dict[str, Path]:
    dates, strokes = np.array(_part(subject, cut).dates or ()), []
    for date in dates[thinned(len(dates), _MOST_DATES)]:
        if (held := _contacts(subject, cut, x, date).get("exercised")) is not None:
            strokes.append([across := stretches(x, held), date + 0 * across])
    return {"exercised": (np.hstack(strokes)[0], np.hstack(strokes)[1])} if strokes else {}


def _volatility(subject: Subject, cut: Cut, t: Array, points: Array) -> tuple[str, Array]:
    """That of the coordinate `across`: as a share of it, if that varies less. Blank where Y is too straight to care."""
    axis, state = cut.across, _part(subject, cut).start
    chosen, bends = np.full((2, *t.shape), np.nan)
    with np.errstate(all="ignore"):
        for time in np.unique(t[t < subject.bsde.maturity]):
            local = Local(subject.solution, float(time), points[t == time], state)
            assert local.hessian is not None
            chosen[t == time] = np.linalg.norm(local.diffusion[:, axis], axis=1)
            bend = np.abs(local.hessian).sum(axis=(1, 2)) * (1 + chosen[t == time] ** 2)
            bends[t == time] = bend / np.nanmax(bend, initial=1e-300)
        chosen[~(bends > 1e-4)] = np.nan
        share, label = chosen / points[..., axis], subject.labels[axis]
        known = np.isfinite(np.log(share))
        relative = (
            (points[..., axis] >= 0).all() and known.any() and np.log(share[known]).std() < np.log(chosen[known]).std()
        )
    name, values = (f"diffusion of {label}, over {label}", share) if relative else (f"diffusion of {label}", chosen)
    # It is made of second derivatives, which are good to a few digits only.
    return name, flattened(values, 5e-3 * np.abs(values[np.isfinite(values)]).max(initial=0.0))


def _zeros(x: Array, function: Array) -> list[float]:
    before, after = function[:-1], function[1:]
    where = np.flatnonzero(((before < 0) & (after >= 0)) | ((before >= 0) & (after < 0)))
    return (x[where] + np.diff(x)[where] * before[where] / (before - after)[where]).tolist()[:8]


def chain_times(solution: ChainSolution) -> Array:
    """Enough for smooth curves, with both sides of each time at which they may jump."""
    switches, maturity = np.array(solution.switches), solution.maturity
    sides = np.concatenate([switches + side * 1e-9 * maturity for side in (-1, 0, 1)])
    return np.union1d(np.linspace(0, maturity, 161), np.clip(sides, 0, maturity))
