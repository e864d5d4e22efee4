import threading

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
