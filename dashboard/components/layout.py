"""Cards, on a board twelve columns wide."""

from collections.abc import Iterator
from typing import Any

import param
from panel.custom import Child, Children

from dashboard.components.component import Component, drawn_by


class Card(Component):
    """A titled box around Panel objects or Bokeh figures. All of its text is plain text."""

    body = Children()
    title = param.String()
    note = param.String(doc="A line under the contents.")
    legend = param.List(doc="Entries made by `dashboard.plots.colours.key`.")
    scale = param.Dict({}, doc="A colour bar, as made by `dashboard.plots.colours.ColourScale.bar`.")
    message = param.String(doc="Shown in place of the contents, when there is nothing to draw.")
    stale = param.Boolean(False, doc="Fades it, if it lasts.")
    span = param.Integer(6, bounds=(1, 12), doc="Width, in the board's columns.")
    tall = param.Number(1.0, doc="Height, in standard plot heights. With 0 the card is as tall as its contents.")

    _esm = drawn_by("card")

    def __init__(self, *body: Any, **params: Any) -> None:
        super().__init__(body=list(body), **params)


class Board(Component):
    """Cards take their span, and anything else a whole row. Set `visible` on an item to hide it."""

    items = Children()
    stale = param.Boolean(False, doc="Fades the cards, and those of the boards inside, if it lasts.")

    _esm = drawn_by("board")

    def __init__(self, *items: Any, **params: Any) -> None:
        super().__init__(items=list(items), **params)

    @property
    def contents(self) -> list[Any]:
        return list(self.items)

    def leaves(self, hidden_too: bool = False) -> Iterator[Any]:
        """The contents, with each board among them replaced by its own."""
        for item in self.contents:
            if not isinstance(item, Board):
                yield item
            elif item.visible or hidden_too:
                yield from item.leaves(hidden_too)


class LateBoard(Board):
    """Starts hidden, and is sent empty until it is first shown, so that the first picture does not wait for it."""

    def __init__(self, *items: Any) -> None:
        super().__init__(visible=False)
        self._waiting = list(items)
        self.param.watch(self._fill, "visible")

    @property
    def contents(self) -> list[Any]:
        return self._waiting

    def _fill(self, _event: object) -> None:
        if not self.items:
            self.param.update(items=self._waiting)


class OneRow(Board):
    """A board whose plots stand side by side, and so can take the height of a large screen."""

    def __init__(self, *items: Any) -> None:
        super().__init__(*items, css_classes=["one-row"])


class Slot(Component):
    """A place in the page's template that is filled later."""

    content = Child()

    _esm = drawn_by("slot")
