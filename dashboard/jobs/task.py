"""What running work sees of its job: somewhere to report to, and whether to go on."""

import logging
import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from engine.api.text import Cancelled, ScenarioError

_SECONDS_BETWEEN_REPORTS = 0.25


class Overrun(Cancelled):
    """Work that nobody asked for has used up its allowance. The argument is a new forecast of its seconds."""


@dataclass(eq=False)
class Task:
    """Handed to the work, on its thread. Both methods raise `Cancelled` once the answer is no longer wanted."""

    wanted: Callable[[], bool]
    on_progress: Callable[[float], None]
    on_partial: Callable[[Any], None]
    allowance: float = math.inf
    """Seconds of this thread's processor time."""

    def __post_init__(self) -> None:
        self._next_report = time.monotonic() + _SECONDS_BETWEEN_REPORTS
        self._start = time.thread_time()

    def progress(self, fraction: float) -> None:
        """Fits the engine's `progress` argument."""
        self.check()
        if (now := time.monotonic()) >= self._next_report:
            self._next_report = now + _SECONDS_BETWEEN_REPORTS
            if (used := time.thread_time() - self._start) > self.allowance:
                raise Overrun(used / max(fraction, 0.01))
            self.on_progress(min(max(float(fraction), 0.001), 1.0))

    def emit(self, partial: Any) -> None:
        """Sends a partial result to the page."""
        self.check()
        self.on_partial(partial)

    def check(self) -> None:
        if not self.wanted():
            raise Cancelled


def explain(error: Exception) -> str:
    """A failure as a message for the page. Anything but bad input is also logged, with its traceback."""
    if isinstance(error, ScenarioError):
        return str(error)
    logging.getLogger("dashboard").error("A job failed", exc_info=error)
    if isinstance(error, MemoryError):
        return "The server ran out of memory. Try a smaller grid."
    return f"This could not be computed ({type(error).__name__}: {str(error)[:200]})."
