"""Runs tasks through an executor in a given order, and stops them when the caller cancels."""

import tempfile
import uuid
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import TypeVar

from engine.progress import Progress
from engine.solvers.executors import capacity, portable

T = TypeVar("T")
Task = Callable[[Progress], T]

_POLL_SECONDS = 0.1


class _NoStopFile:
    """A progress callback that other processes on this machine can be sent: it cancels once a file appears."""

    def __init__(self) -> None:
        self.path = Path(tempfile.gettempdir()) / f"bsde-lab-stop-{uuid.uuid4().hex}"

    def __call__(self, fraction: float) -> bool:
        return not self.path.exists()

    def stop(self, futures: Sequence[Future[T]]) -> None:
        """The file stays until the last of them has ended, however long one takes to look for it."""

        def tidy(_: Future[T]) -> None:
            if all(future.done() for future in futures):
                self.path.unlink(missing_ok=True)

        if futures:
            with suppress(OSError):
                self.path.touch()
            for future in futures:
                future.add_done_callback(tidy)


def completed(
    tasks: Sequence[Task[T]], executor: Executor | None, poll: Callable[[], None]
) -> Generator[tuple[int, T], None, None]:
    """Each task's index and result as it finishes. `poll` is called meanwhile, and cancels by raising.

    Only a few tasks are handed over at a time, so that solves sharing an executor take turns.
    """
    if executor is None:
        for index, task in enumerate(tasks):
            yield index, task(lambda _: poll())
        return
    keep_going = _NoStopFile()
    waiting = enumerate(tasks)
    running: dict[Future[T], int] = {}
    window = 2 * capacity(executor)
    try:
        while True:
            for index, task in islice(waiting, window - len(running)):
                running[executor.submit(portable(task), keep_going)] = index
            if not running:
                return
            for future in wait(running, _POLL_SECONDS, FIRST_COMPLETED).done:
                yield running.pop(future), future.result()
            poll()
    finally:
        keep_going.stop([future for future in running if not future.cancel()])
