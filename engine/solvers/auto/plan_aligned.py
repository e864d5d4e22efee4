"""Axes along the model's own coordinates, or a basket's, with nodes on the strike and the barrier."""

import math
from dataclasses import replace

import numpy as np

from engine.arrays import Array
from engine.charts import Chart, basket_chart
from engine.models.base import MarketModel
from engine.problem import BSDE, Hedging
from engine.solvers.auto.kinks import sharpest_point
from engine.solvers.auto.plan import Plan, deviations_for
from engine.solvers.auto.reach import Reach, gaussian_reach, sampled_reach
from engine.solvers.auto.stretch import StretchedAxis, fit_axis, flatten, unflatten
from engine.solvers.auto.task import Task

# The central cell at unit refinement, in standard deviations: across the payoff's kink, and along other axes.
_SPACING = {1: (0.35, 0.35), 2: (0.5, 0.7), 3: (0.8, 1.2), 4: (0.9, 2.0)}
_STEPS = {1: 8, 2: 6}
_OUT_OF_REACH = 9.0  # standard deviations of a lognormal price


def aligned_plan(task: Task, tolerance: float) -> Plan:
    task = _started_alive(task)
    bsde = _without_idle_barrier(task)
    chart, description = _chart(task, bsde)
    layout = _Layout(task, bsde, chart, deviations_for(tolerance, task.scale))
    axes = tuple(layout.axis(index) for index in range(len(task.at)))
    aligned = task.payoff is not None and task.underlying.on == "basket" and layout.strikes_on_nodes(axes[0])
    drift_dominance = max(reach.travel / reach.deviation for reach in layout.reaches[: len(layout.kinked)])
    return Plan(
        bsde,
        chart,
        description,
        layout.labels,
        axes,
        () if aligned else tuple(layout.kinked),
        math.ceil(_STEPS.get(len(axes), 3) * max(1.0, min(drift_dominance / 2, 10))),
        layout.window(axes),
    )


def _started_alive(task: Task) -> Task:
    """A contract already knocked out is worth its rebate. The grid is then laid for a start on the barrier."""
    barrier = task.given.barrier
    if barrier is None or barrier.knocks_in or not barrier.hit(task.at):
        return task
    at, weights, assets = task.at.copy(), np.array(task.underlying.weights), task.model.assets
    level = float(task.underlying(at))
    if barrier.level <= 0 and task.coordinates[0].positive:
        return task
    if level * barrier.level > 0:
        at[:assets] *= barrier.level / level
    else:
        at[:assets] += (barrier.level - level) * weights / (weights @ weights)
    return replace(task, at=at)


def _without_idle_barrier(task: Task) -> BSDE:
    """A barrier that the price cannot reach would only stretch the grid, and keep it from moving with the drift."""
    bsde, barrier = task.bsde, task.bsde.barrier
    if barrier is None or not task.coordinates[0].positive or min(task.underlying.weights) < 0:
        return bsde
    idle = barrier.level < 0 or (barrier.level == 0 and (barrier.up or task.coordinates[0].elasticity == 1))
    if not idle and _is_lognormal(task):
        low, high = _lognormal_reach(task, 0.0).ends(_OUT_OF_REACH)
        idle = not low < math.log(barrier.level / task.underlying.weights[0]) < high
    if not idle:
        return bsde
    if barrier.knocks_in and not barrier.hit(task.at):
        return replace(bsde, barrier=None, obstacle=None, terminal=lambda x: barrier.rebate)
    return replace(bsde, barrier=None)


def _is_lognormal(task: Task) -> bool:
    return isinstance(task.model, MarketModel) and task.model.lognormal and len(task.at) == 1 and task.at[0] > 0


def _drift_rate(task: Task) -> float:
    unit = np.where(np.arange(len(task.at)) == 0, 1.0, task.at)
    return float(task.bsde.drift_at(0.0, unit[None])[0, 0])


