"""A grid with axes along the model's coordinates, or a basket's, and nodes on the strike and the barrier."""

import math
from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np

from engine.arrays import Array
from engine.coordinates import ShearedChart
from engine.problem import BSDE
from engine.solvers.auto.planning.barriers import barrier_edge, gap_to_barrier, started_alive, without_idle_barrier
from engine.solvers.auto.planning.edges import edge_of_definition, holds_at_zero
from engine.solvers.auto.planning.frames import Frame, kink_drifts, usual_frame
from engine.solvers.auto.planning.kinks import KinkSearch, axes_to_smooth
from engine.solvers.auto.planning.knots import Narrow
from engine.solvers.auto.planning.lattices import keeps_to_lattice, on_lattice
from engine.solvers.auto.planning.layout import AxisLayout, flattening_power
from engine.solvers.auto.planning.plan import Plan, deviations_for
from engine.solvers.auto.planning.reach import early_deviation, landmarks, lognormal_reach, sampled_reach, undiscounted
from engine.solvers.auto.planning.stiffness import collapse_time, is_stiff
from engine.solvers.auto.planning.stretch import StretchedAxis, flatten
from engine.solvers.auto.planning.switches import Switches, switches_along, switches_in_time
from engine.solvers.auto.planning.task import Task

# The central cell at unit refinement, in standard deviations: across the payoff's kink, and along other axes.
_SPACING = {1: (0.35, 0.35), 2: (0.5, 0.7), 3: (0.8, 1.2)}
_SPACING_BEYOND = (0.9, 2.0)
_EVEN_SPACING = 1.6  # no axis of a typed model is known to matter less than the others
_IDLE_SPACING = 3.0
_STEPS = {1: 8, 2: 6}
_MUCH_FINER = 0.03
_FREQUENT = 60  # jumps on a path


def aligned_plan(task: Task, tolerance: float, frame: Frame | None = None) -> Plan:
    task = started_alive(task)
    bsde = without_idle_barrier(task)
    frame = frame or usual_frame(task, bsde)
    layouts = _layouts(task, frame, deviations_for(tolerance, task.scale))
    across, along = _SPACING.get(active := len(layouts) - frame.idle, _SPACING_BEYOND)
    if active == 1:  # in one dimension a grid's cost is mostly overhead, so start near the size needed
        across *= min(max((1e7 * tolerance / task.scale) ** 0.25, 0.3), 1) * 0.8
    underlying = range(1 if task.underlying.on == "basket" else task.assets)
    layer, far = _exercise_layer(task, bsde), landmarks(task, frame.chart)
    axes, searches = [], []
    for index, layout in enumerate(layouts):
        if bsde.barrier is not None and index in underlying:
            layout.add_barrier(bsde.barrier, partial(barrier_edge, task))
        stop_short = task.payoff is None and layout.has_wall and not holds_at_zero(task, index)
        layout.add_walls(stop_short)
        if task.payoff is None:
            if frame.chart is None and task.lattice_steps[index]:
                _end_where_jumps_do(task, index, layout)
            searches.append(_typed_kinks(task, frame, index, layout))
            kink = searches[-1].sharpest_point()
            if far is not None:
                layout.cover(far[:, index])
                layout.add_walls(stop_short)
                _cut_back(task, frame, index, layout)
        else:
            kink = _strike(task, bsde, layout) if index in underlying else None
        width = None if kink is None else layer
        if index in underlying and bsde.barrier is not None and _jumps_at_barrier(task, bsde, layout):
            if kink is not None:
                layout.anchor(kink)
            kink, width = bsde.barrier.level, 0.4 * layout.reach.deviation
        if task.payoff is None and frame.chart is None:
            # All grids would agree if what decides Y₀ lay inside the start's own cell.
            gap = gap_to_barrier(task, layout) if index in underlying else math.inf
            if (fine := min(gap, early_deviation(task, index, layout.power))) < _MUCH_FINER * layout.reach.deviation:
                kink, width = float(task.at[index]), fine
        leads = kink is not None or (task.payoff is not None and index in underlying)
        spacing = across if leads else along if task.payoff else min(along, _EVEN_SPACING)
        axes.append(layout.fitted(kink, spacing if index < active else _IDLE_SPACING, width, wide=active > 2))
        if task.payoff is None and bsde.jumps is None:
            axes[-1] = replace(axes[-1], core=(axes[-1].first, axes[-1].last))

    steps = task.lattice_steps if frame.chart is None else [0.0] * len(axes)
    fitted = [
        on_lattice(axis, task.at[i], steps[i], len(axes), partial(_is_lattice, task, i)) for i, axis in enumerate(axes)
    ]
    axes, lattices = [axis for axis, _ in fitted], [index for index, (_, whole) in enumerate(fitted) if whole]
    kinked = axes_to_smooth([own for own in searches if not steps[own.axis]]) if searches else underlying
    if bsde.second_order:  # such a driver feels the bumps that smoothing leaves, so it is kept for true kinks
        kinked = tuple(axis for axis in kinked if searches[axis].found.any() or bsde.states)
    on_nodes = task.underlying.on == "basket" and not isinstance(frame.chart, ShearedChart) and _on_nodes(task, axes[0])
    # Where the drift carries a kink across many deviations, time needs resolving as finely as space.
    lasts = not layer and task.horizon == bsde.maturity
    sharp = [index for index in kinked if lasts and (task.payoff or searches[index].found.any())]
    carried = max((layouts[index].reach.travel / layouts[index].reach.deviation for index in sharp), default=0)
    in_time = switches_in_time(task)
    if brief := collapse_time(task):
        in_time = replace(in_time, narrow=(*in_time.narrow, Narrow(bsde.maturity - brief, bsde.maturity, brief)))
    steadied, jumps = bsde.f.rates is None and not bsde.second_order, _jumps_expected(task) if bsde.jumps else 0
    frequent = steadied and len(axes) == 1 and jumps > _FREQUENT
    plan = Plan(
        bsde if in_time.followed else replace(bsde, switches=()),
        frame.chart,
        frame.description,
        tuple(coordinate.label for coordinate in frame.coordinates),
        tuple(axes),
        () if on_nodes else tuple(kinked),
        math.ceil(max(_STEPS.get(active, 3) * min(max(carried / 2, 1), 10), 0 if frequent else jumps)),
        _window(task, bsde, frame, layouts, axes),
        tuple(
            Switches() if frame.chart or steps[index] else switches_along(task, index, axis)
            for index, axis in enumerate(axes)
        ),
        in_time,
        steadied=steadied,
        nonlinear=task.nonlinear,
        may_bend=task.payoff is None and task.may_bend,
        stiff=is_stiff(task),
        idle=frame.idle,
        fronts=len(task.front_origins) > 0,
        frequent_jumps=frequent,
        lattices=tuple(lattices),
        guard=task.units if task.guarded else None,
    )
    return plan.fitted_to_switches()


