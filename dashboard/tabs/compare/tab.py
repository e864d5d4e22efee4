"""The Compare tab: pinned runs side by side with the sidebar's, and a sweep of one parameter."""

from collections.abc import Mapping
from typing import Any, NamedTuple, cast

import numpy as np
import param

from dashboard import solving
from dashboard.components.form import Field, Form
from dashboard.components.layout import Card
from dashboard.components.plot import Plot
from dashboard.components.text import Text, live, table
from dashboard.controls.options import Controls, offer
from dashboard.jobs.task import Task
from dashboard.plots.compare import Profile, runs_plot
from dashboard.readings import sampling
from dashboard.solving import Solved
from dashboard.tabs.compare.differences import differing_rows
from dashboard.tabs.compare.sweep import Sweep, sweeps
from dashboard.tabs.compare.sweep_panel import SweepPanel
from dashboard.views import pins
from dashboard.views.tab import Tab
from engine.api.chains import ChainSolution
from engine.api.running import portion
from engine.api.scenarios import Setup, estimated_seconds
from engine.api.text import ScenarioError


class _Plan(NamedTuple):
    faults: dict[int, ScenarioError]
    setups: dict[str, Setup]
    by_key: dict[str, Setup]
    rows: list[list[str]]
    sweeps: dict[str, Sweep]


class CompareTab(Tab):
    title = "Compare"
    hint = live(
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
        self.overlay = Plot("Y at t = 0")
        self.table = Text()
        self._table_card = Card(self.table, title="What differs", tall=0)
        self.controls = Controls(self, self.options[1:], sweep={"kind": "select"})
        self.sweep_panel = SweepPanel(self.new_job())
        self._runs: dict[str, tuple[Solved, Profile]] = {}
        self.param.watch(self._forget_range, "sweep")
        return [
            self.buttons,
            self.overlay,
            self._table_card,
            self.controls,
            *self.sweep_panel.items,
        ]

    def set_options(self, given: Mapping[str, Any]) -> list[str]:
        # The swept number comes first, as a change of it forgets the range.
        problems = super().set_options({name: value for name, value in given.items() if name == "sweep"})
        return problems + super().set_options({name: value for name, value in given.items() if name != "sweep"})

    def refresh(self) -> None:
        setup, now, pinned = self.session.setup, self.session.solved, self.pins

        def work() -> _Plan:
            built = list(pins.built(pinned))
            faults = {index: one for index, one in enumerate(built) if isinstance(one, ScenarioError)}
            valid = (one for one in built if isinstance(one, Setup))
            setups = {pins.letter(index): one for index, one in enumerate(valid)} | ({"now": now.setup} if now else {})
            keys = {solving.cache_key(one): one for one in setups.values()}
            return _Plan(faults, setups, keys, differing_rows(list(setups.values())), sweeps(setup))

        self.job.prepare(work, self._follow_plan, setup, now and now.setup, pinned)

    def _follow_plan(self, plan: _Plan) -> None:
        for index, error in plan.faults.items():
            self.session.tell(f"Left out of the link: compare.pins[{index}]: {error}", "warning")
        held, self._held = self._held, True  # the options that these fit call for no second refresh
        try:
            self.pins = [pin for index, pin in enumerate(self.pins[: pins.MOST_PINS]) if index not in plan.faults]
            self._compare(plan)
            self._sweep(plan.sweeps)
        finally:
            self._held = held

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

    def _compare(self, plan: _Plan) -> None:
        buttons: list[Field] = [{"key": "pin", "kind": "button", "label": "Pin this run", "primary": True}]
        for index in range(len(self.pins)):
            for action in ("load", "remove"):
                label = f"{action.capitalize()} {pins.letter(index)}"
                buttons.append({"key": f"{action}.{index}", "kind": "button", "label": label})
        self.buttons.show(buttons, {}, {})

        now, keys = self.session.solved, plan.by_key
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

        def arrived(item: tuple[str, tuple[Solved, Profile]]) -> None:
            self._runs.update([item])
            self._show_runs(plan.setups, plan.rows)

        if len(missing) != 1 or not any(known.values()):  # else the one new curve is a moment away
            self._show_runs(plan.setups, plan.rows)
        seconds = sum(estimated_seconds(setup) for key, setup in missing.items() if known[key] is None)
        self.job.start(work, partial=arrived, seconds=seconds)

    def _show_runs(self, setups: dict[str, Setup], differing: list[list[str]]) -> None:
        runs = {name: self._runs.get(solving.cache_key(setup)) for name, setup in setups.items()}
        profiles = {name: run[1] if run and run[0].result.stable else None for name, run in runs.items()}
        label = " or ".join(dict.fromkeys("t" if setup.is_chain else setup.labels[0] for setup in setups.values()))
        chains = any(setup.is_chain for setup in setups.values())
        unstable = ", ".join(name for name, run in runs.items() if run and not run[0].result.stable)
        self.overlay.draw(
            runs_plot(profiles, label),
            title="Y in the start state" if chains else "Y at t = 0",
            note=unstable and f"Left out as unstable: {unstable}.",
            if_empty="There is no stable run to draw." if unstable else "Nothing has been solved yet.",
        )
        rows = pins.result_rows([run[0] if run else None for run in runs.values()]) if runs else []
        rows += differing
        # Beside the plot, a wide table would be cut off and a long one would stretch it.
        self.overlay.span = self._table_card.span = 6 if len(setups) <= 3 and len(rows) <= 11 else 12
        self._table_card.message = ""
        self.table.html = table(["", *setups], rows) + (
            "" if self.pins else '<p class="hint">Nothing is pinned yet.</p>'
        )

    def _sweep(self, choices: dict[str, Sweep]) -> None:
        offer(self, "sweep", {sweep.label: key for key, sweep in choices.items()})
        sweep = choices[self.sweep]
        low = sweep.usual_range[0] if self.low is None else self.low
        high = sweep.usual_range[1] if self.high is None else self.high
        self.controls.extend(
            low={"placeholder": f"{sweep.usual_range[0]:g}"}, high={"placeholder": f"{sweep.usual_range[1]:g}"}
        )
        self.sweep_panel.show(sweep, low, high, self.count)


def _profile(solved: Solved) -> Profile:
    """Y along the first coordinate, through the start point. Monte Carlo has only that point, and a chain has time."""
    if solved.setup.is_chain:
        chain = cast(ChainSolution, solved.result.solution)
        return chain.times, chain.values[:, chain.start]
    start = tuple(solved.setup.at.tolist())
    if solved.result.solution is None:
        return np.array(start[:1]), np.array([solved.result.y])
    line = sampling.line(solved.subject, sampling.Cut("y", 0, 0, sampling.TIME, 0.0, start))
    return line.x, line.values
