"""A chain that moves in whole periods, from its remedy and its link to every tab."""

import pytest

from dashboard import address
from dashboard.views.notices import notices
from dashboard.views.registry import TABS
from engine.scenario.differences import difference
from engine.scenario.typed.table import TABLE

LINK = {"preset": "rating-migration", "contract.maturity": "3"}
BY_COLUMNS = {"key": "probabilities", "text": "0.75 0.1 0\n0.25 0.75 0\n0 0.15 1"}


def press(session, visitor, label):
    next(notice for notice in notices(session, None) if label in notice.actions).actions[label]()
    visitor.until(lambda: not session.busy)


@pytest.mark.parametrize("name", ["solution", "chain", "stability", "convergence"])
def test_the_buttons_lead_to_a_chain_that_each_tab_shows(open_tab, visitor, name):
    tab = open_tab(TABS[name], LINK)
    (session := tab.session).edit(TABLE, BY_COLUMNS)
    press(session, visitor, "Transpose the table")
    press(session, visitor, "Move by the table itself")
    assert session.setup.chain.moves.times == {1, 2, 3} and not session.solved.result.warnings
    assert all(job.status != "failed" for job in session._jobs)
    link = address.write(difference(session.scenario, session.preset), name, {})
    assert address.read(address.arguments_of(link), TABS).setup.scenario == session.scenario
