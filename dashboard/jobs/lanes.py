"""Worker threads that visitors take turns on. Quick work never waits behind heavy work."""

import threading
from collections import Counter, deque
from collections.abc import Callable, Hashable

Work = Callable[[], None]


class Lane:
    """Serves visitors in rotation, so that many jobs from one of them do not hold up the others."""

    def __init__(self, name: str, workers: int, each: int) -> None:
        self._name = name
        self._workers = workers
        self._each = each
        self._waiting: dict[Hashable, deque[Work]] = {}
        self._running: Counter[Hashable] = Counter()
        self._changed = threading.Condition()
        self._threads: list[threading.Thread] = []

    def submit(self, visitor: Hashable, work: Work) -> None:
        with self._changed:
            self._waiting.setdefault(visitor, deque()).append(work)
            if len(self._threads) < self._workers:
                self._threads.append(threading.Thread(target=self._serve, name=self._name, daemon=True))
                self._threads[-1].start()
            self._changed.notify_all()

    def withdraw(self, visitor: Hashable, work: Work) -> None:
        """Forgets work that has not started."""
        with self._changed:
            queue = self._waiting.get(visitor)
            if queue and work in queue:
                queue.remove(work)
                if not queue:
                    del self._waiting[visitor]

    def _take(self) -> tuple[Hashable, Work] | None:
        for visitor, queue in self._waiting.items():
            if self._running[visitor] < self._each:
                work = queue.popleft()
                if not queue:
                    del self._waiting[visitor]
                self._running[visitor] += 1
                return visitor, work
        return None

    def _serve(self) -> None:
        while True:
            self._serve_one()  # a call of its own, so that an idle thread holds on to no page

    def _serve_one(self) -> None:
        with self._changed:
            while (turn := self._take()) is None:
                self._changed.wait()
        visitor, work = turn
        try:
            work()
        finally:
            with self._changed:
                self._running -= Counter([visitor])
                if visitor in self._waiting:  # to the back of the queue
                    self._waiting[visitor] = self._waiting.pop(visitor)
                self._changed.notify_all()


QUICK = Lane("quick job", workers=3, each=2)
HEAVY = Lane("heavy job", workers=2, each=1)
