"""A grid's axes, with what lies along each."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from dashboard.readings.concentration import Family
from dashboard.readings.subject import Subject
from engine.api.numerics import Array, Chart
from engine.api.scenarios import Setup


@dataclass(frozen=True, eq=False)
class GridAxis:
    label: str
    nodes: Array
    start: float
    landmarks: Sequence[tuple[str, float]] = ()
    """The strikes and barriers that lie across it."""
    centre: float | None = None

    @property
    def family(self) -> Family:
        centres = [self.centre, *(x for _, x in self.landmarks), self.start]
        return Family.of(self.nodes, [x for x in centres if x is not None])


def grid_axes(setup: Setup, axes: Sequence[Array], labels: Sequence[str], chart: Chart | None) -> list[GridAxis]:
    start = setup.at if chart is None else chart.to_grid(setup.bsde.maturity, setup.at)
    specs = setup.method.get("axes") or [{}] * len(axes)
    return [
        GridAxis(label, nodes, float(x), _landmarks(setup, label), spec.get("centre"))
        for label, nodes, x, spec in zip(labels, axes, start, specs, strict=True)
    ]


def solved_axes(subject: Subject) -> list[GridAxis]:
    """Those on which a result was found."""
    solution, setup = subject.solution, subject.setup
    labels = subject.result.choices.get("axes") or (setup.grid_labels if setup else subject.labels)
    if setup is not None:
        return grid_axes(setup, solution.axes, labels, solution._chart)
    labels = [re.sub(r"x(\d+)", lambda found: subject.labels[int(found[1]) - 1], label) for label in labels]
    start = subject.at if solution._chart is None else solution._chart.to_grid(subject.bsde.maturity, subject.at)
    return [GridAxis(*axis) for axis in zip(labels, solution.axes, start.tolist(), strict=True)]


def _landmarks(setup: Setup, label: str) -> list[tuple[str, float]]:
    assets, barrier = setup.labels[: setup.model.assets], setup.bsde.barrier
    alone = len(assets) == 1 or setup.underlying.on != "basket"
    if label != "basket" and not (alone and label.removeprefix("forward ") in assets):
        return []
    levels = barrier.levels if barrier else ()
    return [*(("strike", strike) for strike in setup.strikes), *(("barrier", level) for level in levels)]
