"""At maturity 0 the page shows the payoff, and no tab tries to step through time."""

import numpy as np

from dashboard.exports.data import tabulated
from dashboard.views.readout import readout
from dashboard.views.switching import Tabs


def test_the_tabs_stand_aside_and_come_back(visit, visitor):
    session = visit(preset="american-put", at="90")
    tabs = Tabs(session)
    session.edit(("contract", "maturity"), 0)
    visitor.until(lambda: not session.busy)
    assert '"readout-y0">10.0' in readout(session.solved)
    table = tabulated(session.solved)
    assert np.array_equal(table["y"][0], np.maximum(100 - table["x"][:, 0], 0))

    for name in ("grid", "stability", "convergence", "chain", "sparse", "solution"):
        session.open(name)
        assert tabs.slots[name].content is not tabs.open.board and not session.busy
    session.edit(("contract", "maturity"), 1)
    visitor.until(lambda: not session.busy)
    assert tabs.slots["solution"].content is tabs.open.board
    assert session.message[0] == ""
    session.close()