def _lognormal_reach(task: Task, growth: float) -> Reach:
    driver, maturity = task.bsde.driver, task.bsde.maturity
    assert isinstance(driver, Hedging) and task.payoff is not None
    variance = maturity * float(task.volatilities(0.0, np.ones((1, 1)))[0, 0]) ** 2
    one_rate = task.payoff.hedge is not None and task.bsde.barrier is None
    slip = 0.0 if one_rate else 0.5 * (driver.borrow_rate - driver.rate) * maturity
    shift = (_drift_rate(task) - growth) * maturity
    # A call draws its value from paths that drift up by the variance.
    shifts = (shift - slip - variance / 2, shift + slip + variance / 2)
    return gaussian_reach(math.log(task.at[0]) + growth * maturity, math.sqrt(variance), shifts)


def _chart(task: Task, bsde: BSDE) -> tuple[Chart | None, str]:
    model, weights, dimension = task.model, np.array(task.underlying.weights), len(task.at)
    if task.underlying.on == "basket" and (model.assets > 1 or weights[0] != 1):
        return basket_chart(weights, dimension), "the basket and differences of prices"
    if isinstance(model, MarketModel) and model.scale_free and model.assets == 1 and bsde.barrier is None:
        rate = _drift_rate(task)
        matters = not model.lognormal or abs(rate) * math.sqrt(bsde.maturity) > 0.5 * task.volatilities(
            0, np.ones((1, 1))
        )
        # Early exercise pins the solution to the payoff. It travels only if the drift takes the kink away from there.
        travels = bsde.obstacle is None or (
            task.payoff is not None
            and task.payoff.hedge == ("borrows" if rate > 0 else "lends")
            and not task.payoff.digital
        )
        if rate and matters and travels:
            return Chart(np.eye(dimension), rate * (np.arange(dimension) == 0)), "the forward price, which has no drift"
    return None, "the model's own"


