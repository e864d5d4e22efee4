"""Opens and leaves tabs as the session says, and keeps their options in it."""

from functools import partial
from typing import Any

from dashboard.address import Address, arguments_of, read, size_of, text_of
from dashboard.changes import State
from dashboard.components.layout import Slot
from dashboard.jobs.task import explain
from dashboard.session import Session
from dashboard.views.expired import expired_board, is_expired
from dashboard.views.registry import TABS
from dashboard.views.tab import Tab


class Tabs:
    def __init__(self, session: Session) -> None:
        self._session = session
        self.slots = {name: Slot() for name in TABS}
        self.built: dict[str, Tab] = {}
        self._restoring = self._expired = False
        session.param.watch(self._follow, ["tab", "options"])
        session.param.watch(self._follow_maturity, ["setup", "solved"])
        self._follow()

    @property
    def open(self) -> Tab:
        return self.built[self._session.tab]

    def go(self, query: str) -> None:
        """To the address with this query."""
        self._session.in_turn(lambda: read(arguments_of(query), TABS), self.restore, size_of(query))

    def restore(self, address: Address) -> None:
        """Puts the whole page as the address has it, for the browser's Back and Forward."""
        session, self._restoring = self._session, True
        try:
            for name, tab in self.built.items():
                tab.leave()
                if _as_text(wanted := address.options.get(name, {})) != _as_text(tab.changed_options()):
                    tab.reset_options()
                    tab.set_options(wanted)
            session.adopt(State(address.setup, address.preset))
            session.param.update(tab=address.tab, options=address.options)
        finally:
            self._restoring = False
        self._follow()
        # A tab may start its options afresh on meeting another problem.
        self.open.set_options(address.options.get(address.tab, {}))

    def _follow(self, *_events: object) -> None:
        if self._restoring:
            return
        session, name = self._session, self._session.tab
        for other, tab in self.built.items():
            if other != name:
                tab.leave()
        if name not in self.built:
            try:
                self.built[name] = TABS[name](session)
            except Exception as error:
                session.tell(explain(error), "error")
                return
            if TABS[name].options:
                self.open.param.watch(partial(self._remember, name), list(TABS[name].options))
        tab = self.open
        if (wanted := session.options.get(name, {})) != tab.changed_options():
            for problem in tab.set_options(wanted):
                session.tell(f"Left out of the link: {name}.{problem}", "warning")
        self._expired = is_expired(session, name, tab)
        if self._expired:
            tab.leave()
        else:
            tab.enter()
        self._remember(name)
        # Only now, so that whatever is already known reaches the browser with the layout.
        content = expired_board(session.solved) if self._expired else tab.board
        if self.slots[name].content is not content:
            self.slots[name].content = content

    def _follow_maturity(self, *_events: object) -> None:
        name = self._session.tab
        if name in self.built and (self._expired or is_expired(self._session, name, self.open)):
            self._follow()

    def _remember(self, name: str, *_events: object) -> None:
        options = self._session.options | {name: self.built[name].changed_options()}
        self._session.options = {tab: values for tab, values in options.items() if values}


def _as_text(options: dict[str, Any]) -> dict[str, Any]:
    return {name: value if isinstance(value, list) else text_of(value) for name, value in options.items()}
