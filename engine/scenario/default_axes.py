"""Axes for a hand-set grid whose scenario gives none: wide enough for the paths, gathered at the strike."""

import math

import numpy as np

from engine.coordinates import Chart
from engine.scenario.axes import Spec
from engine.solvers.auto.planning.task import Task

_N0 = {1: (200,), 2: (50, 15), 3: (16, 8), 4: (10, 4)}


def default_axes(task: Task, chart: Chart | None) -> list[Spec]:
    paths, at = task.pilot_paths.reshape(-1, len(task.at)), task.at
    if chart is not None:
        paths, at = chart.to_grid(0.0, paths), chart.to_grid(0.0, at)
    on_underlying = [0] if chart else range(task.assets) if task.underlying.on != "basket" or task.assets == 1 else []
    counts = _N0.get(len(at), (3, 2))
    axes = []
    for index, coordinate in enumerate(task.coordinates):
        low, high = np.quantile(paths[:, index], [1e-4, 1 - 1e-4])
        spread = max(paths[:, index].std(), 1e-3 * (abs(at[index]) or 1))
        strikes = list(task.payoff.strikes) if task.payoff and index in on_underlying else []
        watched = index in on_underlying or index < task.assets
        barrier = task.bsde.barrier.levels if task.bsde.barrier and watched else ()
        marks = [at[index], *strikes, *barrier]
        unit = 10.0 ** math.floor(math.log10(spread))
        left = unit * math.floor((min(low, *marks) - 2 * spread) / unit)
        right = unit * math.ceil((max(high, *marks) + 2 * spread) / unit)
        if coordinate.positive and not (chart and index < task.assets):
            left = max(left, 0.0)
            with np.errstate(all="ignore"):
                if not left and not np.isfinite(task.bsde.terminal_at(at * (np.arange(len(at)) != index)[None])).all():
                    left = float(f"{low / 4:.1g}")  # a utility has its pole at zero
        centre = next((mark for mark in (*strikes, at[index]) if left < mark < right), left + spread)
        axes.append(
            {
                "type": "tavella-randall",
                "left": _tidy(left),
                "centre": float(centre),
                "right": _tidy(right),
                "n0": counts[0] if index == 0 or index in on_underlying else counts[-1],
                "g1": float(f"{spread:.1g}"),
                "g2": None,
            }
        )
    return axes


def _tidy(number: float) -> float:
    return float(f"{number:.12g}")
