"""A sweep's plot, which fills in as its points are solved."""

import numpy as np

from dashboard import solving
from dashboard.components.job_bar import JobBar
from dashboard.components.plot import Plot
from dashboard.jobs.job import Job
from dashboard.jobs.task import Task
from dashboard.plots.compare import SweptPoint, sweep_plot
from dashboard.tabs.compare.sweep import Cases, Sweep
from engine.api.running import portion
from engine.api.scenarios import estimated_seconds
from engine.api.text import ScenarioError


class SweepPanel:
    def __init__(self, job: Job) -> None:
        self._job = job
        self._plot = Plot("Sweep", span=12)
        self._wanted: object = None
        self.items = [JobBar(job, "The sweep"), self._plot]

    def show(self, sweep: Sweep, low: float, high: float, count: int) -> None:
        wanted = (sweep.setup, sweep.label, low, high, count)
        if wanted == self._wanted and self._job.status != "cancelled":
            return
        self._wanted = wanted
        self._plot.param.update(
            title=f"Y₀ against {sweep.label}", message="The sweep appears here as it runs.", note=""
        )

        def plan(task: Task) -> tuple[Cases, list[ScenarioError], float]:
            cases, errors = sweep.cases(low, high, count, task.progress)
            return cases, errors, sum(estimated_seconds(setup) for _, setup in cases)

        self._job.start(plan, lambda planned: self._solve(sweep, sweep.is_logarithmic(low, high), *planned))

    def _solve(self, sweep: Sweep, log: bool, cases: Cases, errors: list[ScenarioError], seconds: float) -> None:
        points: list[SweptPoint] = []

        def work(task: Task) -> None:
            for done, (value, setup) in enumerate(cases):
                solved = solving.solve(setup, portion(task.progress, done / len(cases), (done + 1) / len(cases)))
                result, reference = solved.result, np.nan if solved.reference is None else solved.reference
                task.emit(
                    (done, SweptPoint(value, result.y if result.stable else np.nan, reference, bool(result.warnings)))
                )

        def arrived(item: tuple[int, SweptPoint]) -> None:
            points[item[0] :] = [item[1]]  # a run that was cancelled starts again from the first
            _draw(self._plot, sweep, points, errors, log)

        if not cases:
            self._plot.message = f"No value in this range is valid: {errors[0]}."
        self._job.start(work, partial=arrived, seconds=seconds)


def _draw(plot: Plot, sweep: Sweep, points: list[SweptPoint], errors: list[ScenarioError], log: bool) -> None:
    y, formula = [point.y for point in points], sweep.setup.reference.name if sweep.setup.reference else "formula"
    notes = [f"{len(errors)} left out, as {errors[0]}."] if errors else []
    notes += [f"{np.isnan(y).sum()} left out as unstable."] if np.isnan(y).any() else []
    notes += [sweep.control.declared.note] if sweep.control.declared.note else []
    swept = sweep_plot(points, sweep.label, sweep.present, formula, log)
    plot.draw(swept, "Every solve so far is unstable.", note=" ".join(notes))
