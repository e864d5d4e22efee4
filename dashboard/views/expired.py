"""What stands in for a tab at maturity 0, when there is no time to step through or to draw."""

import numpy as np

from dashboard.components.layout import Board
from dashboard.components.plot import LinePlot
from dashboard.components.text import Text, live
from dashboard.plots.colours import GREEN
from dashboard.plots.curves import Curve
from dashboard.session import Session
from dashboard.solving import Solved
from dashboard.views.tab import Tab
from engine.api.scenarios import Setup

_OF_OTHER_PROBLEMS = ("paper", "learn", "compare")
_HINT = "At maturity 0 nothing is left to solve: Y is the terminal value, exactly. "
_HINT += live("Raise the maturity to use this tab.")


def is_expired(session: Session, name: str, tab: Tab) -> bool:
    solved = session.solved if tab.follows == "solved" else None
    return name not in _OF_OTHER_PROBLEMS and (_at_zero(session.setup) or bool(solved and _at_zero(solved.setup)))


def expired_board(solved: Solved | None) -> Board:
    hint = Text(f'<p class="hint">{_HINT}</p>')
    if solved is None or not _at_zero(solved.setup) or solved.setup.is_chain or solved.result.solution is None:
        return Board(hint)
    setup, solution = solved.setup, solved.result.solution
    points = np.tile(setup.at, (401, 1))
    low, high = solution.window[0]
    points[:, 0] = np.linspace(low, high, len(points))
    plot = LinePlot("Y at maturity", setup.labels[0], "Y", span=12)
    start = Curve("Y₀", setup.at[:1], [solved.result.y], GREEN, "points")
    plot.show([Curve("Y", points[:, 0], solution.y(0.0, points)), start])
    return Board(hint, plot)


def _at_zero(setup: Setup) -> bool:
    return bool(setup.scenario["contract"]["maturity"] == 0)
