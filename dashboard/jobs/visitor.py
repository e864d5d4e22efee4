"""The way back from a worker thread to one open page."""

import asyncio
from collections.abc import Callable, Hashable
from typing import Any, Protocol

from bokeh.document import Document

from dashboard.batching import batched


class Visitor(Hashable, Protocol):
    @property
    def gone(self) -> bool:
        """Whether nobody is left to see an answer."""

    def post(self, callback: Callable[[], None], late: bool = False) -> None:
        """From any thread, has `callback` called where it may change the page: if `late`, only once that is drawn."""


class BrowserVisitor:
    """A page in a browser, connected to the server."""

    def __init__(self, document: Document) -> None:
        self._document = document
        self._context: Any = document.session_context
        self._loop = asyncio.get_running_loop()
        self._arrived = False
        self._waiting: list[Callable[[], None]] = []
        self._late: list[Callable[[], None]] = []
        document.on_event("document_ready", self._arrive)

    def _arrive(self, _event: object) -> None:
        self._arrived = True
        self._loop.call_soon(self._schedule, *self._late)
        self._late = []

    @property
    def gone(self) -> bool:
        # Bokeh keeps a closed page's session for half a minute; its socket tells at once.
        return self._context.destroyed or (self._arrived and self._context.session.connection_count == 0)

    def post(self, callback: Callable[[], None], late: bool = False) -> None:
        if not self._loop.is_closed():
            self._loop.call_soon_threadsafe(self._schedule_late if late else self._schedule, callback)

    def _schedule_late(self, callback: Callable[[], None]) -> None:
        if self._arrived:
            self._schedule(callback)
        else:
            self._late.append(callback)

    def _schedule(self, *callbacks: Callable[[], None]) -> None:
        if not self._context.destroyed:
            self._waiting += callbacks
            self._document.add_next_tick_callback(self._deliver)

    def _deliver(self) -> None:
        # Panel loses changes made after the browser has fetched the document but before it has drawn it.
        loading = not self._arrived and self._context.session.connection_count > 0
        if self._waiting and not loading:
            callbacks, self._waiting = self._waiting, []
            with batched():
                for callback in callbacks:
                    callback()
