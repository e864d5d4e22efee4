"""The server's end of the header, the tab strip, the address and the messages."""

from base64 import b64decode
from typing import Any

import param
from panel.io import state

from dashboard import address
from dashboard.batching import assign, batched
from dashboard.changes import State, loaded
from dashboard.components.component import Component, drawn_by
from dashboard.gallery import card_equations, heading
from dashboard.jobs.task import explain
from dashboard.session import Session
from engine.api.scenarios import Document, Setup, difference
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

    def __init__(self, session: Session, query: str = "") -> None:
        """`query` is the address that the page was opened at, which stands until a large one is written anew."""
        super().__init__(query=query)
        self._session = session
        self.actions: dict[str, Any] = {"preset": session.load, "open": self._open, "equations": self._write_equations}
        self._writing = session.new_job(quiet=True)
        self._addressing = session.new_job()
        self._changes: tuple[Setup, Document] | None = None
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
        card = heading(self._session.scenario, name := self._session.preset)
        self.preset = {
            "name": name,
            "title": card.title,
            "about": card.about,
            "edited": self.preset.get("edited"),
        }
        self._follow_view()

    def _follow_view(self, *_events: object) -> None:
        session, known = self._session, self._changes
        setup, preset, tab, options = session.setup, session.preset, session.tab, session.options

        def work() -> tuple[Document, str]:
            same = known is not None and known[0] is setup and known[1]["preset"] == preset
            changes = known[1] if known and same else difference(setup.scenario, preset)
            return changes, address.write(changes, tab, options)

        def done(written: tuple[Document, str]) -> None:
            self._changes = setup, written[0]
            assign(self, preset=self.preset | {"edited": len(written[0]) > 1}, query=written[1])

        assign(self, tab=tab)
        self._addressing.prepare(work, done, setup, options)

    def _write_equations(self, _value: object) -> None:
        self._writing.start(lambda _task: card_equations(), lambda written: self.param.update(equations=written))

    def _open(self, file: dict[str, str]) -> None:
        def done(state: State) -> None:
            self._session.adopt(state, afresh=True)
            self._session.tell(f"Opened {file['name']}.", "good")

        self._session.in_turn(lambda: loaded(read_scenario(b64decode(file["base64"]), file["name"])), done, file)

    def _handle_msg(self, data: dict[str, Any]) -> None:
        with batched():
            try:
                self.actions[data["action"]](data["value"])
            except Exception as error:
                self._session.tell(explain(error), "error")
            self._send_msg({"seen": data["count"]})
