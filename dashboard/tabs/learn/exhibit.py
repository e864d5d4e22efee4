"""Another tab's plots, live, beside a lesson's text."""

from collections.abc import Callable, Mapping
from typing import Any

import param
from panel.custom import Children

from dashboard.batching import assign
from dashboard.components.component import Component, drawn_by
from dashboard.components.form import Form
from dashboard.components.job_bar import JobBar
from dashboard.components.layout import Card
from dashboard.controls.options import Controls
from dashboard.lessons.lesson import Scene
from dashboard.session import Session
from dashboard.views.tab import Tab
from engine.api.text import ScenarioError, as_name, shown, suggestion

_NOT_SHOWN = ("learn", "paper", "compare")
_LOOKS = ("kind", "log", "play", "colours")


class Holder(Component):
    """A column that is filled later, and that can hide a card whatever the card's own tab says."""

    items = Children()
    holds = param.String(doc="Words for the style sheet.")
    stale = param.Boolean(False, doc="As a board's.")

    _esm = drawn_by("holder")

    def fill(self, item: Any) -> None:
        if item is not None and item not in self.items:
            self.items = [item]


def _plain(title: str) -> str:
    return as_name(title, "plot").replace("’", "'")


class Source:
    """A private copy of a tab. Its plots are known by the titles that they are built with."""

    def __init__(self, tab: Tab) -> None:
        self.tab = tab
        everything = list(tab.board.leaves(hidden_too=True))
        self.titles = {card: card.title for card in everything if isinstance(card, Card) and card.title}
        self.cards: list[Card] = []
        self._forms = [item for item in everything if isinstance(item, Form)]
        self._toolbars: dict[tuple[str, ...], Controls] = {}
        self._toolbar = Holder(visible=False)
        # A figure that is taken off the page and put back keeps its old ranges, so each stays once it has been shown.
        self._places = {item: Holder(visible=False) for item in everything if isinstance(item, JobBar)}
        self._places |= {card: Holder(visible=False) for card in self.titles}
        self.board = Holder(items=[self._toolbar, *self._places.values()])
        tab.board.param.watch(lambda event: assign(self.board, stale=event.new), "stale")
        for item in self._places:
            item.param.watch(self._arrange, ["message", "visible"] if isinstance(item, Card) else ["state"])

    def show(self, scene: Scene) -> None:
        self.cards = [card for title in scene.plots for card in self._named(title)]
        for card in self.cards:
            card.tall = card.tall and 1
        self._toolbar.fill(self._controls(scene.controls))
        self._toolbar.visible = bool(scene.controls)
        self.board.holds = "stage" + " pair" * (len(scene.plots) > 1) + " with-controls" * bool(scene.controls)
        self._arrange()

    def _arrange(self, *_events: object) -> None:
        """Work for plots that are not on show is none of the student's business, so its bar stays hidden."""
        cards, present = [card for card in self.cards if card.visible], list(self.tab.board.leaves())
        unfinished = any(card.message for card in cards)
        for item, place in self._places.items():
            if isinstance(item, Card):
                wanted = item in cards
            else:
                own = item is self.tab.bar
                wanted = item in present and item.state["status"] != "idle" and (unfinished or own)
            place.fill(item if wanted else None)
            place.visible = wanted

    def _named(self, title: str) -> list[Card]:
        """Several if the tab draws it differently for different problems, showing one at a time."""
        named = [card for card, own in self.titles.items() if _plain(own) == _plain(title)]
        if not named:
            known = dict.fromkeys(self.titles.values())
            raise ScenarioError("plot", f"{shown(title)} is not known; {suggestion(title, known)}")
        present = list(self.tab.board.leaves())
        if not (found := [card for card in named if card in present]):
            raise ScenarioError("plot", f"{shown(title)} belongs to another view of that tab; set options.view")
        return found

    def _controls(self, names: tuple[str, ...]) -> Controls | None:
        offered = [field["key"] for form in self._forms for field in form.fields]
        if unknown := [name for name in names if name not in self.tab.options]:
            known = [name for name in self.tab.options if name in offered]
            raise ScenarioError("controls", f"{shown(unknown[0])} is not known; {suggestion(unknown[0], known)}")
        if names and names not in self._toolbars:
            fields = [field for form in self._forms for field in form.fields if field["key"] in names]
            looks = {field["key"]: {key: field[key] for key in _LOOKS if key in field} for field in fields[::-1]}
            self._toolbars[names] = Controls(self.tab, names, True, **looks)
        return self._toolbars.get(names)


class Exhibit:
    """`on_change` is called when one of the options of the tab on show changes."""

    def __init__(self, session: Session, tabs: Mapping[str, type[Tab]], on_change: Callable[[], None]) -> None:
        self._session, self._on_change = session, on_change
        self._kinds = {name: kind for name, kind in tabs.items() if name not in _NOT_SHOWN}
        self._slots = {name: Holder(visible=False) for name in self._kinds}
        self.sources: dict[str, Source] = {}
        self.tab: Tab | None = None
        self.board = Holder(items=list(self._slots.values()), holds="exhibit")

    def source(self, name: str) -> Source:
        if name not in self._kinds:
            raise ScenarioError("tab", f"{shown(name)} is not known; {suggestion(name, self._kinds)}")
        if name not in self.sources:
            self.sources[name] = source = Source(self._kinds[name](self._session))
            source.tab.param.watch(lambda *_events: self._on_change(), list(source.tab.options))
        return self.sources[name]

    def show(self, scene: Scene, changes: dict[str, Any]) -> None:
        """`changes` are the student's own, laid over the scene's options."""
        source = self.source(scene.tab)
        self.leave()
        self.tab = tab = source.tab
        tab.reset_options()
        if problems := tab.set_options(scene.options):
            raise ScenarioError("options", problems[0])
        tab.set_options(changes)
        tab.enter()
        tab.set_options(scene.options | changes)  # a tab may start its options afresh on meeting a new problem
        source.show(scene)
        self._slots[scene.tab].fill(source.board)
        self._reveal(scene.tab)

    def leave(self) -> None:
        if self.tab is not None:
            self.tab.leave()

    def clear(self) -> None:
        self.leave()
        self.tab = None
        self._reveal("")

    def _reveal(self, name: str) -> None:
        for own, slot in self._slots.items():
            slot.visible = own == name
