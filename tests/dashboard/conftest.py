import queue

import pytest

from dashboard import address
from dashboard.session import Session


class Visitor:
    """Stands in for a browser: what jobs post is run when the test asks."""

    gone = False

    def __init__(self):
        self._posted = queue.SimpleQueue()

    def post(self, callback, late=False):
        self._posted.put(callback)

    def until(self, condition):
        while not condition():
            self._posted.get(timeout=60)()


@pytest.fixture
def visitor():
    return Visitor()


@pytest.fixture
def visit(visitor):
    """Opens a session as a link with these keys would, and waits for what it starts."""

    def open_session(**arguments):
        session = Session(visitor, address.read(arguments, ["solution"]))
        visitor.until(lambda: not session.busy)
        return session

    return open_session


@pytest.fixture
def open_tab(visit):
    """Opens a tab of this class with these options, in a session from `link`, and stops its work afterwards."""
    tabs = []

    def enter(kind, link=None, **options):
        tabs.append(tab := kind(visit(**(link or {}))))
        assert tab.set_options(options) == []
        tab.enter()
        return tab

    yield enter
    for tab in tabs:
        tab.session.close()
