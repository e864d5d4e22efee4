"""Where the parts of a solve run: on the local cores, or on a Dask cluster."""

import atexit
import os
import pickle
import signal
import threading
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from multiprocessing import current_process, resource_tracker
from typing import Any, TypeVar

from engine.solvers.dask_cluster import Cluster

T = TypeVar("T")

_ONE_THREAD = dict.fromkeys(
    ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
_IDLE_SECONDS = 300

_lock = threading.Lock()
_pool: Executor | None = None
_priority: dict[str, Any] = {}


def cores() -> int:
    from loky import cpu_count

    return int(cpu_count())


def local_pool() -> Executor | None:
    """Worker processes shared by all solves, or None where there can be none.

    loky's workers do not import the caller's script, so it needs no main guard, and they can be sent closures.
    """
    global _pool
    if cores() == 1 or current_process().daemon:
        return None
    from loky import ProcessPoolExecutor

    with _lock:
        if _pool is None or not _takes_work(_pool):
            _pool = ProcessPoolExecutor(cores(), timeout=_IDLE_SECONDS, env=_ONE_THREAD, **_priority)
            _takes_work(_pool)
        return _pool


@atexit.register
def _drop_pool() -> None:
    """Left to the interpreter's teardown, the pool is collected after loky's own module, and prints an error."""
    global _pool
    _pool = None


def _takes_work(pool: Executor) -> bool:
    """Starts any workers that are missing."""
    try:
        with _interrupts_held():
            pool.submit(int)
    except RuntimeError:  # a worker was killed, or the pool was shut down
        return False
    return True


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """Workers inherit this, and so leave Ctrl-C to the caller, who stops them, instead of each printing a traceback."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    resource_tracker.ensure_running()  # starting it, as the first worker would, lifts the hold
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def lower_worker_priority() -> None:
    """For a server, which has to keep answering while its workers use the same cores."""
    if hasattr(os, "nice"):
        _priority.update(initializer=os.nice, initargs=(10,))


def local_pool_started() -> bool:
    return _pool is not None


def cluster(address: str) -> Cluster:
    """An executor on the Dask scheduler at `address`. It connects when it is first given work."""
    return Cluster(address)


def portable(task: T) -> T:
    """The task in a form that any executor can send to another process, closures included."""
    from loky import wrap_non_picklable_objects

    return wrap_non_picklable_objects(task, keep_wrapper=False)


def can_be_sent(task: object) -> bool:
    """False if the user's functions hold on to something like a lock or an open file."""
    try:
        pickle.dumps(portable(task))
    except Exception:  # an object may refuse in any way it likes
        return False
    return True


def capacity(executor: Executor) -> int:
    """How many tasks keep an executor on this machine busy."""
    return int(getattr(executor, "_max_workers", 0) or cores())
