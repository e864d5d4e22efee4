"""Any number of controls as one Panel object, which is what keeps a long sidebar quick."""

from collections.abc import Callable
from typing import Any

import param

from dashboard.batching import assign, batched
from dashboard.components.component import Component, drawn_by

Field = dict[str, Any]
"""A control: its `key`, `kind`, `label`, `help`, and what its kind needs in assets/scripts/fields.js."""


class Form(Component):
    """Calls `on_edit(key, value)` with what the user chose or typed, and shows whatever `show` was last given.

    The browser sends one edit at a time and waits for it to be `seen`. So a dragged slider never floods the server,
    and an old value coming back never moves a control under the user's hand.
    """

    fields = param.List()
    state = param.Dict({"values": {}, "remarks": {}, "seen": 0})
    inline = param.Boolean(False, doc="In a row, as a toolbar, rather than in a column.")

    _esm = drawn_by("form")

    def __init__(self, on_edit: Callable[[str, Any], None], **params: Any) -> None:
        super().__init__(**params)
        self._on_edit = on_edit
        self._seen = 0

    def show(self, fields: list[Field], values: dict[str, Any], remarks: dict[str, dict[str, Any]]) -> None:
        """`remarks` holds, for a key, any of `idle`, `note`, `latex`, `error`, and `place`: the text around it."""
        seen = self.state["seen"] if self._still_working() else self._seen
        assign(self, fields=fields, state={"values": values, "remarks": remarks, "seen": seen})

    def _still_working(self) -> bool:
        """While it is, the last edit is not `seen`."""
        return False

    def _handle_msg(self, data: dict[str, Any]) -> None:
        self._seen = data["count"]
        with batched():
            try:
                if any(field["key"] == data["key"] for field in self.fields):
                    self._on_edit(data["key"], data["value"])
            finally:
                self.show(self.fields, self.state["values"], self.state["remarks"])
