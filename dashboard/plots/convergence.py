"""How the error falls with steps, nodes and time, where it comes from, and Monte Carlo's second opinion."""

import math
from collections.abc import Callable, Sequence

import holoviews as hv
import numpy as np

from dashboard.formatting import small
from dashboard.plots.colours import BLUE, GREY, ORANGE, RED, integrator_colour
from dashboard.plots.curves import Area, Curve, curve_plot, layers_of
from dashboard.plots.layers import axes, layer, overlay
from engine.api.numerics import INTEGRATORS
from engine.api.studies import GATHERED, UNIFORM, Point, Simulated, fitted_order

COLOURS = {UNIFORM: ORANGE, GATHERED: BLUE} | {name: integrator_colour(name) for name in INTEGRATORS}
_DECADES = 9


def series(points: Sequence[Point]) -> dict[str, list[Point]]:
    return {point.series: [other for other in points if other.series == point.series] for point in points}


def error_by_steps(points: Sequence[Point]) -> hv.Overlay:
    return _errors(_fitted(points, lambda point: point.measured.steps, 1), "Time steps")


def error_by_nodes(points: Sequence[Point], dimension: int) -> hv.Overlay:
    """The orders are in the nodes' root of this `dimension`, which is the spacing."""
    return _errors(_fitted(points, lambda point: point.measured.nodes, dimension), "Nodes")


def error_by_time(points: Sequence[Point]) -> hv.Overlay:
    """Brief solves are timed roughly, so a line through them all would zigzag."""
    curves = []
    for name, own in series([point for point in points if point.measured.stable]).items():
        seconds, errors = np.array(sorted((point.measured.seconds, point.error) for point in own)).T
        best, label = errors <= np.minimum.accumulate(errors), INTEGRATORS[name].label
        curves.append(Curve(label, seconds[best], errors[best], COLOURS[name]))
        curves.append(Curve(label, seconds, errors, COLOURS[name], "points"))
    return _errors(curves, "Seconds")


def _errors(curves: list[Curve], across: str) -> hv.Overlay:
    return curve_plot(curves, (), (across, "Error in Y₀"), logx=True, logy=True)


def _fitted(points: Sequence[Point], size: Callable[[Point], float], dimension: int) -> list[Curve]:
    curves = []
    for name, own in series(points).items():
        sizes, label = [size(point) for point in own], INTEGRATORS[name].label if name in INTEGRATORS else name
        if (order := fitted_order(sizes, own)) is not None:
            label += f", order {round(dimension * order, 1) + 0.0}"
        errors = [point.error if point.measured.stable else np.nan for point in own]
        curves.append(Curve(label, sizes, errors, COLOURS[name], "joined"))
    return curves


def error_bars(names: Sequence[str], parts: Sequence[float]) -> hv.Overlay:
    """The parts of an error that are known so far, on a logarithmic axis."""
    sizes = [abs(part) if math.isfinite(part) else 0.0 for part in parts]
    top = math.ceil(math.log10(max(sizes) or 1.0))
    start, rows = 10.0 ** (top - _DECADES), -np.arange(len(parts), dtype=float)
    ends = np.maximum(sizes, start)
    bars = [
        Area(label, [start, end, end, start], row + 0.28 * np.array([-1, -1, 1, 1]), colour)
        for size, end, row in zip(sizes, ends, rows, strict=True)
        for label, colour in [("the largest", RED) if size == max(sizes) else ("", BLUE)]
    ]
    keys = axes(("Size of the error in Y₀", ""), (start, 10.0 ** (top + 1.6)), (0.5 - len(names), 0.5))
    texts = layer("Texts", {"x": 1.4 * ends, "y": rows, "label": np.array([small(part) for part in parts])}, keys)
    ticks = tuple((-row, name) for row, name in enumerate(names))
    return overlay([*layers_of(keys, (), areas=bars), texts], logx=True, yticks=ticks)


def monte_carlo_plot(
    runs: Sequence[Simulated], most_paths: int, on_grid: float, reference: tuple[str, float] | None
) -> hv.Overlay:
    across = [min([most_paths / 4, *(run.paths for run in runs)]) / 1.6, most_paths * 1.6]
    curves, sound = [Curve("grid", across, [on_grid] * 2, BLUE)], [run for run in runs if run.estimate.stable]
    if reference is not None:
        curves.append(Curve(reference[0], across, [reference[1]] * 2, GREY, "dashed", width=1.5))
    for run in sound:
        ends = run.estimate.y + 2 * run.estimate.standard_error * np.array([-1, 1])
        curves.append(Curve("", run.paths * np.array([0.96, 1.04, 1, 1, 0.96, 1.04]), ends.repeat(3), ORANGE))
    x, y = [run.paths for run in sound], [run.estimate.y for run in sound]
    curves.append(Curve("Monte Carlo ± 2 standard errors", x, y, ORANGE, "points", size=10))
    return curve_plot(curves, (), ("Paths in each repeat", "Y₀"), logx=True)
