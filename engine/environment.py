"""The program that the engine runs in: its environment variables, its interpreter, its forks and its warnings."""

import os
import re
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from typing import Any

SCHEDULER_VARIABLE = "BSDE_LAB_SCHEDULER"
"""By which `bsde-lab serve` speaks to the dashboard."""


def interpreter() -> str | None:
    """The Python to start another process with. In an embedded or frozen one, `sys.executable` is the host, or None."""
    path = sys.executable or ""
    usable = "python" in os.path.basename(path).lower() and os.path.isfile(path) and not getattr(sys, "frozen", False)
    return path if usable else None


def fork_safe_lock(in_child: Callable[[], object] = bool) -> AbstractContextManager[Any]:
    """A lock that a fork waits for, since the thread that held it would not be there to release it."""
    lock = threading.RLock()
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(before=lock.acquire, after_in_parent=lock.release, after_in_child=lock.release)
        os.register_at_fork(after_in_child=in_child)
    return lock


@contextmanager
def ignoring_warning(start: str) -> Iterator[None]:
    """Hides the warnings that start with these words.

    `catch_warnings` puts back the whole list of filters as it found it, with whatever another thread then had in it.
    This adds one filter, and takes that one out.
    """
    filters: Any = warnings.filters
    own = ("ignore", re.compile(re.escape(start)), Warning, None, 0)
    filters.insert(0, own)
    try:
        yield
    finally:
        with suppress(ValueError):  # the host has reset its filters
            filters.remove(own)
