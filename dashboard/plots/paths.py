"""X, Y and Z along sample paths, and the equation run forwards onto its terminal value."""

from collections.abc import Sequence

import holoviews as hv
import numpy as np

from dashboard.formatting import subscript
from dashboard.plots.colours import BLUE, CYCLE, GREEN, GREY, ORANGE, PINK, RED
from dashboard.plots.curves import Curve, Mark, curve_plot
from dashboard.plots.solution import OBSTACLE_COLOURS
from dashboard.readings.replaying import Simulation
from engine.api.numerics import Array
from engine.api.replay import BARRIER, EXERCISE, LOST, MATURITY, Replay, order_of

_ENDS = {MATURITY: ("at maturity", BLUE), EXERCISE: ("exercised", PINK), BARRIER: ("at the barrier", RED)}


class PathPlots:
    """The first `count` paths, up to the time `until`. What is still to come is faint, so the axes stay put."""

    def __init__(self, simulation: Simulation, count: int = 4, until: float = np.inf) -> None:
        self._simulation, self._paths, self._subject = simulation, simulation.paths, simulation.subject
        self._rows = range(min(count, len(CYCLE)))
        self._now = int(np.searchsorted(self._paths.times, until * (1 + 1e-9), side="right")) - 1

    def _traces(self, values: Array, style: str = "solid") -> list[Curve]:
        times, curves = self._paths.times, []
        for row in self._rows:
            known = np.flatnonzero(np.isfinite(values[: self._paths.last[row] + 1, row]))
            past, future = known[known <= self._now], known[known >= self._now]
            if len(future) > 1:
                curves.append(Curve("", times[future], values[future, row], CYCLE[row] + "30", style, 1.2))
            curves.append(Curve("", times[past], values[past, row], CYCLE[row], style, 1.6))
            curves.append(Curve("", times[past[-1:]], values[past[-1:], row], CYCLE[row], "points", size=7))
        return curves

    def _events(self, label: str, when: Array, values: Array, marker: str) -> Curve:
        steps, rows = np.nonzero(when[: self._now + 1, : len(self._rows)])
        return Curve(label, self._paths.times[steps], values[steps, rows], GREY, "points", size=9, marker=marker)

    def _plot(self, curves: Sequence[Curve], up: str, **options: object) -> hv.Overlay:
        times = self._paths.times
        marks = [Mark("", times[self._now], GREY, "dotted")] if self._now < len(times) - 1 else []
        limits = (-0.01 * times[-1], 1.02 * times[-1])
        return curve_plot(curves, marks, ("t", up), x_limits=limits, **options)  # type: ignore[arg-type]

    def _with_events(self, values: Array) -> list[Curve]:
        paths = self._paths
        switched = np.diff(paths.states, axis=0, prepend=paths.states[:1]) != 0
        steps = np.arange(len(paths.times))[:, None]
        events = (
            ("jump", paths.jumped, "triangle"),
            ("switch", switched, "diamond"),
            ("stop", (steps == paths.last) & np.isin(paths.ends, (EXERCISE, BARRIER)), "square"),
            ("leaves the grid", (steps == paths.last - 1) & (paths.ends == LOST), "inverted_triangle"),
        )
        return [*self._traces(values), *(self._events(name, when, values, marker) for name, when, marker in events)]

    def x(self, axis: int = 0) -> hv.Overlay:
        barrier, across = self._subject.bsde.barrier, self._paths.times[[0, -1]]
        levels = barrier.levels if barrier and axis == 0 and self._subject.assets == 1 else ()
        curves = [Curve("barrier", across, [level] * 2, RED, "dashed", 1.5) for level in levels]
        return self._plot([*curves, *self._with_events(self._paths.x[..., axis])], self._subject.labels[axis])

    def y(self) -> hv.Overlay:
        """With the obstacles along the first path, and a band wherever one is pushing."""
        paths, bsde, curves = self._paths, self._subject.bsde, []
        for side, (name, colour) in enumerate(OBSTACLE_COLOURS.items()):
            if getattr(bsde, name) is None:
                continue
            steps = range(paths.last[0] + 1)
            parts = [getattr(bsde.parts[paths.states[step, 0]], f"{name}_at") for step in steps]
            bound = [at(paths.times[step], paths.x[step, :1])[0] for step, at in zip(steps, parts, strict=True)]
            curves.append(Curve(f"{name}, path 1", paths.times[steps], bound, GREY, ("dashed", "dotted")[side], 1.2))
            steps_held, rows = np.nonzero(paths.pushes[: self._now + 1, : len(self._rows), side])
            curves.append(
                Curve("", paths.times[steps_held], paths.y[steps_held, rows], colour + "40", "points", size=7)
            )
        return self._plot([*curves, *self._with_events(paths.y)], "Y")

    def z(self, entry: int = 0) -> hv.Overlay:
        name = "Z" + subscript(entry + 1) * (self._paths.z.shape[2] > 1)
        return self._plot(self._traces(self._paths.z[..., entry]), name)

    def forwards(self, replay: Replay) -> hv.Overlay:
        """Each path, and the ring that it should land in."""
        paths = self._paths
        rings = [
            Curve("", [paths.times[paths.last[row]]], [paths.paid[row]], CYCLE[row] + "50", "points", size=17)
            for row in self._rows
        ]
        return self._plot([*rings, *self._traces(replay.y)], "Y, run forwards")

    def pushing(self) -> hv.Overlay:
        """K: up from the lower obstacle, and down from the upper."""
        pushes = self._paths.pushes
        totals, bsde, curves = np.cumsum(pushes, axis=0) - pushes, self._subject.bsde, []
        if bsde.lower is not None:
            curves += self._traces(totals[..., 0])
        if bsde.upper is not None:
            curves += self._traces(-totals[..., 1], "dashed")
        return self._plot(curves, "K")

    def regimes(self) -> hv.Overlay:
        names = self._subject.bsde.states
        apart = 0.06 * (np.arange(self._paths.states.shape[1]) - (len(self._rows) - 1) / 2)
        ticks = tuple(enumerate(names))
        return self._plot(self._traces(self._paths.states + apart), "", yticks=ticks, y_limits=(-0.4, len(names) - 0.6))

    def hedge(self, axis: int = 0) -> hv.Overlay:
        return self._plot(self._traces(self._paths.gradient[..., axis]), f"units of {self._subject.labels[axis]}")

    def cash(self, cash: Array) -> hv.Overlay:
        return self._plot([Curve("", self._paths.times[[0, -1]], [0, 0], GREY, width=1), *self._traces(cash)], "cash")


