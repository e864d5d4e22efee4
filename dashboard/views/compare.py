"""The Compare tab: pinned runs side by side with the sidebar's, and a sweep of one parameter."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import param

from dashboard import solving
from dashboard.components.form import Field, Form
from dashboard.components.job_bar import JobBar
from dashboard.components.layout import Card
from dashboard.components.text import Text, table
from dashboard.controls.options import Controls, offer
from dashboard.jobs.task import Task
from dashboard.plots.colours import BLUE, GREEN, GREY, ORANGE, PINK, VIOLET
from dashboard.plots.curves import Curve, Mark
from dashboard.plots.line_plot import LinePlot
from dashboard.solving import Solved
from dashboard.views import pins, sampling
from dashboard.views.sweep import Sweep, sweeps
from dashboard.views.tab import Tab
from engine.errors import ScenarioError
from engine.progress import portion
from engine.scenario import Setup, build, estimated_seconds

_PIN_COLOURS = (ORANGE, GREEN, PINK, VIOLET)


class CompareTab(Tab):
    title = "Compare"
    hint = (
        "Pin a run, change something in the sidebar, and see what it did. "
        "Below, sweep any number of the scenario to see how Y₀ depends on it."
    )
    follows = "solved"
    options = ("pins", "sweep", "low", "high", "count")
    work = "Solving the pinned runs"

    pins = param.List(doc="Each pinned scenario, as its difference from a preset.")
    sweep = param.Selector(objects=["model.sigma"], check_on_set=False, label="Sweep", doc="The number to vary.")
    low = param.Number(None, label="from", doc="Leave it empty for the low end of the sidebar's slider.")
    high = param.Number(None, label="to", doc="Leave it empty for the high end of the sidebar's slider.")
    count = param.Integer(15, bounds=(2, 61), label="Points", doc="How many scenarios are solved.")

    def build(self) -> list[Any]:
        self.buttons = Form(self._press, inline=True)
        self.overlay = LinePlot("Y at t = 0")
        self.table = Text()
        self.sweep_job = self.new_job()
        self.controls = Controls(self, self.options[1:], sweep={"kind": "select"})
        self.swept = LinePlot("Sweep", y_label="Y₀", span=12)
        self.swept_on_log = LinePlot("Sweep", y_label="Y₀", log_x=True, span=12, visible=False)
        self._runs: dict[str, tuple[Solved, Curve]] = {}
        self._sweep_shown: object = None
        self.param.watch(self._forget_range, "sweep")
        return [
            self.buttons,
            self.overlay,
            Card(self.table, title="What differs", tall=0),
            self.controls,
            JobBar(self.sweep_job, "The sweep"),
            self.swept,
            self.swept_on_log,
        ]

    def set_options(self, given: Mapping[str, Any]) -> list[str]:
        problems = super().set_options({name: value for name, value in given.items() if name == "sweep"})
        valid = []
        for index, scenario in enumerate(
            given["pins"][: pins.MOST_PINS] if isinstance(given.get("pins"), list) else ()
        ):
            try:
                build(scenario)
                valid.append(scenario)
            except ScenarioError as error:
                problems.append(f"pins[{index}]: {error}")
        rest = {name: value for name, value in given.items() if name != "sweep"}
        return problems + super().set_options(rest | ({"pins": valid} if isinstance(rest.get("pins"), list) else {}))

    def refresh(self) -> None:
        self._compare()
        self._sweep()

    def _forget_range(self, _event: object) -> None:
        self.param.update(low=None, high=None)

    def _press(self, key: str, _value: object) -> None:
        action, _, index = key.partition(".")
        if action == "pin":
            pins.pin(self.session)
        elif action == "load":
            self.session.load(self.pins[int(index)])
        else:
            self.pins = [pin for place, pin in enumerate(self.pins) if place != int(index)]

    def _compare(self) -> None:
        buttons: list[Field] = [{"key": "pin", "kind": "button", "label": "Pin this run", "primary": True}]
        for index in range(len(self.pins)):
            for action in ("load", "remove"):
                label = f"{action.capitalize()} {pins.letter(index)}"
                buttons.append({"key": f"{action}.{index}", "kind": "button", "label": label})
        self.buttons.show(buttons, {}, {})

        now = self.session.solved
        setups = {pins.letter(index): build(scenario) for index, scenario in enumerate(self.pins)}
        setups |= {"now": now.setup} if now else {}
        keys = {solving.cache_key(setup): setup for setup in setups.values()}
        self._runs = {key: run for key, run in self._runs.items() if key in keys}
        missing = {key: setup for key, setup in keys.items() if key not in self._runs}
        known = {
            key: now if now and setup.scenario == now.setup.scenario else solving.cached(setup)
            for key, setup in missing.items()
        }

        def work(task: Task) -> None:
            for done, (key, setup) in enumerate(missing.items()):
                part = portion(task.progress, done / len(missing), (done + 1) / len(missing))
                solved = known[key] or solving.solve(setup, part)
                task.emit((key, (solved, _profile(solved))))

        def arrived(item: tuple[str, tuple[Solved, Curve]]) -> None:
            self._runs.update([item])
            self._show_runs(setups)

        if len(missing) != 1 or not any(known.values()):  # else the one new curve is a moment away
            self._show_runs(setups)
        seconds = sum(estimated_seconds(setup) for key, setup in missing.items() if known[key] is None)
        self.job.start(work, partial=arrived, seconds=seconds)

    def _show_runs(self, setups: dict[str, Setup]) -> None:
        runs = {name: self._runs.get(solving.cache_key(setup)) for name, setup in setups.items()}
        curves = [
            Curve(name, run[1].x, run[1].y, BLUE if name == "now" else colour, _style(name, run[1]), size=10)
            for (name, run), colour in zip(runs.items(), (*_PIN_COLOURS, BLUE), strict=False)
            if run is not None
        ]
        label = " or ".join(dict.fromkeys(setup.labels[0] for setup in setups.values()))
        self.overlay.show(curves, labels=(label, "Y"), message="" if curves else "Nothing has been solved yet.")
        rows = pins.result_rows([run and run[0] for run in runs.values()]) if runs else []
        self.table.html = table(["", *setups], rows + pins.differing_rows(list(setups.values()))) + (
            "" if self.pins else '<p class="hint">Nothing is pinned yet.</p>'
        )

    def _sweep(self) -> None:
        choices = sweeps(self.session.setup)
        offer(self, "sweep", {sweep.label: key for key, sweep in choices.items()})
        sweep = choices[self.sweep]
        low = sweep.usual_range[0] if self.low is None else self.low
        high = sweep.usual_range[1] if self.high is None else self.high
        self.controls.extend(
            low={"placeholder": f"{sweep.usual_range[0]:g}"}, high={"placeholder": f"{sweep.usual_range[1]:g}"}
        )
        wanted = (sweep.setup, self.sweep, low, high, self.count)
        if wanted != self._sweep_shown or self.sweep_job.status == "cancelled":
            self._sweep_shown = wanted
            self._start_sweep(sweep, low, high)

    def _start_sweep(self, sweep: Sweep, low: float, high: float) -> None:
        plot = self.swept_on_log if sweep.is_logarithmic(low, high) else self.swept
        self.swept.visible, self.swept_on_log.visible = plot is self.swept, plot is self.swept_on_log
        cases, errors = sweep.cases(low, high, self.count)
        found: dict[float, tuple[float, float, bool]] = {}

        def work(task: Task) -> None:
            for done, (value, setup) in enumerate(cases):
                solved = solving.solve(setup, portion(task.progress, done / len(cases), (done + 1) / len(cases)))
                y = solved.result.y if solved.result.stable else np.nan
                task.emit(
                    (value, (y, np.nan if solved.reference is None else solved.reference, bool(solved.result.warnings)))
                )

        def arrived(item: tuple[float, tuple[float, float, bool]]) -> None:
            found.update([item])
            x, (y, reference, warned) = np.array(list(found)), np.array(list(found.values())).T
            curves = [Curve("Y₀", x, y, BLUE, "joined")]
            if np.isfinite(reference).any():
                curves.append(Curve("closed form", x, reference, ORANGE, "dashed", 1.75))
            if warned.any():
                curves.append(Curve("solved with a warning", x[warned > 0], y[warned > 0], PINK, "points", size=9))
            notes = [f"{len(errors)} left out, as {errors[0]}."] if errors else []
            notes += [f"{np.isnan(y).sum()} left out as unstable."] if np.isnan(y).any() else []
            plot.show(curves, [Mark("now", sweep.present, GREY)], (sweep.label, "Y₀"), note=" ".join(notes))

        message = "The sweep appears here as it runs." if cases else f"No value in this range is valid: {errors[0]}."
        plot.param.update(title=f"Y₀ against {sweep.label}", message=message, note="")
        self.sweep_job.start(work, partial=arrived, seconds=sum(estimated_seconds(setup) for _, setup in cases))


def _profile(solved: Solved) -> Curve:
    """Y along the first coordinate, through the start point. Monte Carlo has only that point."""
    start = tuple(solved.setup.at.tolist())
    if solved.result.solution is None:
        return Curve("", [start[0]], [solved.result.y], style="points")
    line = sampling.line(solved, sampling.Cut("y", 0, 0, sampling.TIME, 0.0, start))
    return Curve("", line.x, line.values)


def _style(name: str, profile: Curve) -> str:
    return "dashed" if name == "now" and profile.style == "solid" else profile.style
