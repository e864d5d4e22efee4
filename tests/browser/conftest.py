import os
from contextlib import contextmanager
from pathlib import Path

import pytest

from tests.browser import driving


def pytest_collection_modifyitems(items):
    for item in items:
        if Path(__file__).parent in item.path.parents:
            item.add_marker(pytest.mark.browser)


@pytest.fixture(scope="session")
def browser():
    if driving.chromium_path() is None:
        reason = "the browser tests need Chromium, and there is no `chromium` on PATH"
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)
    with driving.chromium() as browser:
        yield browser


@pytest.fixture(scope="session")
def server(browser):
    with driving.server() as server:
        yield server


def visit(browser, server):
    context = browser.new_context(
        viewport={"width": 1280, "height": 720},
        permissions=["clipboard-read", "clipboard-write"],
        reduced_motion="reduce",
    )
    return driving.Lab(context, server.url).without_surfaces()


@contextmanager
def faultless(server, lab):
    """Fails on a console error, a request to another host or a traceback on the server."""
    logged = len(server.log.read_text())
    yield
    assert lab.faults == []
    log = server.log.read_text()[logged:]
    assert "Traceback" not in log, log


@pytest.fixture
def lab(browser, server):
    """A visitor who has opened nothing yet."""
    lab = visit(browser, server)
    with faultless(server, lab):
        yield lab
        lab.page.context.close()


@pytest.fixture(scope="module")
def shared_page(browser, server):
    lab = visit(browser, server)
    yield lab
    lab.page.context.close()


@pytest.fixture
def lab_at(shared_page, server):
    """Takes the page that a file's tests share to an address. Opening a page costs more than most tests do."""

    def go(query=""):
        return shared_page.go(query) if shared_page.page.url.startswith(server.url) else shared_page.open(query)

    shared_page.faults.clear()
    with faultless(server, shared_page):
        yield go
