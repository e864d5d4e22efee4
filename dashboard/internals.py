"""Every use of a private name of Bokeh, Panel or Param, each with its reason.

tests/dashboard/test_internals.py fails, naming the one that has gone, when an upgrade takes any of them away.
The three hooks for drawing a component and for its messages are not among them: Panel documents those.
"""

import asyncio
from copy import copy
from functools import partial
from itertools import product
from typing import Any

from bokeh.core.serialization import Serializer
from bokeh.document import Document
from bokeh.document.events import DocumentPatchedEvent, ModelChangedEvent
from bokeh.model import Model
from bokeh.models import ColumnDataSource
from bokeh.protocol.messages.patch_doc import patch_doc
from panel import config, state
from panel.custom import JSComponent
from panel.io.server import RootHandler
from panel.io.state import set_curdoc
from param import Parameterized

from engine.api.text import well_formed


def send_held(document: Document) -> None:
    """Sends the changes that a document holds as one message.

    Bokeh's own `unhold` would send a message for each, which costs a busy server more than the solve. Panel's sends
    one, but if the socket is busy it can leave that message in a queue until the next change.
    """
    session, held = document.session_context.session, document.callbacks._held_events
    patches = [event for event in held if isinstance(event, DocumentPatchedEvent)]
    held[:] = [event for event in held if not isinstance(event, DocumentPatchedEvent)]
    if not (patches and session.connection_count):
        return
    # BokehJS takes in data over several ticks, and fails if a change of layout has it paint before the last.
    patches.sort(key=lambda event: isinstance(getattr(event, "model", None), ColumnDataSource))
    serializer = _PatchSerializer(document)
    message = patch_doc(patch_doc.create_header(), {}, {"events": serializer.encode(patches)})
    message.add_buffers(*serializer.buffers)
    document.models.flush_synced(lambda model: not serializer.has_ref(model))
    for connection in session._subscribed_connections:
        sending = connection._socket.send_message(message)
        if session._pending_writes is None:  # Panel runs some handlers outside the document's lock
            asyncio.get_running_loop().create_task(sending)
        else:
            session._pending_writes.append(sending)


class _PatchSerializer(Serializer):
    """Looks up whether the browser has a model on meeting it. Bokeh would list all that it has, for each message."""

    def __init__(self, document: Document) -> None:
        super().__init__()
        self.models = document.models

    def get_ref(self, obj: Any) -> Any:
        known = isinstance(obj, Model) and obj.id in self.models and obj not in self.models._new_models
        return obj.ref if known else super().get_ref(obj)


def twin_of(like: Parameterized, **values: Any) -> Any:
    """A shallow copy with some parameters set, unchecked. `copy` would share them with `like`."""
    twin, parameters = object.__new__(type(like)), copy(like._param__private)
    parameters.values = parameters.values | values
    vars(twin).update(vars(like), _param__private=parameters)
    return twin


def keep_queries_at_the_root() -> None:
    """Panel sends `/?preset=…` on to `/dashboard` without its query, and gives an app no say in the routes."""

    def redirect(handler: Any, url: str) -> None:
        query = handler.request.query if "?" not in url else ""
        super(RootHandler, handler).redirect(f"{url}?{query}" if query else url)

    RootHandler.redirect = redirect


def _own_data(changes: dict[str, Any], model: Any) -> bool:
    """Whether they are all to a component's own data, rather than to its children or its layout."""
    return not any(name in JSComponent.param or name in model.children for name in changes)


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

    def _param_change(self, *events: Any) -> None:
        # While changes are being batched, plain data needs no design applied to it, and no lock or message of its own.
        document, models = state.curdoc, [model for model, _parent in self._models.values()]
        changes = {event.name: event.new for event in events}
        held = document is not None and document.callbacks.hold_value
        if held and all(model.document is document and _own_data(changes, model) for model in models):
            for data, (name, new) in product((model.data for model in models), changes.items()):
                data._property_values[name] = new  # Bokeh would search the old value and the new one for models
                document.callbacks.trigger_on_change(ModelChangedEvent(document, data, name, new))
        else:
            super()._param_change(*events)

    def _update_model(self, events: Any, msg: dict[str, Any], root: Any, model: Any, doc: Any, comm: Any) -> None:
        # Plain data needs none of Panel's searching for models, nor its guard against echoes from the browser.
        if _own_data(msg | events, model):
            model.data.update(**msg)
        else:
            super()._update_model(events, msg, root, model, doc, comm)

    def _process_param_change(self, params: dict[str, Any]) -> dict[str, Any]:
        # Components adopt the page's style sheet. Panel's own would each cost a link element and a restyle.
        properties = super()._process_param_change(params)
        properties.pop("stylesheets", None)
        return properties

    def _process_bokeh_event(self, doc: Document, event: Any) -> None:
        # Panel would also keep count of the events in hand, for a busy indicator that the page does not have.
        with set_curdoc(doc):
            self._process_event(event)

    def _server_event(self, doc: Document, event: Any) -> None:
        # The one place that all of the browser's messages pass. Half a surrogate pair could not be sent back.
        if hasattr(event, "data"):
            event.data = well_formed(event.data)
        if config.nthreads is None:
            super()._server_event(doc, event)
        else:  # with --num-threads Panel would handle them out of order, and off the event loop that owns the page
            doc.add_next_tick_callback(partial(self._process_bokeh_event, doc, event))