def _is_lattice(task: Task, index: int, points: Array) -> bool:
    ends = task.pilot_paths[-1]
    x = ends[np.arange(max(len(points), len(ends))) % len(ends)]
    x[:, index] = np.resize(points, len(x))
    with np.errstate(all="ignore"):
        return keeps_to_lattice(task.bsde, task.times, x, index, task.at[index], task.lattice_steps[index])


def _end_where_jumps_do(task: Task, index: int, layout: AxisLayout) -> None:
    """A count stops where its rate is zero, as an extinct population does."""
    points = task.pilot_paths.reshape(-1, len(task.at))
    for side, row in enumerate((points[:, index].argmin(), points[:, index].argmax())):
        each = [jumps for part in task.bsde.parts if (jumps := part.own("jumps")) is not None]
        if layout.power == 1 and not any(jumps.rate_at(t, points[[row]]).any() for jumps in each for t in task.times):
            end = points[row, index] + (2 * side - 1) * 2 * task.lattice_steps[index]
            layout.ends[side] = layout.ends[side] if layout.closed[side] else end


def _jumps_expected(task: Task) -> float:
    maturity, points = task.bsde.maturity, task.pilot_paths[::4, :64].reshape(-1, len(task.at))
    each = [jumps for part in task.bsde.parts if (jumps := part.own("jumps")) is not None]
    return maturity * max((jumps.rate_at(t, points).max() for jumps in each for t in task.times), default=0)


def _layouts(task: Task, frame: Frame, deviations: float) -> list[AxisLayout]:
    chart, maturity = frame.chart, task.bsde.maturity
    if task.one_lognormal_asset:
        return [AxisLayout(0.0, True, lognormal_reach(task, 0.0 if chart is None else chart.growth[0]), deviations)]
    paths, origins, far = task.pilot_paths, task.front_origins, task.far_points
    if chart is not None:
        origins, far = chart.to_grid(0.0, origins), chart.to_grid(0.0, far)
        paths = chart.to_grid(np.linspace(maturity, 0, len(paths))[:, None], paths)
    layouts = []
    for index, coordinate in enumerate(frame.coordinates):
        own, lowest = paths[..., index], min(paths[..., index].min(), far[:, index].min())
        power = flattening_power(coordinate, own[0, 0], lowest)
        if ruined := power != flattening_power(coordinate, own[0, 0]):  # those paths need one node, and no more
            own = np.where(own > 0, own, own[0, 0])
        reach = sampled_reach(own, power).including(flatten(origins[:, index], power))
        layouts.append(AxisLayout(power, coordinate.positive, reach, deviations))
        if ruined:
            layouts[-1].cover(np.zeros(1))
        if chart is None:
            layouts[-1].walls = tuple(task.walls[index].tolist())
    if isinstance(chart, ShearedChart):  # paths keep away from two corners of the window, but a plot does not
        corners = np.array(list(product(_spans(task, 1)[0], layouts[1].bulk)))
        layouts[0].cover(chart.to_grid(np.array([[0.0], [maturity]]), np.array([corners, corners]))[..., 0])
    return layouts


