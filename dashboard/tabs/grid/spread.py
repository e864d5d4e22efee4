"""The Grid tab's own control for g. It edits the scenario, as the sidebar's does."""

from typing import Any

from dashboard.components.form import Field, Form
from dashboard.session import Session
from engine.api.studies import gathered, hand_set, spread_of
from engine.api.text import ScenarioError, as_number

_HELP = "How far the nodes spread from their centre: smaller packs them tighter. On a uniform axis, it gathers them."
_BY_HAND: Field = {
    "key": "by_hand",
    "kind": "button",
    "label": "Set the grid by hand",
    "help": "Leaves the automatic method for a grid whose spread g you can move.",
}


class SpreadControl(Form):
    def __init__(self, session: Session) -> None:
        super().__init__(self._edit, inline=True)
        self._session, self._axis = session, 0

    def follow(self, axis: int, length: float) -> None:
        """Offers the spread of this axis of a hand-set grid."""
        self._axis, spread = axis, spread_of(self._session.setup, axis)
        low, high = (float(f"{length * share:.1g}") for share in (5e-4, 1))
        field = {
            "key": "g",
            "kind": "number",
            "label": "Spread g",
            "help": _HELP,
            "log": True,
            "low": low,
            "high": high,
        }
        self.show([field | {"placeholder": "uniform"}], {"g": spread}, {})

    def offer_by_hand(self) -> None:
        self.show([_BY_HAND], {}, {})

    def _edit(self, key: str, typed: Any) -> None:
        session = self._session
        try:
            if key == "by_hand":
                session.replace(lambda: hand_set(session.scenario).scenario)
            elif (spread := as_number(typed, "g")) > 0:
                session.replace(lambda: gathered(session.setup, spread, self._axis).scenario)
            else:
                raise ScenarioError("g", f"must be above 0, not {spread:g}")
        except ScenarioError as error:
            self.show(self.fields, self.state["values"], {key: {"error": error.problem}})
