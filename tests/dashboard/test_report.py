import re
import threading

import pytest

from dashboard.exports import report
from dashboard.exports.exporter import Exporter
from dashboard.views.switching import Tabs


def test_the_html_file_is_written_off_the_event_loop_from_the_page_as_it_was(visit, visitor, monkeypatch):
    session, files, threads = visit(preset="two-rate-call"), {}, []
    tabs = Tabs(session)
    visitor.until(lambda: not session.busy)
    price, template = f"{session.solved.result.y:.5f}"[:-1], report.template
    monkeypatch.setattr(report, "template", lambda name: threads.append(threading.current_thread()) or template(name))
    Exporter(session, tabs, files.__setitem__)("html")
    session.edit(("model", "sigma"), 0.4)
    visitor.until(lambda: files and not session.busy)
    assert price.encode() in files["two-rate-call-solution.html"]
    assert threads and threading.current_thread() not in threads


@pytest.mark.parametrize("tab", ["solution", "compare"])
def test_the_html_file_names_no_control_that_it_lacks(tab, visit, visitor):
    session, files = visit(preset="call-spread"), {}
    tabs = Tabs(session)
    session.open(tab, **({"count": 2} if tab == "compare" else {}))
    visitor.until(lambda: not session.busy)
    Exporter(session, tabs, files.__setitem__)("html")
    visitor.until(lambda: files)
    content = files.popitem()[1].decode().rpartition('querySelector(".report")')[2]
    assert "Scenario" in content and not re.search("Press|Pin a run", content)
    assert ("Y is the price" in content) == (tab == "solution")
