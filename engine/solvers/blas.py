"""Sets the process up for a solve, and above all keeps BLAS to one thread.

The products here are small, so BLAS threads only spin, and they fight the processes that solve a sparse grid.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import numpy as np
import scipy.linalg  # noqa: F401 - its BLAS has to be loaded before the controller looks for it
from threadpoolctl import OpenBLASController, ThreadpoolController

from engine.kernels.sharing import solving

_lock = threading.Lock()
_running = 0
_limit: Any = None


@cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController()


@cache
def _keep_freed_memory() -> None:
    """glibc hands freed arrays back to the system, to be faulted in afresh, until it has seen a larger one freed."""
    np.empty(4_000_000)


def _let_go() -> None:
    """Recent versions of threadpoolctl heed only the thread that last set a limit, until it lets go."""
    if hasattr(OpenBLASController, "clear_controlling_thread"):
        OpenBLASController.clear_controlling_thread()


@contextmanager
def single_threaded() -> Iterator[None]:
    """The limit is for the whole process, so it is lifted when the last of several solves ends."""
    global _running, _limit
    if (thread := threading.get_ident()) in solving:
        yield
        return
    _keep_freed_memory()
    with _lock:
        if _running == 0:
            _limit = _controller().limit(limits=1, user_api="blas")
            _let_go()
        _running += 1
    solving.add(thread)
    try:
        yield
    finally:
        solving.discard(thread)
        with _lock:
            _running -= 1
            if _running == 0:
                _limit.restore_original_limits()
                _let_go()
