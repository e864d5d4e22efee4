import os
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


@pytest.fixture
def new_lab(browser, server):
    """Makes visitors. The test fails on a console error, a request to another host or a traceback on the server."""
    labs = []
    logged = len(server.log.read_text())

    def visit(width=1280, height=720, **options):
        context = browser.new_context(viewport={"width": width, "height": height}, **options)
        labs.append(driving.Lab(context, server.url))
        return labs[-1]

    yield visit
    faults = [fault for lab in labs for fault in lab.faults]
    for lab in labs:
        lab.page.context.close()
    assert not faults
    log = server.log.read_text()[logged:]
    assert "Traceback" not in log, log


@pytest.fixture
def lab(new_lab):
    return new_lab()
