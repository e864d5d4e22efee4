"""Lends idle cores to one large solve. While several run, each keeps to its own."""

import os
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from multiprocessing import parent_process

_LEAST = 40_000  # nodes for each thread, below which waking one costs more than it saves
_MOST_THREADS = 4  # these loops wait for memory, which more would not speed up
_PROCESSORS = os.cpu_count() or 1

solving: set[int] = set()
"""The threads that are in a solve."""


@cache
def _helpers(process: int) -> tuple[ThreadPoolExecutor, int]:
    """Threads do not survive a fork, so each process has its own. A worker process has none: its siblings are busy."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else _PROCESSORS
    alone = parent_process() is None and os.environ.get("OMP_NUM_THREADS") != "1"
    return ThreadPoolExecutor(_MOST_THREADS - 1, "bsde-lab-kernels"), min(cores, _MOST_THREADS) - 1 if alone else 0


def _machine_is_busy() -> bool:
    """A helper that loses its core half way through a part holds the solve up."""
    return hasattr(os, "getloadavg") and os.getloadavg()[0] > _PROCESSORS + 1


def in_parts(work: Callable[[int, int], object], count: int, nodes: int) -> None:
    """Calls `work(first, last)` on ranges that cover `count` items. The result must not depend on the cuts."""
    if nodes < 2 * _LEAST or solving - {threading.get_ident()} or _machine_is_busy():
        work(0, count)
        return
    pool, helpers = _helpers(os.getpid())
    helpers = min(helpers, nodes // _LEAST - 1)
    parts = 3 * helpers + 1
    waiting = iter(range(parts))

    def take() -> None:
        for part in waiting:
            work(count * part // parts, count * (part + 1) // parts)

    lent = [pool.submit(take) for _ in range(helpers)]
    take()
    for future in lent:
        if not future.cancel():  # a helper that found no core is not waited for
            future.result()
