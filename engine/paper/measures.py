"""The quantities that the paper's tables report."""

import math
from concurrent.futures import Executor

import numpy as np

from engine.progress import Progress
from engine.scenario import Setup, build
from engine.scenario.runner import run, solve_by_hand

_MOST_SLICES = 1001
_FACTOR_RANGE = (0.32, 0.48)
_PRICE_RANGE = (80, 120)


def price(setup: Setup, progress: Progress | None, executor: Executor | None) -> tuple[float, ...]:
    return (float(solve_by_hand(setup, slices=2, progress=progress, executor=executor).y(0, setup.at).item()),)


def three_prices(setup: Setup, progress: Progress | None, executor: Executor | None) -> tuple[float, ...]:
    solution = solve_by_hand(setup, slices=2, progress=progress)
    return tuple(solution.y(0, [[spot, setup.at[1]] for spot in (95, 100, 105)]))


def errors(setup: Setup, progress: Progress | None, executor: Executor | None) -> tuple[float, ...]:
    """Against the closed form: the largest near the money at any time, and that at the start point."""
    steps, reference = setup.method["steps"], setup.reference
    assert reference is not None
    solution = solve_by_hand(setup, slices=min(steps + 1, _MOST_SLICES), progress=progress, executor=executor)
    times, axes = solution.times, setup.axes
    if setup.method["type"] == "sparse":
        # The sparse table is measured on the full grid's nodes, and its figures fit a sample of 100 of the times.
        axes = build({**setup.scenario, "method": {"type": "grid", "axes": setup.method["axes"]}}).axes
        stride = max(steps // 100, 1)
        times = times[stride - 1 :: stride]
    near = [
        nodes[(nodes > low + 1e-9) & (nodes < high - 1e-9)]
        for nodes, (low, high) in zip(axes, (_PRICE_RANGE, _FACTOR_RANGE), strict=False)
    ]
    x = np.stack(np.meshgrid(*near), axis=-1).reshape(-1, len(near))
    largest = np.max([np.abs(solution.y(time, x) - reference(time, x)).max() for time in times])
    return float(largest), abs(solution.y(0, setup.at) - reference(0, setup.at)).item()


def mean_and_spread(setup: Setup, progress: Progress | None, executor: Executor | None) -> tuple[float, ...]:
    result = run(setup.scenario, progress=progress)
    assert result.error_estimate is not None
    return result.y, result.error_estimate * math.sqrt(setup.method["repeats"])


def node_counts(setup: Setup, progress: Progress | None, executor: Executor | None) -> tuple[float, ...]:
    """In all the components, and in the full grid that is as fine as the finest along every axis."""
    return setup.points, math.prod(map(len, setup.axes))
