"""Awkward problems leave every view of the Stability, Convergence and Chain tabs with a picture or a reason."""

import pytest

from dashboard.components.layout import Card
from dashboard.views.registry import TABS

COARSE = {"axes": [{"n0": 10}]}
KNOCK_IN = {"barrier": {"kind": "up-in", "level": 120}}
EXPLODING = {"type": "custom", "drift": ["0"], "diffusion": [["1"]], "driver": "y^2", "terminal": "5"}


@pytest.mark.parametrize(
    ("scenario", "reasons"),
    [
        (
            {"preset": "black-scholes-call", "contract": KNOCK_IN, "method": COARSE},
            {"Monte Carlo against the grid": "barriers", "Values and times": "barriers"},
        ),
        (
            {"model": EXPLODING, "contract": {"maturity": 1}, "at": [0], "method": {"type": "lsmc"}},
            dict.fromkeys(
                [
                    "Error against steps",
                    "Error against nodes",
                    "Error against run time",
                    "The error by its source",
                    "The account",
                    "Monte Carlo against the grid",
                    "Y along the paths",
                ],
                "unstable",
            ),
        ),
    ],
)
def test_every_view_draws_or_says_why_not(visit, visitor, scenario, reasons):
    session, messages = visit(), {}
    session.load(scenario, ask=True)
    for name in ("stability", "convergence", "chain"):
        tab = TABS[name](session)
        if name == "convergence":
            tab.param.update(integrators=["etdrk2"], paths=400, repeats=2)
        tab.enter()
        for key in [key for key in tab.views if key not in ("experiment", "dimension", "chain")]:
            tab.view = key
            visitor.until(lambda: not session.busy)
            cards = [item for item in tab.views[key].board.items if isinstance(item, Card) and item.visible]
            messages |= {card.title: card.message for card in cards if card.message}
    assert session.message[0] == ""
    assert messages.keys() == reasons.keys()
    assert all(words in messages[title] for title, words in reasons.items()), messages
