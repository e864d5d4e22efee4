"""One visitor's state. Widgets change the scenario, the scenario is solved, and the views follow."""

from collections import deque
from collections.abc import Callable, Mapping
from typing import Any

import param

from dashboard import solving
from dashboard.address import Address
from dashboard.changes import State, edited, loaded
from dashboard.jobs.job import Job
from dashboard.jobs.size import is_large
from dashboard.jobs.task import Task, explain
from dashboard.jobs.visitor import Visitor
from dashboard.solving import Solved
from engine.api.scenarios import Document, Path, Setup, build, estimated_seconds


class Session(param.Parameterized):
    preset = param.String(doc="The preset that the address gives the scenario's difference from.")
    setup = param.ClassSelector(class_=Setup, doc="The sidebar's scenario, which is always a valid one.")
    problem = param.Integer(0, doc="Counts the changes of preset or of model, after which nothing shown still holds.")
    solved = param.ClassSelector(class_=Solved, doc="This problem's last answer, which may be to earlier settings.")
    changing = param.Boolean(False, doc="Whether a change is still being worked out.")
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
        self._turns: deque[tuple[Callable[[], Any], Callable[[Any], None]]] = deque()
        self._changer = self.new_job()
        self.job = self.new_job(patient=True)
        self._solve(ask=None)

    @property
    def scenario(self) -> Document:
        """Shared: copy it before changing it."""
        return self.setup.scenario

    @property
    def stale(self) -> bool:
        return self.changing or self._outdated

    @property
    def _outdated(self) -> bool:
        return self.solved is None or self.solved.setup.scenario != self.scenario

    def new_job(self, patient: bool = False, quiet: bool = False) -> Job:
        """A `quiet` job does not make the page busy."""
        job = Job(self._visitor, patient)
        (self._quiet_jobs if quiet else self._jobs).append(job)
        job.param.watch(self._count_busy, "status")
        return job

    def in_turn(self, work: Callable[[], Any], done: Callable[[Any], None], *inputs: object) -> None:
        """`done(work())`, after every change that was asked for before.

        With small `inputs` that is at once, and an error is raised. Otherwise `work` is a job, and its error is told.
        """
        if not self._turns and not is_large(*inputs):
            done(work())
            return
        self._turns.append((work, done))
        if len(self._turns) == 1:
            self._take_turn()

    def change(self, make: Callable[[State], State], *inputs: object) -> None:
        """To what `make` makes of the state and the `inputs`. If it raises `ScenarioError`, nothing changes."""
        self.in_turn(lambda: make(State(self.setup, self.preset, self.refused)), self.adopt, self.setup, *inputs)

    def edit(self, path: Path, value: Any) -> None:
        self.change(lambda state: edited(state, path, value), value)

    def withdraw(self, path: Path) -> None:
        """Forgets a refused edit."""
        self.refused = {key: refusal for key, refusal in self.refused.items() if key != path}

    def load(self, scenario: Mapping[str, Any] | str, ask: bool | None = None) -> None:
        """Replaces the scenario. `ask=False` starts even a long solve."""
        self.in_turn(lambda: loaded(scenario), lambda state: self.adopt(state, ask), scenario)

    def replace(self, scenario: Mapping[str, Any] | Callable[[], Mapping[str, Any]]) -> None:
        """As `load`, but staying with the same preset. Give a function where making the scenario is work too."""
        self.change(lambda state: State(build(scenario() if callable(scenario) else scenario), state.preset), scenario)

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

    def adopt(self, state: State, ask: bool | None = None, afresh: bool = False) -> None:
        """`afresh` says that it is another problem, as an opened file is, whatever preset it is nearest."""
        setup, changed = state.setup, state.setup.scenario != self.scenario
        kinds = {(one.preset, one.setup.model.name) for one in (state, self)}
        with param.parameterized.batch_call_watchers(self):
            self.param.update(setup=setup if changed else self.setup, preset=state.preset, refused=state.refused)
            if changed and (afresh or len(kinds) > 1):
                self.param.update(problem=self.problem + 1, solved=None)
                self.job.clear()  # or a brief solve would still be delivered
            if changed or (self._outdated and not self.job.busy and not state.refused):
                self._solve(ask)

    def _take_turn(self) -> None:
        work, done = self._turns[0]

        def attempt(_task: Task) -> Callable[[], None]:
            try:
                answer = work()
            except Exception as error:
                message = explain(error)
                return lambda: self.tell(message, "error")
            return lambda: done(answer)

        def finish(deliver: Callable[[], None]) -> None:
            try:
                deliver()
            except Exception as error:
                self.tell(explain(error), "error")
            self._turns.popleft()
            if self._turns:
                self._take_turn()
            self.changing = bool(self._turns)

        self.changing = True
        self._changer.start(attempt, finish, ask=False)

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
