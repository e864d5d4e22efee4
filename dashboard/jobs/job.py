"""One stream of background work, in which only the newest request counts."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial as bind
from typing import Any

import param

from dashboard.batching import assign
from dashboard.jobs.lanes import HEAVY, QUICK, Lane
from dashboard.jobs.size import is_large
from dashboard.jobs.task import Overrun, Task, explain
from dashboard.jobs.visitor import Visitor
from engine.api.text import Cancelled

HEAVY_SECONDS = 1.0
"""Work expected to take longer than this queues in the heavy lane."""
ASK_SECONDS = 2.5
"""Work expected to take longer than this waits for Run."""
_BRIEF_SECONDS = 0.3
_UNASKED_SECONDS = 20.0  # after which work whose forecast was wrong stops, and waits for Run after all


@dataclass(eq=False)
class _Request:
    work: Callable[[Task], Any]
    done: Callable[[Any], None] | None
    partial: Callable[[Any], None] | None
    seconds: float
    allowance: float
    late: bool

    @property
    def lane(self) -> Lane:
        return HEAVY if self.seconds > HEAVY_SECONDS else QUICK


class Job(param.Parameterized):
    """Runs `work(task)` on a worker thread, then `done(answer)` back on the page.

    `partial(item)` is called on the page for each `task.emit(item)`. After a newer request, or `cancel`, nothing of
    an older one is delivered. The exception is a `patient` job, which lets brief work finish and be shown before the
    newest request starts, so that a picture follows a slider while it is being dragged.
    """

    status = param.Selector(objects=["idle", "waiting", "queued", "running", "cancelled", "failed"])
    fraction = param.Number(0.0, doc="The part done, while running.")
    seconds = param.Number(0.0, doc="How long the newest request is expected to take.")
    error = param.String(doc="Why the newest request failed.")

    def __init__(self, visitor: Visitor, patient: bool = False) -> None:
        super().__init__()
        self._visitor = visitor
        self._patient = patient
        self._newest: _Request | None = None
        self._active: _Request | None = None
        self._withdraw: Callable[[], None] | None = None

    @property
    def busy(self) -> bool:
        return self.status in ("queued", "running")

    def start(
        self,
        work: Callable[[Task], Any],
        done: Callable[[Any], None] | None = None,
        partial: Callable[[Any], None] | None = None,
        seconds: float = 0.0,
        ask: bool | None = None,
        late: bool = False,
    ) -> None:
        """Replaces any earlier request. Long work waits for `run`, unless `ask` says otherwise.

        On a page that is still opening, a `late` answer waits until the rest has been drawn.
        """
        self._newest = _Request(work, done, partial, seconds, _UNASKED_SECONDS if ask is None else math.inf, late)
        if seconds > ASK_SECONDS if ask is None else ask:
            self._wait(seconds)
        elif not (self._patient and self._active and max(seconds, self._active.seconds) < _BRIEF_SECONDS):
            self._launch()

    def prepare(self, work: Callable[[], Any], done: Callable[[Any], None], *inputs: object) -> None:
        """`done(work())`, for work whose cost grows with the `inputs`: at once if they are small, and else as a job."""
        if is_large(*inputs):
            self.start(lambda _task: work(), done, ask=False)
        else:
            self.clear()
            done(work())

    def run(self) -> None:
        """Starts the newest request from the beginning, however long it takes."""
        if self._newest is not None:
            self._newest.allowance = math.inf
        self._launch()

    def _wait(self, seconds: float) -> None:
        self._stop()
        assert self._newest is not None
        self._newest.seconds = seconds
        assign(self, status="waiting", seconds=seconds, fraction=0.0, error="")

    def _launch(self) -> None:
        self._stop()
        if (request := self._newest) is None:
            return
        # A copy, so that a cancelled attempt that is still winding down is not mistaken for this one.
        self._newest = self._active = request = replace(request)
        status = "queued" if request.lane is HEAVY else "running"
        assign(self, status=status, seconds=request.seconds, fraction=0.0, error="")
        work = bind(self._work, request)
        self._withdraw = bind(request.lane.withdraw, self._visitor, work)
        request.lane.submit(self._visitor, work)

    def cancel(self) -> None:
        """Stops the work. `run` starts it again."""
        if self.busy:
            self._stop()
            self.status = "cancelled"

    def clear(self) -> None:
        """Stops the work and forgets it."""
        self._stop()
        self._newest = None
        assign(self, status="idle", error="")

    def _stop(self) -> None:
        if self._withdraw is not None:
            self._withdraw()
        self._active = self._withdraw = None

    def _work(self, request: _Request) -> None:
        def post(callback: Callable[..., None], *arguments: Any, late: bool = False) -> None:
            self._visitor.post(bind(self._deliver, request, bind(callback, *arguments)), late)

        task = Task(
            wanted=lambda: self._active is request and not self._visitor.gone,
            on_progress=bind(post, lambda fraction: assign(self, fraction=fraction)),
            on_partial=bind(post, request.partial or _ignore),
            allowance=request.allowance,
        )
        try:
            task.check()
            if request.lane is HEAVY:
                post(lambda: assign(self, status="running"))
            post(self._finish, request, request.work(task), late=request.late)
        except Overrun as overrun:
            post(self._wait, *overrun.args)
        except Cancelled:
            post(self.cancel)
        except Exception as error:
            post(self._fail, request, explain(error))

    def _deliver(self, request: _Request, callback: Callable[[], None]) -> None:
        if self._active is not request:
            return
        try:
            callback()
        except Exception as error:
            self._fail(request, explain(error))

    def _finish(self, request: _Request, answer: Any) -> None:
        self._stop()
        superseded = self._newest is not request
        if superseded:
            self._launch()
        else:
            self._newest = None
        (request.done or _ignore)(answer)
        if self._newest is None:  # `done` may itself have made a new request
            self.status = "idle"

    def _fail(self, request: _Request, message: str) -> None:
        self._stop()
        if self._newest in (request, None):
            self._newest = request
            assign(self, status="failed", error=message)
        else:
            self._launch()


def _ignore(_value: object) -> None:
    pass
