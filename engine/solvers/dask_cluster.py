"""A Dask cluster as an executor, and the ways in which one fails."""

import os
import time
from collections.abc import Callable, Iterable
from concurrent.futures import CancelledError, Executor, Future
from contextlib import suppress
from importlib.util import find_spec
from pkgutil import resolve_name
from typing import Any, TypeVar

from engine.environment import fork_safe_lock
from engine.errors import ScenarioError, shown

T = TypeVar("T")

PATIENCE_SECONDS = 10.0
"""How long a scheduler may take to answer, or be without a worker while one restarts."""
_SECONDS_BETWEEN_CHECKS = 1.0
_OR_LACKING = " (one that joins without this release of bsde-lab dies of its first task)"

_lock = fork_safe_lock()
_clients: dict[tuple[int, str], Any] = {}  # by process too: a client's thread does not survive a fork
_asked: set[tuple[str, str]] = set()  # each client's scheduler and workers that were not found to lack the package


class Cluster(Executor):
    """The scheduler at `address`. Only work sent to it connects, so a solve that sends none does not depend on it."""

    def __init__(self, address: str) -> None:
        if find_spec("distributed") is None:
            raise ScenarioError("scheduler", "needs Dask: install this package with its `dask` extra")
        self.address = address

    def connect(self) -> Any:
        """Dask's client, which is kept for later calls."""
        from distributed import Client

        key = os.getpid(), self.address
        with _lock:
            if key not in _clients or _clients[key].status != "running":
                try:
                    _clients[key] = Client(self.address, timeout=PATIENCE_SECONDS, set_as_default=False)
                except (OSError, ValueError) as error:
                    raise ScenarioError("scheduler", f"no Dask scheduler answers at {shown(self.address)}") from error
            return _clients[key]

    def submit(self, fn: Callable[..., T], /, *args: Any, **kwargs: Any) -> Future[T]:
        return self.connect().get_executor(pure=False).submit(fn, *args, **kwargs)


def client_of(executor: Executor) -> Any:
    """The Dask client behind an executor, or None if it is of another kind."""
    return executor.connect() if isinstance(executor, Cluster) else getattr(executor, "_client", None)


def still_wanted(fraction: float) -> bool:
    """The progress callback of a task on a worker. Dask marks a running task as cancelled, but cannot stop it."""
    from distributed import get_worker

    worker = get_worker()
    task = worker.state.tasks.get(worker.get_current_task())
    return task is not None and task.state != "cancelled"


class Watch:
    """Turns a lost scheduler, a missing package, or a want or death of workers into an error that says what to do."""

    def __init__(self, client: Any) -> None:
        self._client = client
        self._checked = self._staffed = time.monotonic()

    def threads(self) -> int:
        if self._client.status != "running":
            raise self._lost()
        try:
            threads = self._client.nthreads(callback_timeout=PATIENCE_SECONDS)
        except (OSError, RuntimeError, CancelledError) as error:
            raise self._lost() from error
        self._require_package(threads)
        return sum(threads.values())

    def _require_package(self, workers: Iterable[str]) -> None:
        """Asked before any task is sent, since a worker that cannot unpack one shuts down."""
        client, question = self._client, (resolve_name, f"{__name__}:PATIENCE_SECONDS")
        new = [place for place in ("scheduler", *workers) if (client.id, place) not in _asked]
        answers = {}
        with suppress(OSError, RuntimeError, CancelledError):  # a cluster that is lost or busy is no sign either way
            try:
                if "scheduler" in new:
                    client.run_on_scheduler(*question, callback_timeout=PATIENCE_SECONDS)
            except (ImportError, AttributeError) as error:
                answers = {"scheduler": error}
            if not answers and (asked := [place for place in new if place != "scheduler"]):
                found = client.run(*question, workers=asked, on_error="return", callback_timeout=PATIENCE_SECONDS)
                answers = {f"worker at {address}": answer for address, answer in found.items()}
        for place, answer in answers.items():
            if isinstance(answer, ImportError | AttributeError):
                raise ScenarioError(
                    "scheduler",
                    f"the Dask {place} cannot import BSDE Lab ({answer}): "
                    "install this release of bsde-lab for the scheduler and every worker",
                )
        _asked.update((client.id, place) for place in new)

    def check(self) -> None:
        now = time.monotonic()
        if now - self._checked < min(_SECONDS_BETWEEN_CHECKS, PATIENCE_SECONDS):
            return
        self._checked = now
        if self.threads():
            self._staffed = now
        elif now - self._staffed >= PATIENCE_SECONDS:
            raise ScenarioError(
                "scheduler", f"the Dask cluster has no workers: start one, and solve again{_OR_LACKING}"
            )

    def explain(self, error: Exception) -> ScenarioError | None:
        """None for an error that is the task's own."""
        from distributed import KilledWorker

        if isinstance(error, KilledWorker):
            return ScenarioError(
                "scheduler",
                "each Dask worker that took this solve died, most often for want of memory: "
                f"give the workers more, or ask for less accuracy{_OR_LACKING}",
            )
        return self._lost() if isinstance(error, CancelledError) or self._client.status != "running" else None

    @staticmethod
    def _lost() -> ScenarioError:
        return ScenarioError("scheduler", "the Dask scheduler stopped answering: restart it, and solve again")
