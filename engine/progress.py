"""Progress reports, through which long work can be cancelled."""

from collections.abc import Callable

from engine.errors import Cancelled

Progress = Callable[[float], object]
"""Called with the fraction done. Returning ``False``, or raising, stops the work."""


def report(progress: Progress | None, fraction: float) -> None:
    if progress is None:
        return
    answer = progress(fraction)
    if answer is not None and not answer:
        raise Cancelled


def portion(progress: Progress | None, start: float, end: float) -> Progress | None:
    """The callback for a part of the work that runs from `start` to `end` of the whole."""
    if progress is None:
        return None
    return lambda fraction: progress(start + (end - start) * fraction)
