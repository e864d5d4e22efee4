"""Where the parts of a solve run: on the local cores, or on a Dask cluster."""

import atexit
import os
import pickle
import signal
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from contextlib import contextmanager, suppress
from multiprocessing import parent_process, process, resource_tracker
from typing import TypeVar

from engine.environment import fork_safe_lock, interpreter
from engine.kernels import library
from engine.solvers.dask_cluster import Cluster

T = TypeVar("T")

_ONE_THREAD = dict.fromkeys(
    ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
_IDLE_SECONDS = 300

_pools: dict[int, Executor | None] = {}  # by process: a fork copies a pool, but not the threads that serve it
_niceness = 0

# Left to the interpreter's teardown, a pool is collected after loky's own module, and prints an error.
atexit.register(_pools.clear)


def _disown_workers() -> None:
    """After a plain `os.fork`, multiprocessing would wait at exit for the parent's workers, and print an error."""
    for pool in _pools.values():
        getattr(process, "_children", set()).difference_update(getattr(pool, "_processes", {}).values())


_lock = fork_safe_lock(in_child=_disown_workers)


def cores() -> int:
    from loky import cpu_count

    return int(cpu_count())


def local_pool() -> Executor | None:
    """Worker processes shared by all solves, or None where there can be none."""
    with _lock:
        pool = _pools.get(os.getpid())
        if pool is None or not _takes_work(pool):
            pool = _pools[os.getpid()] = worker_pool(cores(), _IDLE_SECONDS, _niceness) if cores() > 1 else None
        return pool


def worker_pool(workers: int, idle_seconds: float, niceness: int = 0) -> Executor | None:
    """New processes that end with this one, or None where it should not or cannot start any.

    A worker of someone's pool starts none: its siblings have the cores, and it could not leave before its own workers.
    loky's workers do not import the caller's script, so it needs no main guard, and they can be sent closures.
    """
    if parent_process() is not None or interpreter() is None:
        return None
    from loky import ProcessPoolExecutor

    try:
        start, env = portable(_worker_start(os.getpid(), niceness)), _ONE_THREAD | library.variables()
        pool = ProcessPoolExecutor(workers, timeout=idle_seconds, initializer=start, env=env)
    except (OSError, NotImplementedError):  # the system has no semaphores
        return None
    return pool if _takes_work(pool) else None


def _worker_start(owner: int, niceness: int) -> Callable[[], None]:
    """A closure is sent by value, so the worker runs it before it spends a second on importing the engine."""

    def end_with_owner() -> None:
        if os.name == "nt":
            parent_process().join()  # type: ignore[union-attr]
        else:
            parent = os.getppid()
            with suppress(OSError):
                while os.getppid() == parent:
                    os.kill(owner, 0)  # only asks whether it is there: it may have gone before this began
                    time.sleep(0.5)
        os._exit(1)

    def start() -> None:
        if niceness and hasattr(os, "nice"):
            os.nice(niceness)
        threading.Thread(target=end_with_owner, daemon=True).start()

    return start


def _takes_work(pool: Executor) -> bool:
    """Starts any workers that are missing."""
    try:
        with _interrupts_held():
            pool.submit(int)
    except (RuntimeError, OSError):  # a worker was killed or cannot be started, or the pool was shut down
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
    global _niceness
    _niceness = 10


def local_pool_started() -> bool:
    return _pools.get(os.getpid()) is not None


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
