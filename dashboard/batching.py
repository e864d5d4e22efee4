"""Changes to the page, sent as one message."""

from collections.abc import Iterator
from contextlib import contextmanager

import panel as pn

from dashboard.internals import send_held


@contextmanager
def batched() -> Iterator[None]:
    """Sends the last value of each property once the block ends."""
    document = pn.state.curdoc
    if getattr(getattr(document, "session_context", None), "session", None) is None or document.callbacks.hold_value:
        yield
        return
    document.hold("combine")
    try:
        yield
    finally:
        try:
            send_held(document)
        finally:
            document.unhold()
