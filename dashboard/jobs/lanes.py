"""Worker threads that visitors take turns on. Quick work never waits behind heavy work."""

import threading
import time
from collections import Counter, deque
from collections.abc import Callable, Hashable

Work = Callable[[], None]


class Lane:
    """Serves visitors in rotation, so that many jobs from one of them do not hold up the others.

    At most `workers` jobs run, and `each` for one visitor. Forecasts can be wrong, so up to `spare` jobs that have
    run for longer than `patience` seconds do not count against `workers`.
    """

    def __init__(self, name: str, workers: int, each: int, spare: int = 0, patience: float = 1.0) -> None:
        self._name = name
        self._workers = workers
        self._each = each
        self._spare = spare
        self._patience = patience
        self._started: dict[int, float] = {}  # by thread
        self._waiting: dict[Hashable, deque[Work]] = {}
        self._running: Counter[Hashable] = Counter()
        self._changed = threading.Condition()
        self._threads: list[threading.Thread] = []

    def submit(self, visitor: Hashable, work: Work) -> None:
        with self._changed:
            self._waiting.setdefault(visitor, deque()).append(work)
            if len(self._threads) < self._workers + self._spare:
                self._threads.append(threading.Thread(target=self._serve, name=self._name, daemon=True))
                self._threads[-1].start()
            self._changed.notify()

    def withdraw(self, visitor: Hashable, work: Work) -> None:
        """Forgets work that has not started."""
        with self._changed:
            queue = self._waiting.get(visitor)
            if queue and work in queue:
                queue.remove(work)
                if not queue:
                    del self._waiting[visitor]

    def _take(self) -> tuple[Hashable, Work] | None:
        now = time.monotonic()
        if sum(now - start < self._patience for start in self._started.values()) >= self._workers:
            return None
        for visitor, queue in self._waiting.items():
            if self._running[visitor] < self._each:
                work = queue.popleft()
                if not queue:
                    del self._waiting[visitor]
                self._running[visitor] += 1
                self._started[threading.get_ident()] = now
                return visitor, work
        return None

    def _serve(self) -> None:
        while True:
            self._serve_one()  # a call of its own, so that an idle thread holds on to no page

    def _serve_one(self) -> None:
        with self._changed:
            while (turn := self._take()) is None:
                self._changed.wait(self._patience / 4 if self._waiting else None)
            if self._waiting:
                self._changed.notify()
        visitor, work = turn
        try:
            work()
        finally:
            with self._changed:
                self._running -= Counter([visitor])
                del self._started[threading.get_ident()]
                if visitor in self._waiting:  # to the back of the queue
                    self._waiting[visitor] = self._waiting.pop(visitor)


QUICK = Lane("quick job", workers=3, each=2, spare=5, patience=2.0)
HEAVY = Lane("heavy job", workers=2, each=1)
