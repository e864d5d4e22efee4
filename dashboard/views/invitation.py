"""A card that stands in for a view which the sidebar's problem does not suit, and offers presets that do."""

from collections.abc import Sequence
from html import escape

from dashboard.components.clickable import Sheet, button
from dashboard.components.layout import Card
from dashboard.session import Session
from engine.api.scenarios import PRESETS


class Invitation(Card):
    def __init__(self, session: Session, presets: Sequence[str]) -> None:
        sheet = Sheet(session.load)
        super().__init__(sheet, span=12, tall=0, visible=False)
        self.sheet = sheet
        self._buttons = "".join(button(PRESETS[name].title, name, "primary" * (name == presets[0])) for name in presets)

    def show(self, reason: str) -> None:
        """With no reason, the card is hidden."""
        self.visible = bool(reason)
        if reason:
            self.sheet.html = f'<div class="invitation"><p>{escape(reason)}</p>{self._buttons}</div>'
