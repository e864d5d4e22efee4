"""A sweep's plot, which fills in as its points are solved."""

from typing import NamedTuple

import numpy as np

from dashboard import solving
from dashboard.components.job_bar import JobBar
from dashboard.jobs.job import Job
from dashboard.jobs.task import Task
from dashboard.plots.colours import BLUE, GREY, ORANGE, PINK
from dashboard.plots.curves import Curve, Mark
from dashboard.plots.line_plot import LinePlot
from dashboard.tabs.compare.sweep import Sweep
from engine.api.running import portion
from engine.api.scenarios import estimated_seconds
from engine.api.text import ScenarioError


class _Point(NamedTuple):
    value: float
    y: float
    reference: float
    warned: bool


class SweepPanel:
    def __init__(self, job: Job) -> None:
        self._job = job
        # An axis cannot change its scale in place, so there is a plot of each kind.
        self._plots = {
            log: LinePlot("Sweep", y_label="Y₀", log_x=log, span=12, visible=not log) for log in (False, True)
        }
        self._wanted: object = None
        self.items = [JobBar(job, "The sweep"), *self._plots.values()]

    def show(self, sweep: Sweep, low: float, high: float, count: int) -> None:
        wanted = (sweep.setup, sweep.label, low, high, count)
        if wanted == self._wanted and self._job.status != "cancelled":
            return
        self._wanted = wanted
        plot = self._plots[sweep.is_logarithmic(low, high)]
        for other in self._plots.values():
            other.visible = other is plot
        cases, errors = sweep.cases(low, high, count)
        points: list[_Point] = []

        def work(task: Task) -> None:
            for done, (value, setup) in enumerate(cases):
                solved = solving.solve(setup, portion(task.progress, done / len(cases), (done + 1) / len(cases)))
                result, reference = solved.result, np.nan if solved.reference is None else solved.reference
                task.emit(
                    (done, _Point(value, result.y if result.stable else np.nan, reference, bool(result.warnings)))
                )

        def arrived(item: tuple[int, _Point]) -> None:
            points[item[0] :] = [item[1]]  # a run that was cancelled starts again from the first
            _draw(plot, sweep, points, errors)

        message = "The sweep appears here as it runs." if cases else f"No value in this range is valid: {errors[0]}."
        plot.param.update(title=f"Y₀ against {sweep.label}", message=message, note="")
        self._job.start(work, partial=arrived, seconds=sum(estimated_seconds(setup) for _, setup in cases))


def _draw(plot: LinePlot, sweep: Sweep, points: list[_Point], errors: list[ScenarioError]) -> None:
    x, y, reference, warned = np.array(points).T
    # The axis would stretch the rounding in a level curve until it filled the plot.
    y, reference = (np.array([float(f"{value:.9g}") for value in values]) for values in (y, reference))
    formula = sweep.setup.reference.name if sweep.setup.reference else "formula"
    curves = [
        Curve("Y₀", x, y, BLUE, "joined"),
        Curve(formula, x, reference, ORANGE, "dashed", 1.75),
        Curve("solved with a warning", x[warned > 0], y[warned > 0], PINK, "points", size=9),
    ]
    notes = [f"{len(errors)} left out, as {errors[0]}."] if errors else []
    notes += [f"{np.isnan(y).sum()} left out as unstable."] if np.isnan(y).any() else []
    notes += [sweep.control.declared.note] if sweep.control.declared.note else []
    marks, labels = [Mark("now", sweep.present, GREY)], (sweep.label, "Y₀")
    plot.show(curves, marks, labels, "Every solve so far is unstable.", note=" ".join(notes))
