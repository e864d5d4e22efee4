"""Runs tasks through an executor in a given order, and stops them when the caller cancels."""

import tempfile
import uuid
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from contextlib import contextmanager, suppress
from itertools import islice
from pathlib import Path
from typing import TypeVar

from engine.errors import ScenarioError
from engine.progress import Progress
from engine.solvers.dask_cluster import Watch, client_of, still_wanted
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
    if not tasks:
        return
    client = client_of(executor)
    watch = None if client is None else Watch(client)
    stop_file = _NoStopFile()
    keep_going = stop_file if watch is None else still_wanted
    waiting = enumerate(tasks)
    running: dict[Future[T], int] = {}
    window = 2 * (capacity(executor) if watch is None else max(1, watch.threads()))
    try:
        while True:
            with _explained(watch):
                for index, task in islice(waiting, window - len(running)):
                    running[executor.submit(portable(task), keep_going)] = index
                if not running:
                    return
                done = wait(running, _POLL_SECONDS, FIRST_COMPLETED).done
                finished = [(running.pop(future), future.result()) for future in done]
            yield from finished
            poll()
            if watch is not None:
                watch.check()
    finally:
        stop_file.stop([future for future in running if not future.cancel()])


@contextmanager
def _explained(watch: Watch | None) -> Iterator[None]:
    try:
        yield
    except BrokenExecutor as error:
        raise ScenarioError(
            "executor", "a worker process was killed, most often for want of memory: try again, or ask for less"
        ) from error
    except Exception as error:
        if watch is not None and (reason := watch.explain(error)) is not None:
            raise reason from error
        raise
