"""One solve's state: the present fit, the paths replayed on it, and the work spent."""

import math
import time
from collections.abc import Callable
from concurrent.futures import Executor
from contextlib import closing
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from engine.progress import Progress, report
from engine.solvers.executors import can_be_sent, local_pool, local_pool_started
from engine.solvers.gridless.equation import Equation, Mesh
from engine.solvers.gridless.estimating import Reading, read
from engine.solvers.gridless.fitting import Fit, fit
from engine.solvers.gridless.pace import Pace
from engine.solvers.gridless.remainder import newton_remainder
from engine.solvers.gridless.replay import Batch, joined, replay
from engine.solvers.parallel import completed

# Work is counted, never timed, so that a seed gives one answer on any machine. A unit is one pass over one number.
_BATCH_WORK = 5e6
_WORTH_STARTING_WORKERS = 6e7
_WORTH_USING_WORKERS = 5e6
_TRIAL_PATHS, _WATCHED_PATHS = 2048, 256
_MOST_VALUES_KEPT = 4e7


class Mark(NamedTuple):
    """The estimate as it stood at some moment of the solve."""

    seconds: float
    y: float
    error: float
    steps: int
    paths: int
    """All those replayed until then, on earlier fits too."""


class Ladder:
    fit: Fit
    batch: Batch
    reading: Reading
    _paths_before: int

    def __init__(
        self,
        equation: Equation,
        seed: int,
        executor: Executor | None,
        progress: Progress | None,
        on_marks: Callable[[list[Mark]], object] | None,
    ) -> None:
        self.equation, self.marks, self.work = equation, list[Mark](), 0.0
        self._seed, self._executor, self._progress, self._on_marks = seed, executor, progress, on_marks
        self._started, self._streams, self._features, self._shown = time.perf_counter(), 0, 1, 0.0
        self.pace = Pace(equation)
        self.expected = 4 * self.fit_work(16, 1024)
        """The work that the whole solve seems to need."""

    def path_work(self, steps: int) -> float:
        equation = self.equation
        differenced = not (equation.terminal.traceable and equation.driver.traceable)
        return (
            steps * (equation.dynamics.width + 16) * (1 + self._features + differenced * len(equation.dynamics.at) / 8)
        )

    def fit_work(self, steps: int, paths: int) -> float:
        """With its trial."""
        steps = Mesh.of(self.equation.bsde, steps).steps
        return self.path_work(steps) * (2 * self._affordable(steps, paths) + 1.5 * _TRIAL_PATHS)

    def fitted(self, steps: int, paths: int, earlier: Fit | None) -> Fit:
        mesh = Mesh.of(self.equation.bsde, steps)
        paths = self._affordable(mesh.steps, paths)

        def tick() -> None:
            self.spend(self.path_work(1) * paths)

        made = fit(self.equation, mesh, paths, earlier, np.random.default_rng(self.stream()), tick)
        self._features = len(made.surrogates[0].features)
        return made

    def try_out(self, made: Fit, earlier: Fit) -> None:
        """Makes it the present fit, unless its first paths diverge."""
        watched = max(self._affordable(4 * made.mesh.steps, _WATCHED_PATHS, fewest=0), 32)
        tasks = [
            partial(replay, self.equation, made, _TRIAL_PATHS // 2, self.stream(), True, watched // 2) for _ in range(2)
        ]
        batches = self._run(tasks, 1.5 * self.path_work(made.mesh.steps) * _TRIAL_PATHS, lambda _: None)
        self.fit, self.batch = made, joined(batches)
        self._paths_before = self.marks[-1].paths if self.marks else 0
        approximation = newton_remainder(self.equation, self.batch, earlier)
        for paths in np.geomspace(128, _TRIAL_PATHS, 13)[: 0 if self.marks else -1].astype(int):
            self._mark(read(self.batch.first(paths), self.equation.dynamics.order, approximation))
        self._read(approximation)

    def sample(self, paths: int) -> None:
        """Replays about this many more. Most are walked only once, if the step's bias is known well enough."""
        work, reading = self.path_work(self.fit.mesh.steps), self.reading
        count = 2 * math.ceil(paths / max(_BATCH_WORK / work, 256, paths / 32) / 2)
        period = 1 if reading.step_noise > reading.sampling / 8 else 4
        tasks = [
            partial(replay, self.equation, self.fit, -(-paths // count), self.stream(), index % period == period - 1, 0)
            for index in range(count)
        ]

        def add(batch: Batch) -> None:
            self.batch = joined([self.batch, batch])
            self._read(reading.approximation)

        self._run(tasks, work * paths * (1 + 0.5 / period), add)

    def _read(self, approximation: float) -> None:
        self.reading = read(self.batch, self.equation.dynamics.order, approximation)
        self._mark(self.reading)
        if self._on_marks is not None:
            self._on_marks(list(self.marks))

    def _mark(self, reading: Reading) -> None:
        seconds, paths = time.perf_counter() - self._started, self._paths_before + reading.paths
        self.marks.append(Mark(seconds, reading.y, reading.error, self.fit.mesh.steps, paths))

    def _run(self, tasks: list[partial[Batch]], work: float, take: Callable[[Batch], None]) -> list[Batch]:
        """Batches are taken in their own order, whichever finishes first."""
        executor = self._executor
        worthwhile = _WORTH_USING_WORKERS if local_pool_started() else _WORTH_STARTING_WORKERS
        if executor is None and work > worthwhile and self._portable:
            executor = local_pool()
        arrived, taken = dict[int, Batch](), list[Batch]()
        with closing(completed(tasks, executor, lambda: self.spend(0))) as results:
            for index, batch in results:
                arrived[index] = batch
                self.spend(work / len(tasks))
                while len(taken) in arrived:
                    taken.append(arrived.pop(len(taken)))
                    take(taken[-1])
        return taken

    @cached_property
    def _portable(self) -> bool:
        return can_be_sent(self.equation)

    def _affordable(self, steps: int, paths: int, fewest: int = 256) -> int:
        dynamics = self.equation.dynamics
        kept = steps * max(len(dynamics.at), dynamics.motions.count) + 4 * dynamics.entries
        return min(paths, max(int(_MOST_VALUES_KEPT / kept), fewest))

    def stream(self) -> tuple[int, int]:
        self._streams += 1
        return self._seed, self._streams

    def spend(self, work: float) -> None:
        """The bar never goes back: work fills its share of what is left of it."""
        self._shown += (0.97 - self._shown) * work / max(self.expected - self.work, 2 * work, 1)
        self.work += work
        report(self._progress, self._shown)
