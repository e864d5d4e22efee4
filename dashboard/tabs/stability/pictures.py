"""A solution, sound or wild, as a clipped surface."""

import time
from dataclasses import dataclass

import numpy as np

from dashboard.components.surface import SurfacePlot
from dashboard.formatting import number, small
from dashboard.plots.colours import ColourScale
from dashboard.plots.sampled import Sampled, thinned
from dashboard.tabs.stability.verdict import Truth, verdict
from engine.api.numerics import INTEGRATORS, Array
from engine.api.running import Progress
from engine.api.studies import GridChain, solve_regardless

_MOST_NODES = 100
Span = tuple[float, float]


@dataclass(frozen=True, eq=False)
class Picture:
    integrator: str
    steps: int
    x: Array
    y: Array
    values: Array
    labels: tuple[str, str, str]
    y0: float
    stable: bool
    seconds: float

    @property
    def span(self) -> Span:
        """The range of the values, or of the terminal value if they mean nothing."""
        values = self.values if self.stable or self.labels[1] != "t" else self.values[:, -1]
        low, high = float(np.nanmin(values)), float(np.nanmax(values))
        return (low, high) if high > low else (low - 1, high + 1)

    def draw(self, card: SurfacePlot, span: Span, clip: Span | None = None) -> None:
        """`span` is the range of a sound solution, which the colours cover."""
        low, high = clip or _shown(span)
        title = f"{INTEGRATORS[self.integrator].label}, {self.steps:,} step{'s' * (self.steps != 1)}"
        heights, colours = np.clip(self.values, low, high), ColourScale.over([], limits=span)
        card.show(Sampled(self.x, self.y, heights, self.labels, colours), (low, high), title=title)

    def caption(self, truth: Truth | None, span: Span, clip: Span | None = None) -> str:
        if self.stable:
            return verdict(self.y0, truth)
        (low, high), note = clip or _shown(span), f"Unstable: Y₀ = {number(self.y0)}."
        if not np.isfinite(self.values).all():
            note = "Unstable: it overflowed, and the solve stopped there."
        if ((self.values < low) | (self.values > high)).any():
            largest = np.nanmax(np.abs(self.values))
            note += f" It reaches {small(largest)}; clipped to [{number(low)}, {number(high)}] for display."
        return note


def _shown(span: Span) -> Span:
    unit, margin = 10.0 ** np.floor(np.log10((span[1] - span[0]) / 2)), 0.3 * (span[1] - span[0])
    return unit * np.floor((span[0] - margin) / unit), unit * np.ceil((span[1] + margin) / unit)


def picture(chain: GridChain, integrator: str, steps: int, progress: Progress | None) -> Picture:
    """Over state and time in one dimension; in two, over both coordinates at the last time that was reached."""
    setup, start = chain.setup, time.perf_counter()
    solution = solve_regardless(chain, integrator, steps, progress=progress)
    seconds = time.perf_counter() - start
    x, *others = (nodes[thinned(len(nodes), _MOST_NODES)] for nodes in setup.axes)
    if others:
        y, points = others[0], chain.in_model(np.stack(np.meshgrid(x, others[0], indexing="ij"), axis=-1))
        for t in solution.times:
            if np.isfinite(values := solution.y(t, points)).all():
                break
        labels = (setup.grid_labels[0], setup.grid_labels[1], "Y" if t == 0 else f"Y at t = {number(t, 2)}")
    else:
        y, labels = solution.times, (setup.labels[0], "t", "Y")
        values = solution.y(y, x[:, None, None])
    y0 = float(solution.y(0.0, setup.at))
    return Picture(integrator, steps, x, y, values, labels, y0, solution.stable, seconds)