def landing_plot(simulation: Simulation, replay: Replay) -> hv.Overlay:
    """Where every path lands, against where it should."""
    paths, subject = simulation.paths, simulation.subject
    landed, known = paths.paid + replay.misses, paths.paid[np.isfinite(paths.paid)]
    kinds = {end: paths.ends == end for end in _ENDS if (paths.ends == end).any()}
    ends = [known.min(), known.max()] if known.size else []
    curves = [Curve("", ends, ends, GREY, "dashed", 1.5)] if known.size else []
    for end, rows in kinds.items():
        label, colour = _ENDS[end]
        curves.append(Curve(label * (len(kinds) > 1), paths.paid[rows], landed[rows], colour + "a0", "points", size=4))
    target = f"{subject.terminal_name} g(X)" if set(kinds) <= {MATURITY} else "value at the stop"
    return curve_plot(curves, (), (target, "where Y lands"))


def miss_plot(true: Sequence[Replay], wrong: Sequence[Replay], steps: int) -> hv.Overlay:
    """The root mean square of the misses against the steps, from Y₀ and from any wrong start."""
    counts, order = [one.steps for one in true], order_of(list(true))
    name = "from Y₀" + ("" if order is None else f", order {round(order, 2) + 0.0}")
    curves = [Curve(name, counts, [one.miss for one in true], GREEN, "joined")]
    curves += [Curve("wrong start", counts, [one.miss for one in wrong], ORANGE, "joined")] if wrong else []
    return curve_plot(curves, [Mark("", steps, GREY, "dotted")], ("steps", "typical miss"), logx=True, logy=True)
