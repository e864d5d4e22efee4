"""A new plan from what a solve has shown: nodes and steps go where the error in Y₀ is made."""

import math
from dataclasses import replace

import numpy as np

from engine.arrays import Array
from engine.solvers.auto.estimating.influence import Blame
from engine.solvers.auto.planning.knots import knots_between, respaced
from engine.solvers.auto.planning.plan import Plan
from engine.solvers.auto.planning.stretch import StretchedAxis, flatten

_KEPT = 0.25  # the share of nodes and steps that stay spread as they were
_MOST_SHIFT = 2.5  # from one axis to another, in one round
_FEWEST_CELLS, _FEWEST_STEPS = 5, 3
_MOST_MARKS = {1: 100, 2: 12, 3: 3}
_SPLITTING = 3  # what taking the axes in turn multiplies the error of a step by


def adapted(plan: Plan, blame: Blame, growth: float) -> Plan:
    """With about `growth` times the cells along each axis, and the steps, before they are shared out anew.

    Errors of second order add up to least when each cell makes as much as any other.
    """
    maturity, dimension = plan.bsde.maturity, len(plan.axes)
    densities = [np.cbrt(_blurred(errors)) for errors in blame.along]
    pace = np.cbrt(_blurred(blame.in_time) * (_SPLITTING if dimension > 1 else 1))
    times = np.concatenate([[0], blame.times, [maturity]])
    pace = np.pad(pace, 1, "edge")
    totals = np.array([*(density.sum() for density in densities), np.diff(times) @ (pace[1:] + pace[:-1]) / 2])
    counts = np.array([*(axis.cells for axis in plan.axes), plan.unit_steps])
    shifts = np.maximum(totals**1.5 / counts, 1e-300)
    shifts = np.maximum(shifts / shifts.max(), _MOST_SHIFT**-2)
    *cells, steps = counts * growth * shifts / np.exp(np.log(shifts).mean())

    axes: list[StretchedAxis] = []
    for start, axis, switches, nodes, density, count in zip(
        blame.start, plan.axes, plan.switches, blame.nodes, densities, cells, strict=True
    ):
        if len(axes) in plan.lattices:
            axes.append(axis)
            continue
        places = flatten(nodes, axis.power)
        if plan.fronts:
            density = _all_the_way(density, places, int(nodes.searchsorted(start)))
        shares = _KEPT / len(nodes) + (1 - _KEPT) * (density / density.sum() if density.any() else 1 / len(nodes))
        marks = (*switches.places, *switches.marks)
        marks = marks if len(marks) <= _MOST_MARKS.get(dimension, 0) else plan.thin_marks(len(axes))
        sizes = np.gradient(places) / (shares * max(count, _FEWEST_CELLS))
        axes.append(respaced(axis, places, sizes, marks, switches.narrow))
    steps = max(steps, _FEWEST_STEPS)
    if not totals[-1] > 0:
        return replace(plan, axes=tuple(axes), steps=math.ceil(steps))
    sizes = totals[-1] / ((1 - _KEPT) * steps * np.maximum(pace, 1e-6 * pace.max()))
    knots = knots_between(np.array([0, maturity]), times, sizes, plan.in_time.narrow)
    return replace(plan, axes=tuple(axes), steps=math.ceil(_KEPT * steps), pace=tuple(knots.tolist()))


def _all_the_way(density: Array, places: Array, start: int) -> Array:
    """A coarse grid holds a front back, so nodes must also be dense on the rest of its way to the start."""
    low, high = sorted((int(density.argmax()), start))
    way, gaps = slice(max(low - 2, 0), high + 3), np.gradient(places)
    density = density.copy()
    density[way] = np.maximum(density[way], 0.7 * np.quantile(density[way] / gaps[way], 0.9) * gaps[way])
    return density


def _blurred(errors: Array) -> Array:
    """A term of the error passes through zero here and there, which is no reason to leave a gap."""
    padded = np.pad(np.nan_to_num(errors, posinf=0), 1, "edge")
    return np.asarray((padded[:-2] + 2 * padded[1:-1] + padded[2:]) / 4)
