"""A process that takes brief solves off a busy server, whose own threads can use only one core between them."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Future
from typing import Any

import engine
from engine.api.scenarios import Document
from engine.api.workers import worker_pool

_IDLE_SECONDS = 60
_LONGEST_SECONDS = 3.0
_WAIT_SECONDS = 0.2  # for the process to be free: a solve here would slow the event loop for everyone


class SecondCore:
    """It starts when solves first overlap, and ends after a minute without work. A lone visitor never needs it."""

    def __init__(self) -> None:
        self._pool: Any = None
        self._warm_up: Future[None] | None = None
        self._last_used = 0.0
        self._in_use = threading.Lock()
        self._here: set[int] = set()  # the threads that are solving in this process

    def run(self, scenario: Document, here: Callable[[], engine.Result]) -> engine.Result:
        """The other process's answer if it is free and quick, and otherwise that of `here`."""
        if self._in_use.acquire(timeout=_WAIT_SECONDS):
            try:
                if self._ready() and (result := self._there(scenario)) is not None:
                    return result
            finally:
                self._in_use.release()
        self._here.add(threading.get_ident())
        try:
            return here()
        finally:
            self._here.discard(threading.get_ident())

    def close(self) -> None:
        if self._pool is not None:
            self._pool.shutdown(wait=False, kill_workers=True)
        self._pool = self._warm_up = None

    def _ready(self) -> bool:
        if time.monotonic() - self._last_used > 0.8 * _IDLE_SECONDS:
            self.close()
        if self._warm_up is None and self._here:
            self._pool, self._last_used = worker_pool(1, _IDLE_SECONDS), time.monotonic()
            self._warm_up = self._pool and self._pool.submit(_warm_up)
        return self._warm_up is not None and self._warm_up.done()

    def _there(self, scenario: Document) -> engine.Result | None:
        self._last_used = time.monotonic()
        try:
            return self._pool.submit(engine.run, scenario).result(_LONGEST_SECONDS)
        except (TimeoutError, BrokenExecutor):  # not so brief after all: here it can report progress and be cancelled
            self.close()
            return None


def _warm_up() -> None:
    engine.run("two-rate-call")
