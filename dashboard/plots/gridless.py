"""Pictures of a solve without a grid, and of what each method costs as the dimension grows."""

from collections.abc import Sequence
from itertools import pairwise

import holoviews as hv
import numpy as np
from numpy.typing import ArrayLike

from dashboard.plots.colours import BLUE, GREEN, GREY, ORANGE, RED
from dashboard.plots.curves import Area, Curve, Mark, curve_plot
from engine import Result
from engine.api import gridless

_PATHS_DRAWN = 6
_METHOD_COLOURS = {"full grid": ORANGE, "sparse grid": GREEN, "gridless": BLUE}
_DURATIONS = ((0.01, "10 ms"), (1, "1 s"), (60, "1 min"), (3600, "1 hour"), (86_400, "1 day"), (31_557_600, "1 year"))


def settling_plot(marks: Sequence[gridless.Mark], reference: float | None = None) -> hv.Overlay:
    """The estimate of Y₀ within its band, as paths are replayed."""
    paths, y, error = np.array([(mark.paths, mark.y, mark.error) for mark in marks]).T
    band = Area("± estimated error", np.r_[paths, paths[::-1]], np.r_[y - error, (y + error)[::-1]], BLUE, fill=0.2)
    curves = [Curve("Y₀", paths, y, BLUE, "joined", size=4)]
    if reference is not None:
        curves.append(Curve("Exact", paths[[0, -1]], [reference] * 2, GREEN, "dashed"))
    refits = [Mark("A finer fit", last.paths) for last, mark in pairwise(marks) if mark.steps != last.steps]
    ticks = [int(size * 10**power) for power in range(2, 9) for size in ((1, 2, 5) if paths[-1] < 2e4 else (1, 3))]
    written = tuple((tick, f"{tick:,}") for tick in ticks)
    return curve_plot(curves, refits, ("Paths replayed", "Y₀"), areas=[band], logx=True, xticks=written)


def paths_plot(result: Result) -> hv.Overlay:
    """Y along a few paths: as fitted, and as replayed forwards from Y₀ with the driver and Z."""
    times, fitted, replayed = (np.array(result.choices[key]) for key in ("times", "fitted", "replayed"))
    order = np.argsort(fitted[-1])
    curves = []
    for path in order[np.linspace(0, len(order) - 1, _PATHS_DRAWN).astype(int)]:
        curves.append(Curve("Fitted Y", times, fitted[:, path], BLUE, width=1.5))
        curves.append(Curve("Replayed from Y₀", times, replayed[:, path], ORANGE, "dashed", width=1.5))
        curves.append(Curve("The miss", times[[-1, -1]], [fitted[-1, path], replayed[-1, path]], RED, width=5))
    return curve_plot(curves, labels=("t", "Y"))


def misses_plot(result: Result) -> hv.Overlay:
    """How far the replay ends from the terminal value, beside how widely that value is spread."""
    terminal, misses = np.array(result.choices["terminal"]), np.array(result.choices["misses"])
    spread = terminal - terminal.mean()
    reach = max(np.quantile(np.abs(np.r_[spread, misses]), 0.99), 1e-12 * abs(result.y), 1e-300)
    edges = np.linspace(-reach, reach, 32)
    areas = [_histogram("g less its mean", spread, edges, GREY), _histogram("The miss", misses, edges, RED)]
    return curve_plot([], labels=("At maturity", "Share of paths"), areas=areas)


def _histogram(label: str, values: np.ndarray, edges: np.ndarray, colour: str) -> Area:
    shares = np.histogram(values, edges)[0] / len(values)
    return Area(label, np.repeat(edges, 2), np.r_[0, np.repeat(shares, 2), 0], colour, fill=0.4, edge=1.0)


def z_plot(z: ArrayLike) -> hv.Overlay:
    entries = np.asarray(z)
    numbers = np.arange(1, len(entries) + 1)
    zero = Curve("", [0.5, len(entries) + 0.5], [0, 0], GREY, width=1)
    return curve_plot([zero, Curve("", numbers, entries, BLUE, "points", size=5)], labels=("Brownian motion", "Z₀"))


def cost_plot(costs: Sequence[gridless.Cost]) -> hv.Overlay:
    """Measured points are discs on a solid line; extrapolated ones are crosses on a dotted line."""
    curves, longest = [], 10.0 * _DURATIONS[-1][0]
    for method, colour in _METHOD_COLOURS.items():
        if own := [cost[1:] for cost in costs if cost.method == method]:
            dimensions, seconds, measured = np.array(own).T
            curves.append(Curve(method.capitalize(), dimensions, seconds, colour, "dotted", width=1.5))
            curves.append(Curve(method.capitalize(), dimensions, np.where(measured, seconds, np.nan), colour, "joined"))
            curves.append(
                Curve("", dimensions, np.where(measured, np.nan, seconds), colour, "points", size=9, marker="x")
            )
    return curve_plot(
        curves,
        labels=("Dimension d", "Time to reach the error"),
        x_limits=(0.9, 110),
        y_limits=(3e-3, longest),
        logx=True,
        logy=True,
        xticks=tuple((d, str(d)) for d in (1, 2, 3, 5, 10, 20, 50, 100)),
        yticks=_DURATIONS,
    )
