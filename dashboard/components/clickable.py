"""Components whose buttons report to the server."""

from collections.abc import Callable
from html import escape
from typing import Any

import param

from dashboard.batching import batched
from dashboard.components.component import Component, drawn_by


class Clickable(Component):
    """Calls `on_click` with the `data-action` of the button that was pressed."""

    seen = param.Integer(0, doc="How many presses have been answered.")

    def __init__(self, on_click: Callable[[str], None], **params: Any) -> None:
        super().__init__(**params)
        self._on_click = on_click

    def _handle_msg(self, data: dict[str, Any]) -> None:
        with batched():
            try:
                self._on_click(str(data["action"]))
            finally:
                self.seen = data["count"]


class Sheet(Clickable):
    """Trusted HTML, as in `Text`, with buttons made by `button`."""

    html = param.String()

    _esm = drawn_by("sheet")


def button(content: str, action: str, style: str = "", **attributes: object) -> str:
    """`content` is HTML. An attribute such as `aria_pressed` is written with a hyphen, and left out if None."""
    written = "".join(
        f' {name.replace("_", "-")}="{escape(str(value).lower() if isinstance(value, bool) else str(value))}"'
        for name, value in attributes.items()
        if value is not None
    )
    return f'<button class="{style}" data-action="{escape(action)}"{written}>{content}</button>'
