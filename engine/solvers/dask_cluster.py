"""A Dask cluster as an executor, and the ways in which one fails."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import CancelledError, Executor, Future
from importlib.util import find_spec
from typing import Any, TypeVar

from engine.errors import ScenarioError, shown

T = TypeVar("T")

PATIENCE_SECONDS = 10.0
"""How long a scheduler may take to answer, or be without a worker while one restarts."""
_SECONDS_BETWEEN_CHECKS = 1.0

_lock = threading.Lock()
_clients: dict[str, Any] = {}


class Cluster(Executor):
    """The scheduler at `address`. Only work sent to it connects, so a solve that sends none does not depend on it."""

    def __init__(self, address: str) -> None:
        if find_spec("distributed") is None:
            raise ScenarioError("scheduler", "needs Dask: install this package with its `dask` extra")
        self.address = address

    def connect(self) -> Any:
        """Dask's client, which is kept for later calls."""
        from distributed import Client

        with _lock:
            if self.address not in _clients or _clients[self.address].status != "running":
                try:
                    _clients[self.address] = Client(self.address, timeout=PATIENCE_SECONDS, set_as_default=False)
                except (OSError, ValueError) as error:
                    raise ScenarioError("scheduler", f"no Dask scheduler answers at {shown(self.address)}") from error
            return _clients[self.address]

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
    """Turns a lost scheduler, a want of workers or a killed worker into an error that says what to do."""

    def __init__(self, client: Any) -> None:
        self._client = client
        self._checked = self._staffed = time.monotonic()

    def threads(self) -> int:
        if self._client.status != "running":
            raise self._lost()
        try:
            return sum(self._client.nthreads(callback_timeout=PATIENCE_SECONDS).values())
        except (OSError, RuntimeError, CancelledError) as error:
            raise self._lost() from error

    def check(self) -> None:
        now = time.monotonic()
        if now - self._checked < min(_SECONDS_BETWEEN_CHECKS, PATIENCE_SECONDS):
            return
        self._checked = now
        if self.threads():
            self._staffed = now
        elif now - self._staffed >= PATIENCE_SECONDS:
            raise ScenarioError("scheduler", "the Dask cluster has no workers: start one, and solve again")

    def explain(self, error: Exception) -> ScenarioError | None:
        """None for an error that is the task's own."""
        from distributed import KilledWorker

        if isinstance(error, KilledWorker):
            return ScenarioError(
                "scheduler",
                "each Dask worker that took this solve died, most often for want of memory: "
                "give the workers more, or ask for less accuracy",
            )
        return self._lost() if isinstance(error, CancelledError) or self._client.status != "running" else None

    @staticmethod
    def _lost() -> ScenarioError:
        return ScenarioError("scheduler", "the Dask scheduler stopped answering: restart it, and solve again")
