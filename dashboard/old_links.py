"""Links and lessons made when a chain of one's own was a view of the Chain tab, and not yet a model."""

import re
from typing import Any

from engine.api.chains import read_transitions
from engine.api.scenarios import Document, resolve
from engine.api.text import ScenarioError, as_number

_CARD = "rating-migration"  # holds the defaults of that view
OPTIONS = ("matrix", "payments", "start", "rate", "stress", "maturity")
PLOTS = {
    "Your chain": "The graph",
    "Y in each state": "Y in each state",
    "Y₀ and two checks": "In each state, at t = 0",
    "Y along sample paths": "Y along the paths",
}
"""The titles of that view's plots, and of those that have taken their place."""


def own_chain(options: dict[str, Any]) -> Document | None:
    """Takes that view's keys out of the Chain tab's options, and gives their scenario if the view was open."""
    given = {name: options.pop(name) for name in OPTIONS if name in options}
    if str(options.get("view")).strip().lower() != "own":
        return None
    del options["view"]
    rates = given.get("matrix", resolve(_CARD)["model"]["rates"])
    states, start = read_transitions(rates).states, as_number(given.get("start", 2), "chain.start")
    model = {"rates": rates, "start": states[int(start)] if start in range(len(states)) else states[0]}
    if "payments" in given:
        model["terminal"] = _payments(given["payments"], len(states))
    parameters = {name: given[key] for name, key in (("r", "rate"), ("k", "stress")) if key in given}
    contract = {"maturity": given["maturity"]} if "maturity" in given else {}
    return {"preset": _CARD, "model": model | {"parameters": parameters}, "contract": contract}


def _payments(given: Any, count: int) -> list[float]:
    """Numbers between spaces or semicolons; or between commas, if that gives one for each state."""
    text = " ".join(map(str, given)) if isinstance(given, list) else str(given)
    cells = re.split(r"[,;]?\s+|;", text.strip(" \t[]();,"))
    if len(cells) != count and text.count(",") == count - 1:
        cells = text.strip(" \t[]()").split(",")
    if len(cells) != count:
        raise ScenarioError("chain.payments", f"must be {count} numbers, one for each state, not {len(cells)}")
    return [as_number(cell, "chain.payments") for cell in cells]
