"""Every use of a private name of Bokeh or Panel, each with its reason.

tests/dashboard/test_internals.py fails, naming the one that has gone, when an upgrade takes any of them away.
The three hooks for drawing a component and for its messages are not among them: Panel documents those.
"""

import asyncio
from functools import partial
from typing import Any

from bokeh.document import Document
from bokeh.document.events import DocumentPatchedEvent
from panel import config
from panel.custom import JSComponent
from panel.io.server import RootHandler

from engine.api.text import well_formed


def send_held(document: Document) -> None:
    """Sends the changes that a document holds as one message.

    Bokeh's own `unhold` would send a message for each, which costs a busy server more than the solve. Panel's sends
    one, but if the socket is busy it can leave that message in a queue until the next change.
    """
    session, held = document.session_context.session, document.callbacks._held_events
    patches = [event for event in held if isinstance(event, DocumentPatchedEvent)]
    held[:] = [event for event in held if not isinstance(event, DocumentPatchedEvent)]
    for connection in session._subscribed_connections if patches else ():
        sending = connection._socket.send_message(connection.protocol.create("PATCH-DOC", patches))
        if session._pending_writes is None:  # Panel runs some handlers outside the document's lock
            asyncio.get_running_loop().create_task(sending)
        else:
            session._pending_writes.append(sending)


def keep_queries_at_the_root() -> None:
    """Panel sends `/?preset=…` on to `/dashboard` without its query, and gives an app no say in the routes."""

    def redirect(handler: Any, url: str) -> None:
        query = handler.request.query if "?" not in url else ""
        super(RootHandler, handler).redirect(f"{url}?{query}" if query else url)

    RootHandler.redirect = redirect


class LeanComponent(JSComponent):
    """A custom component without the work that Panel does for features which the page's do not use."""

    @property
    def _linked_properties(self) -> tuple[str, ...]:
        return ()  # the browser answers with messages, and never by setting a property

    @classmethod
    def _patch_datamodel_ref(cls, props: Any, ref: str) -> None:
        # Panel would search every figure inside the component at each change, for children that tag themselves.
        if (tag := f"__ref:{ref}") not in props.tags:
            props.tags.append(tag)

    def _update_model(self, events: Any, msg: dict[str, Any], root: Any, model: Any, doc: Any, comm: Any) -> None:
        # Plain data needs none of Panel's searching for models, nor its guard against echoes from the browser.
        if any(name in JSComponent.param or name in model.children for name in (*msg, *events)):
            super()._update_model(events, msg, root, model, doc, comm)
        else:
            model.data.update(**msg)

    def _process_param_change(self, params: dict[str, Any]) -> dict[str, Any]:
        # Components adopt the page's style sheet. Panel's own would each cost a link element and a restyle.
        properties = super()._process_param_change(params)
        properties.pop("stylesheets", None)
        return properties

    def _server_event(self, doc: Document, event: Any) -> None:
        # The one place that all of the browser's messages pass. Half a surrogate pair could not be sent back.
        if hasattr(event, "data"):
            event.data = well_formed(event.data)
        if config.nthreads is None:
            super()._server_event(doc, event)
        else:  # with --num-threads Panel would handle them out of order, and off the event loop that owns the page
            doc.add_next_tick_callback(partial(self._process_bokeh_event, doc, event))
