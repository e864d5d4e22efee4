"""What running work sees of its job: somewhere to report to, and whether to go on."""

import logging
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from engine.errors import Cancelled, ScenarioError

_SECONDS_BETWEEN_REPORTS = 0.25


@dataclass(eq=False)
class Task:
    """Handed to the work, on its thread. Both methods raise `Cancelled` once the answer is no longer wanted."""

    wanted: Callable[[], bool]
    on_progress: Callable[[float], None]
    on_partial: Callable[[Any], None]
    _next_report: float = 0.0

    def __post_init__(self) -> None:
        self._next_report = time.monotonic() + _SECONDS_BETWEEN_REPORTS

    def progress(self, fraction: float) -> None:
        """Fits the engine's `progress` argument."""
        self.check()
        if (now := time.monotonic()) >= self._next_report:
            self._next_report = now + _SECONDS_BETWEEN_REPORTS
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
