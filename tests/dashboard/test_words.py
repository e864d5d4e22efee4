"""A problem that has no market is not spoken of as if it had."""

import json
import re

from dashboard.components.form import Form
from dashboard.components.layout import Board, Card
from dashboard.components.text import Text
from dashboard.controls.sidebar import Sidebar
from dashboard.views.readout import readout
from dashboard.views.registry import TABS

MARKET_WORDS = re.compile(r"[^\"]*\b(?:price|hedge|payoff)[^\"]*", re.IGNORECASE)


def texts(item):
    if not item.visible:
        return []
    if isinstance(item, Board):
        return [texts(part) for part in item.items]
    if isinstance(item, Card):
        return [item.title, item.note, item.message, item.legend, [texts(part) for part in item.body]]
    if isinstance(item, Form):
        return [item.fields, item.state["remarks"]]
    return item.html if isinstance(item, Text) else []


def test_a_control_problem_has_no_price_hedge_or_payoff(visit):
    session = visit(preset="optimal-control")
    shown = [readout(session.solved), texts(Sidebar(session))]
    for name, kind in TABS.items():
        if name not in ("paper", "learn"):  # which are about other problems
            (tab := kind(session)).enter()
            shown.append(texts(tab.board))
            tab.leave()
    session.edit(("method", "type"), "grid")
    shown.append(texts(Sidebar(session)))
    session.close()
    assert set(MARKET_WORDS.findall(json.dumps(shown, ensure_ascii=False))) == set()
