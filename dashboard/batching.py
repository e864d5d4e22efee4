"""Changes to the page, sent as one message."""

import asyncio
from collections.abc import Iterator
from contextlib import contextmanager

import panel as pn
from bokeh.document import Document
from bokeh.document.events import DocumentPatchedEvent


@contextmanager
def batched() -> Iterator[None]:
    """Sends the last value of each property once the block ends.

    Bokeh's own hold would send a message for each, which costs a busy server more than the solve. Panel's sends
    one, but if the socket is busy it can leave that message in a queue until the next change.
    """
    document = pn.state.curdoc
    if getattr(getattr(document, "session_context", None), "session", None) is None or document.callbacks.hold_value:
        yield
        return
    document.hold("combine")
    try:
        yield
    finally:
        try:
            _send_held(document)
        finally:
            document.unhold()


def _send_held(document: Document) -> None:
    session, held = document.session_context.session, document.callbacks._held_events
    patches = [event for event in held if isinstance(event, DocumentPatchedEvent)]
    held[:] = [event for event in held if not isinstance(event, DocumentPatchedEvent)]
    for connection in session._subscribed_connections if patches else ():
        sending = connection._socket.send_message(connection.protocol.create("PATCH-DOC", patches))
        if session._pending_writes is None:  # Panel runs some handlers outside the document's lock
            asyncio.get_running_loop().create_task(sending)
        else:
            session._pending_writes.append(sending)
