"""Progress on standard error, and strict JSON on standard output."""

import json
import math
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from engine.progress import Progress

_QUIET_SECONDS = 1.0


@contextmanager
def progress_line(label: str) -> Iterator[Progress]:
    """Silent for quick work. On a terminal one line is rewritten; a log gets a line every few seconds."""
    start, terminal = time.monotonic(), sys.stderr.isatty()
    due, width = start + _QUIET_SECONDS, 0

    def show(fraction: float) -> None:
        nonlocal due, width
        if (now := time.monotonic()) < due:
            return
        due, line = now + (0.2 if terminal else 5.0), f"{label}: {fraction:.0%} after {now - start:.0f} s"
        width = max(width, len(line))
        print(f"{line:<{width}}", end="\r" if terminal else "\n", file=sys.stderr, flush=True)

    try:
        yield show
    finally:
        if terminal and width:
            print("\r" + " " * width, end="\r", file=sys.stderr, flush=True)


def print_json(value: object) -> None:
    """JSON has no NaN or infinity, so those become null."""
    print(json.dumps(_plain(value), allow_nan=False))


def _plain(value: object) -> object:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
