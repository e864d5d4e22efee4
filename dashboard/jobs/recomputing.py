"""A queue of the paper's computations, run one at a time so that more can join while it runs."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from dashboard.jobs.cache import Cache
from dashboard.jobs.job import Job
from dashboard.jobs.task import Task
from engine.api.running import Progress, portion

_QUICK_SECONDS = 1.0
_UNASKED_SECONDS = 3.0
_ANSWER_BYTES = 1_000
_ANSWERS: Cache[Any] = Cache(capacity=2**20)


@dataclass(frozen=True, eq=False)
class Computation:
    key: str
    seconds: float
    compute: Callable[[Progress | None], Any]

    @property
    def answer(self) -> Any:
        """None until some visitor has had it computed."""
        return _ANSWERS.get(self.key)


def missing(computations: Iterable[Computation]) -> list[Computation]:
    """Cheapest first."""
    return sorted((one for one in computations if one.answer is None), key=lambda one: one.seconds)


def quick(computations: Iterable[Computation]) -> list[Computation]:
    """Those that may run unasked. They are chosen among all, so that asking again starts no more."""
    chosen, total = [], 0.0
    for one in sorted(computations, key=lambda one: one.seconds):
        if one.seconds > _QUICK_SECONDS or (total := total + one.seconds) > _UNASKED_SECONDS:
            break
        chosen.append(one)
    return chosen


class Queue:
    """`on_change` is called whenever `state` may have changed."""

    def __init__(self, job: Job, on_change: Callable[[], None]) -> None:
        self._job, self._on_change = job, on_change
        self._waiting: list[Computation] = []
        self._seconds_done = 0.0
        job.param.watch(lambda _event: on_change(), "status")

    def state(self, computation: Computation) -> str:
        """`running`, `queued`, or empty."""
        if not self._job.busy or computation not in self._waiting:
            return ""
        return "running" if computation is self._waiting[0] else "queued"

    def add(self, computations: Iterable[Computation]) -> None:
        """They go next, after the one in hand: the latest request is the one that the visitor is looking at."""
        if not self._job.busy:
            self.clear()
        self._waiting = list(dict.fromkeys([*self._waiting[:1], *missing(computations), *self._waiting]))
        if not self._job.busy:
            self._start_next()
        self._on_change()

    def clear(self) -> None:
        self._waiting, self._seconds_done = [], 0.0
        self._job.clear()

    def _start_next(self) -> None:
        if not self._waiting:
            return
        first = self._waiting[0]
        total = max(self._seconds_done + sum(one.seconds for one in self._waiting), 1e-9)
        start, end = self._seconds_done / total, (self._seconds_done + first.seconds) / total

        def work(task: Task) -> None:
            if first.answer is None:
                _ANSWERS.put(first.key, first.compute(portion(task.progress, start, end)), _ANSWER_BYTES)

        def done(_nothing: None) -> None:
            self._seconds_done += self._waiting.pop(0).seconds
            self._start_next()
            self._on_change()

        self._job.start(work, done, seconds=first.seconds, ask=False)
        self._job.fraction = start
