"""The server's end of the header, the tab strip, the address and the messages."""

from base64 import b64decode
from typing import Any

import param
from panel.io import state

from dashboard import address
from dashboard.batching import assign, batched
from dashboard.components.component import Component, drawn_by
from dashboard.gallery import card_equations
from dashboard.jobs.task import explain
from dashboard.session import Session
from engine.api.scenarios import PRESETS, difference
from engine.api.text import MAX_BYTES, read_scenario


class Shell(Component):
    preset = param.Dict({})
    equations = param.Dict({}, doc="Those of the gallery's cards, once it has been opened.")
    tab = param.String()
    query = param.String()
    busy = param.Boolean(False)
    greetings = param.List(doc="Messages from before the page was connected.")
    longest_query = param.Integer(address.LONGEST_QUERY)
    largest_file = param.Integer(MAX_BYTES)

    _esm = drawn_by("shell")

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.actions: dict[str, Any] = {"preset": session.load, "open": self._open, "equations": self._write_equations}
        self._writing = session.new_job(quiet=True)
        self._changes: dict[str, Any] = {}
        session.param.watch(self._follow_scenario, ["preset", "setup"])
        session.param.watch(self._follow_view, ["tab", "options"])
        session.param.watch(lambda event: assign(self, busy=event.new), "busy")
        session.param.watch(lambda event: self._tell(*event.new), "message")
        self.busy = session.busy
        self._follow_scenario()

    def download(self, name: str, content: bytes) -> None:
        self._send_msg({"name": name, "content": content})

    def reload(self) -> None:
        self._send_msg({"reload": True})

    def _tell(self, text: str, kind: str) -> None:
        if state.loaded:
            self._send_msg({"text": text, "kind": kind})
        else:
            self.greetings = [*self.greetings, {"text": text, "kind": kind}]

    def _follow_scenario(self, *_events: object) -> None:
        name = self._session.preset
        self._changes = difference(self._session.scenario, name)
        card = PRESETS[name]
        self.preset = {"name": name, "title": card.title, "about": card.description, "edited": len(self._changes) > 1}
        self._follow_view()

    def _follow_view(self, *_events: object) -> None:
        session = self._session
        assign(self, tab=session.tab, query=address.write(self._changes, session.tab, session.options))

    def _write_equations(self, _value: object) -> None:
        self._writing.start(lambda _task: card_equations(), lambda written: self.param.update(equations=written))

    def _open(self, file: dict[str, str]) -> None:
        self._session.load(read_scenario(b64decode(file["base64"]), file["name"]))
        self._session.tell(f"Opened {file['name']}.", "good")

    def _handle_msg(self, data: dict[str, Any]) -> None:
        with batched():
            try:
                self.actions[data["action"]](data["value"])
            except Exception as error:
                self._session.tell(explain(error), "error")
            self._send_msg({"seen": data["count"]})
