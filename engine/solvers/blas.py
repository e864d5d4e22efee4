"""Sets the process up for a solve, and above all keeps BLAS to one thread.

The products here are small, so BLAS threads only spin, and they fight the processes that solve a sparse grid.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache

import numpy as np
import scipy.linalg  # noqa: F401 - its BLAS has to be loaded before the controller looks for it
from threadpoolctl import LibController, OpenBLASController, ThreadpoolController

from engine.environment import fork_safe_lock
from engine.kernels.sharing import solving

_lowered: dict[LibController, int] = {}
"""The former limits of the libraries that have one for the whole process."""


@cache
def _libraries() -> list[LibController]:
    return ThreadpoolController().select(user_api="blas").lib_controllers


@cache
def _keep_freed_memory() -> None:
    """glibc hands freed arrays back to the system, to be faulted in afresh, until it has seen a larger one freed."""
    np.empty(4_000_000)


def _set(limits: dict[LibController, int]) -> None:
    for library, limit in limits.items():
        library.set_num_threads(limit)
    OpenBLASController.clear_controlling_thread()  # or threadpoolctl would heed no other thread


@cache
def _limits_each_thread(library: LibController) -> bool:
    """As MKL does, and OpenMP on most systems. Asked of a library that is about to be lowered to one thread."""
    if getattr(library, "threading_layer", None) == "pthreads":
        return False
    other = threading.Thread(target=_set, args=({library: 1},))
    with suppress(RuntimeError):  # no thread starts once the interpreter is shutting down
        other.start()
        other.join()
    return library.num_threads != 1


def _forget(threads: set[int]) -> None:
    """A limit for the whole process is lifted when the last of several solves ends."""
    solving.difference_update(threads)
    if _lowered and not solving:
        _set(_lowered)
        _lowered.clear()


_lock = fork_safe_lock(in_child=lambda: _forget(solving - {threading.get_ident()}))


@contextmanager
def single_threaded() -> Iterator[None]:
    if (thread := threading.get_ident()) in solving:
        yield
        return
    _keep_freed_memory()
    own: dict[LibController, int] = {}
    try:
        with _lock:
            solving.add(thread)
            for library in _libraries():
                if library not in _lowered and (limit := library.num_threads or 1) > 1:
                    (own if _limits_each_thread(library) else _lowered)[library] = limit
                    _set({library: 1})
        yield
    finally:
        with _lock:
            _set(own)
            _forget({thread})
