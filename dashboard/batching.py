"""Changes to the page, sent as one message."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import panel as pn
import param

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


def assign(target: param.Parameterized, **values: Any) -> None:
    """As `target.param.update`, for plain values. That reads every parameter first, even if none changes."""
    if changed := {name: new for name, new in values.items() if new != getattr(target, name)}:
        with param.parameterized.batch_call_watchers(target):
            for name, new in changed.items():
                setattr(target, name, new)