def _spans(task: Task, count: int) -> Array:
    """The range that paths keep to, in each of the first `count` of the model's coordinates."""
    spans = np.quantile(task.pilot_paths[..., :count], [0.005, 0.995], axis=(0, 1)).T
    return spans + 0.001 * np.abs(spans) * [-1, 1] + [0, 1e-6] * task.lengths[:count, None]


def _exercise_layer(task: Task, bsde: BSDE) -> float | None:
    """The width in log price over which an American contract leaves its payoff, if the drift makes that thin."""
    if not bsde.reflected or not task.one_lognormal_asset or kink_drifts(task) != "into":
        return None
    volatility, drift = task.price_volatility, abs(task.price_drift)
    return max(volatility**2 / drift, 1e-7) if volatility < drift * math.sqrt(bsde.maturity) else None


def _strike(task: Task, bsde: BSDE, layout: AxisLayout) -> float | None:
    """The strike to gather the nodes round, if one is within reach."""
    assert task.payoff is not None
    legs = [leg for leg in zip(task.payoff.strikes, task.payoff.amounts, strict=True) if layout.covers(leg[0])]
    # Early exercise keeps the peak at a sold call's strike for all time, so each one needs a node.
    peaks = [strike for strike, amount in legs if amount < 0 and bsde.reflected]
    for peak in peaks[1:]:
        layout.anchor(peak)
    strikes = peaks[:1] or [strike for strike, _ in legs]
    return min(strikes, key=lambda strike: abs(flatten(strike, layout.power) - layout.reach.start), default=None)


def _jumps_at_barrier(task: Task, bsde: BSDE, layout: AxisLayout) -> bool:
    """Whether the payoff meets the barrier with a jump that matters more than its kink.

    Where a volatility factor is near zero that jump stays sharp for a long time.
    """
    barrier, reach = bsde.barrier, layout.reach
    if barrier is None or task.payoff is None or bsde.obstacle is not None or len(task.at) == task.assets:
        return False
    if len(barrier.levels) > 1:
        return False
    on_barrier = task.at * barrier.level / (float(task.underlying(task.at)) or 1.0)
    near = reach.ends(3)[0] < flatten(barrier.level, layout.power) < reach.ends(3)[1]
    return bool(near and abs(task.payoff(on_barrier) - barrier.rebate) > 0.02 * task.scale)


def _cut_back(task: Task, frame: Frame, index: int, layout: AxisLayout) -> None:
    """To where the formulas have values."""
    is_own = frame.coordinates[index] == task.coordinates[index]
    for side, end in enumerate(layout.ends if is_own else ()):
        further = float(layout.unflattened(end + 0.5 * (end - layout.reach.start)))
        if not layout.closed[side] and (edge := edge_of_definition(task, index, further)) is not None:
            layout.close(side, edge)


def _typed_kinks(task: Task, frame: Frame, index: int, layout: AxisLayout) -> KinkSearch:
    _cut_back(task, frame, index, layout)
    bsde, start, finals = task.bsde, task.at, task.pilot_paths[-1, : 8 * (len(task.at) > 1)]
    if (chart := frame.chart) is not None:
        bsde, start, finals = chart.transform(bsde), chart.to_grid(bsde.maturity, start), chart.to_grid(0.0, finals)
    samples = layout.unflattened(np.linspace(layout.ends[0], layout.ends[1], 1025)[1:-1])
    return KinkSearch(bsde, np.vstack([start, finals]), index, samples)


def _on_nodes(task: Task, axis: StretchedAxis) -> bool:
    """Whether each strike on the axis, or on what it may be widened to, is a node."""
    if task.payoff is None:
        return False
    wide = axis.widened(3, 3)
    left, right = wide.at(np.array([wide.first, wide.last], dtype=float))
    exact = [value for _, value in axis.anchors]
    return all(strike in exact or not left < strike < right for strike in task.payoff.strikes)


def _window(task: Task, bsde: BSDE, frame: Frame, layouts: list[AxisLayout], axes: list[StretchedAxis]) -> Array:
    """A few standard deviations round the start, in the model's coordinates, with any barrier in view."""
    window = np.empty((len(axes), 2))
    for index, (layout, axis) in enumerate(zip(layouts, axes, strict=True)):
        span = layout.bulk
        if task.horizon < bsde.maturity and frame.chart is None:
            span = np.sort([*span, *undiscounted(task)[index]])[[0, -1]]
        for level in bsde.barrier.levels if bsde.barrier else ():
            if level in layout.anchors:
                span = np.array([min(span[0], level), max(span[1], level)])
        ends = axis.nodes(1)[[0, -1]]
        window[index] = span.clip(*ends) if np.ptp(span.clip(*ends)) else ends
    if frame.mixed:
        window[: frame.mixed] = _spans(task, frame.mixed)
    elif frame.chart is not None:
        both = np.vstack([window.T, frame.chart.to_model(bsde.maturity, window.T)])
        window = np.column_stack([both.min(axis=0), both.max(axis=0)])
    return window