class _Layout:
    def __init__(self, task: Task, bsde: BSDE, chart: Chart | None, deviations: float) -> None:
        self._task, self._bsde, self._chart, self._deviations = task, bsde, chart, deviations
        assets, weights = task.model.assets, task.underlying.weights
        self._start = task.at if chart is None else chart.to_grid(bsde.maturity, task.at)
        self._rotated = chart is not None and not chart.growth.any()
        self._on_underlying = range(1 if task.underlying.on == "basket" else assets)
        self.kinked = range(len(task.at)) if task.payoff is None else self._on_underlying
        coordinates = list(task.coordinates)
        if self._rotated:
            elasticity = min(coordinate.elasticity for coordinate in coordinates[:assets])
            coordinates[0] = replace(coordinates[0], label="basket", positive=min(weights) >= 0, elasticity=elasticity)
            for index in range(1, assets):
                coordinates[index] = replace(coordinates[index], label=f"difference {index}", positive=False)
        elif chart is not None:
            coordinates[0] = replace(coordinates[0], label=f"forward {coordinates[0].label}")
        self.labels = tuple(coordinate.label for coordinate in coordinates)
        self._positive = [coordinate.positive for coordinate in coordinates]
        self._powers = [
            1 - coordinate.elasticity if coordinate.positive and (start > 0 or coordinate.elasticity < 0.99) else 1.0
            for coordinate, start in zip(coordinates, self._start, strict=True)
        ]
        self._powers = [0.0 if power < 0.01 else power for power in self._powers]
        if _is_lognormal(task) and not self._rotated:
            self.reaches = [_lognormal_reach(task, 0.0 if chart is None else chart.growth[0])]
        else:
            paths = task.pilot_paths
            if chart is not None:
                paths = chart.to_grid(np.linspace(bsde.maturity, 0, len(paths))[:, None], paths)
            self.reaches = [sampled_reach(paths[..., index], power) for index, power in enumerate(self._powers)]

    def axis(self, index: int) -> StretchedAxis:
        power, reach, barrier = self._powers[index], self.reaches[index], self._bsde.barrier
        kinked = index in self.kinked
        low, high = reach.ends(self._deviations)
        anchors, closed = [], [False, False]
        if barrier is not None and index in self._on_underlying:
            level = float(flatten(barrier.level, power))
            anchors.append(barrier.level)
            whole_edge = {"basket": True, "max": barrier.up, "min": not barrier.up}[self._task.underlying.on]
            closed[barrier.up] = whole_edge and not barrier.knocks_in
            margins = [
                0.0 if shut else 0.5 * self._deviations * tail
                for shut, tail in zip(closed, (reach.below, reach.above), strict=True)
            ]
            low = level if closed[0] else min(low, level - margins[0])
            high = level if closed[1] else max(high, level + margins[1])
        has_wall = self._positive[index] and power > 0
        if has_wall and not closed[0] and low < 0.5 * reach.start:
            low, closed[0] = 0.0, True
            # Typed formulas often divide by a coordinate, so theirs stops just short of zero.
            anchors.append(0.0 if self._task.payoff else 1e-16 * float(unflatten(high, power)))

        centre = self._kink(index, low, high) if kinked else None
        spread = 1.5 * reach.deviation + 0.5 * reach.travel
        cell = (
            _SPACING.get(len(self._powers), (0.9, 2.0))[index not in self._on_underlying and centre is None]
            * reach.deviation
        )
        if centre is None:
            centre = float(unflatten(np.clip(reach.start, low, high), power))
            cell = max(cell, 0.25 * reach.travel) if not kinked else cell
        axis = fit_axis(
            power, centre, spread, cell, (low, high), (closed[0], closed[1]), anchors, 0.0 if has_wall else -math.inf
        )
        while axis.cells < 4:
            cell *= 0.7
            axis = fit_axis(power, centre, spread, cell, (low, high), axis.closed, anchors, axis.floor)
        return axis

    def _kink(self, index: int, low: float, high: float) -> float | None:
        """The kink of the terminal value to gather the nodes round, if one is within reach."""
        power, payoff, reach = self._powers[index], self._task.payoff, self.reaches[index]
        if payoff is None:
            return sharpest_point(
                self._bsde, self._task.at, index, unflatten(np.linspace(low, high, 1025)[1:-1], power)
            )
        left, right = unflatten(np.array([low, high]), power)
        strikes = [strike for strike in payoff.strikes if left < strike < right]
        return min(strikes, key=lambda strike: abs(flatten(strike, power) - reach.start), default=None)

    def strikes_on_nodes(self, axis: StretchedAxis) -> bool:
        assert self._task.payoff is not None
        left, right = axis.at(
            np.array([axis.first - 3.0 * (not axis.closed[0]), axis.last + 3.0 * (not axis.closed[1])])
        )
        exact = [value for _, value in axis.anchors]
        return all(strike in exact or not left < strike < right for strike in self._task.payoff.strikes)

    def window(self, axes: tuple[StretchedAxis, ...]) -> Array:
        """About three standard deviations round the start, with any barrier in view."""
        task, barrier = self._task, self._bsde.barrier
        boxes = np.array([axis.at(np.array([axis.first, axis.last], dtype=float)) for axis in axes])
        window = []
        for index, (reach, power) in enumerate(zip(self.reaches, self._powers, strict=True)):
            span = unflatten(np.array([reach.lowest - 3 * reach.below, reach.highest + 2.5 * reach.deviation]), power)
            if barrier is not None and index in self._on_underlying:
                span = np.array([min(span[0], barrier.level), max(span[1], barrier.level)])
            window.append(span.clip(*boxes[index]))
        if self._rotated:
            assets = task.model.assets
            window[:assets] = np.quantile(task.pilot_paths[-1, :, :assets], [0.02, 0.98], axis=0).T
        elif self._chart is not None:
            window[0] = np.array(
                [
                    min(corners := [*window[0], *self._chart.to_model(self._bsde.maturity, np.array(window).T)[:, 0]]),
                    max(corners),
                ]
            )
        return np.array(window)
