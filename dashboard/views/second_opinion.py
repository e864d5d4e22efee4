"""Checks a hand-set answer against the automatic method, in the background, once the controls are at rest."""

import time
from functools import partial

import param

from dashboard import solving
from dashboard.batching import assign
from dashboard.jobs.job import ASK_SECONDS, HEAVY_SECONDS
from dashboard.jobs.task import Task
from dashboard.session import Session
from dashboard.solving import Solved
from engine.api.scenarios import Setup, estimated_seconds

_PAUSE = 0.4  # seconds, in which the pictures are drawn and a moving slider moves on


class SecondOpinion(param.Parameterized):
    found = param.ClassSelector(class_=Solved, doc="The automatic method's answer to the problem last solved.")
    state = param.Selector(objects=["none", "waiting", "checking", "done"], doc="A long check waits to be asked for.")

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._checked: Solved | None = None
        self.job = session.new_job(quiet=True)
        session.param.watch(self._follow, ["setup", "solved"])
        self.job.param.watch(self._follow_job, "status")
        self._follow()

    def _follow(self, *_events: object) -> None:
        solved = self._session.solved
        if solved is not self._checked:
            self._checked = solved
            assign(self, found=None, state="checking" if solved and _wants_checking(solved) else "none")
        self.job.clear()
        if solved is None or self._session.stale or self.state in ("none", "done"):
            return
        self.job.prepare(partial(solving.automatic, solved.setup), partial(self._check, solved), solved.setup)

    def _follow_job(self, _event: object) -> None:
        states = {"waiting": "waiting", "queued": "checking", "running": "checking", "failed": "done"}
        self.state = states.get(self.job.status, self.state)

    def _found(self, found: Solved) -> None:
        self.param.update(found=found, state="done")

    def _check(self, solved: Solved, automatic: Setup | None) -> None:
        if automatic is None:
            self.state = "none"
            return
        if (found := solving.cached(automatic)) is not None:
            self._found(found)
            return

        def work(task: Task) -> Solved:
            time.sleep(_PAUSE)
            task.check()
            return solving.solve(automatic, task.progress)

        seconds = estimated_seconds(automatic)
        dear = seconds > max(ASK_SECONDS, 2 * solved.result.seconds)
        # In the heavy lane, where no slider waits behind it.
        self.job.start(work, self._found, seconds=max(seconds, 2 * HEAVY_SECONDS), ask=dear)


def _wants_checking(solved: Solved) -> bool:
    reference = solved.setup.reference
    known = reference is not None and reference.exact and solved.reference is not None
    by_hand = "tolerance" not in solved.setup.method and solved.result.error_estimate != 0
    return by_hand and solved.result.stable and not known
