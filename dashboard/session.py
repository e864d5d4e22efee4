"""One visitor's state. Widgets change the scenario, the scenario is solved, and the views follow."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import param

from dashboard import solving
from dashboard.address import Address, nearest_preset
from dashboard.jobs.job import Job
from dashboard.jobs.visitor import Visitor
from dashboard.solving import Solved
from engine.api.scenarios import PRESET, Document, Path, Setup, build, edit, estimated_seconds
from engine.api.text import ScenarioError, as_name


@dataclass(frozen=True)
class Refusal:
    value: Any
    error: ScenarioError


class Session(param.Parameterized):
    preset = param.String(doc="The preset that the address gives the scenario's difference from.")
    setup = param.ClassSelector(class_=Setup, doc="The sidebar's scenario, which is always a valid one.")
    solved = param.ClassSelector(class_=Solved, doc="The last answer, which may be to an earlier scenario.")
    refused = param.Dict({}, doc="By path, the edits that the sidebar shows but that could not be applied.")
    tab = param.String()
    options = param.Dict({}, doc="For each tab, the options that are not at their defaults.")
    busy = param.Boolean(False, doc="Whether any of this visitor's jobs is queued or running.")
    message = param.Tuple(("", "info"), doc="The latest thing to tell the visitor, and its kind.")
    component = param.Parameter(doc="The sparse-grid component that the running solve finished last.")

    def __init__(self, visitor: Visitor, address: Address) -> None:
        super().__init__(preset=address.preset, setup=address.setup, tab=address.tab, options=address.options)
        self._visitor = visitor
        self._jobs: list[Job] = []
        self._quiet_jobs: list[Job] = []
        self.job = self.new_job(patient=True)
        self._solve(ask=None)

    @property
    def scenario(self) -> Document:
        """Shared: copy it before changing it."""
        return self.setup.scenario

    @property
    def stale(self) -> bool:
        return self.solved is None or self.solved.setup.scenario != self.scenario

    def new_job(self, patient: bool = False, quiet: bool = False) -> Job:
        """A `quiet` job does not make the page busy."""
        job = Job(self._visitor, patient)
        (self._quiet_jobs if quiet else self._jobs).append(job)
        job.param.watch(self._count_busy, "status")
        return job

    def edit(self, path: Path, value: Any) -> None:
        """Changes one value. A refused edit is kept and tried again after later ones, which may make room for it."""
        scenario, refused = self.scenario, {key: old for key, old in self.refused.items() if key != path}
        try:
            scenario = edit(scenario, path, value)
        except ScenarioError as error:
            self.refused = refused | {path: Refusal(value, error)}
            return
        if path[-1] in ("type", "kind"):  # the controls of the earlier edits may be gone
            refused = {key: old for key, old in refused.items() if key[0] not in (path[0], "at")}
        for earlier, old in list(refused.items()):
            del refused[earlier]
            try:
                scenario = edit(scenario, earlier, old.value)
            except ScenarioError as error:
                refused[earlier] = Refusal(old.value, error)
            except (LookupError, TypeError):  # that part of the scenario no longer exists
                continue
        self._adopt(build(scenario), self.preset, refused, ask=None)

    def withdraw(self, path: Path) -> None:
        """Forgets a refused edit."""
        self.refused = {key: refusal for key, refusal in self.refused.items() if key != path}

    def load(self, scenario: Mapping[str, Any] | str, ask: bool | None = None) -> None:
        """Replaces the scenario, or raises `ScenarioError` and keeps it. `ask=False` starts even a long solve."""
        setup = build(scenario)
        keys = {"preset": scenario} if isinstance(scenario, str) else scenario
        named = next((value for key, value in keys.items() if as_name(key, "key") == "preset"), None)
        self._adopt(setup, PRESET.read(named, "preset") if named else nearest_preset(setup.scenario), {}, ask)

    def replace(self, scenario: Mapping[str, Any]) -> None:
        """As `load`, but staying with the same preset."""
        self._adopt(build(scenario), self.preset, {}, ask=None)

    def restore(self, address: Address) -> None:
        """Goes back to the scenario that an address holds. Its tab and their options are for `Tabs.restore`."""
        self._adopt(address.setup, address.preset, {}, ask=None)

    def open(self, tab: str, **options: Any) -> None:
        """Shows a tab, with these of its options set."""
        self.param.update(tab=tab, options=self.options | {tab: self.options.get(tab, {}) | options})

    def tell(self, text: str, kind: str = "info") -> None:
        """Shows a message of the kind `info`, `good`, `warning` or `error` in the corner of the page."""
        with param.discard_events(self):
            self.message = (text, kind)
        self.param.trigger("message")

    def close(self) -> None:
        for job in (*self._jobs, *self._quiet_jobs):
            with param.discard_events(job):  # the page's models are already destroyed
                job.clear()

    def _adopt(self, setup: Setup, preset: str, refused: dict[Path, Refusal], ask: bool | None) -> None:
        changed = setup.scenario != self.scenario
        with param.parameterized.batch_call_watchers(self):
            self.param.update(setup=setup if changed else self.setup, preset=preset, refused=refused)
            if changed or (self.stale and not self.job.busy):
                self._solve(ask)

    def _solve(self, ask: bool | None) -> None:
        setup, earlier = self.setup, self.solved.result if self.solved else None
        if (solved := solving.cached(setup)) is not None:
            self.solved = solved
            self.job.clear()
            return
        self.job.start(
            lambda task: solving.solve(setup, task.progress, reuse=earlier, on_component=task.emit),
            done=lambda solved: self.param.update(solved=solved),
            partial=lambda component: self.param.update(component=component),
            seconds=estimated_seconds(setup),
            ask=ask,
        )

    def _count_busy(self, _event: object) -> None:
        self.busy = any(job.busy for job in self._jobs)
