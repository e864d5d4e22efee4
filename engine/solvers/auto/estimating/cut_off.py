"""What cutting the domain off costs, measured by moving the cut-offs."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NamedTuple

from engine.errors import ScenarioError
from engine.solvers.auto.planning.plan import Plan

_RUNAWAY = 5  # moves, after which an effect that still grows is taken to have no limit
_BEYOND = 3  # times what one move changes: under heavy tails, the moves after it add up to more


class Tested(NamedTuple):
    plan: Plan
    effect: float
    """On Y₀, of the cut-offs that the plan is left with. Infinite if Y₀ grows without bound as they move."""


def widened_until(plan: Plan, axes: Sequence[int], y_on: Callable[[Plan], float], harmless: float, most: int) -> Tested:
    """Moves the cut-offs of `axes` out, at `most` so many times, until moving them further is `harmless`.

    The wider grid keeps the nodes of the narrower, so the difference between them shows the cut-offs' effect alone.
    """
    effects: list[float] = []
    while True:
        effect, wider = _moved_out(plan, axes, y_on)
        growing = len(effects) > 1 and effect > effects[-1] > effects[-2]
        if growing and len(effects) >= _RUNAWAY:
            return Tested(plan, math.inf)
        if effect <= harmless or (len(effects) >= most and not growing):
            break
        plan, effects = wider, [*effects, effect]
    # Where there is no room to move out, moving in shows whether the cut-off matters.
    narrower = plan
    for axis in axes:
        own, moved = plan.axes[axis], wider.axes[axis]
        if own.cells >= 4 and (plan.steadied or own == moved):
            narrower = narrower.widened(axis, -(moved.first == own.first), -(moved.last == own.last))
    return Tested(plan, effect + (abs(y_on(narrower) - y_on(plan)) if narrower.axes != plan.axes else 0.0))


def _moved_out(plan: Plan, axes: Sequence[int], y_on: Callable[[Plan], float]) -> tuple[float, Plan]:
    y = y_on(plan)
    for below, above in ((1, 1), (0, 1), (1, 0)):
        wider = plan.moved_out(axes, below, above)
        with suppress(ScenarioError):  # a typed formula is undefined further out
            if wider.axes != plan.axes and math.isfinite(change := y_on(wider) - y):
                return _BEYOND * abs(change), wider
    return 0.0, plan
