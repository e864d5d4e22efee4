import threading
import uuid

from dashboard.jobs.job import Job
from dashboard.jobs.recomputing import Computation, Queue, quick
from dashboard.tabs.paper.tab import PaperTab
from engine.paper import TABLES


def computation(seconds, compute=lambda _progress: 1.0):
    return Computation(uuid.uuid4().hex, seconds, compute)


def test_only_a_few_quick_runs_start_unasked():
    assert [one.seconds for one in quick(map(computation, [0.9, 5, 0.1, 0.9, 0.9, 0.9]))] == [0.1, 0.9, 0.9, 0.9]


def test_a_run_that_joins_the_queue_does_not_restart_the_one_in_hand(visitor):
    job, gate, starts = Job(visitor), threading.Event(), []
    queue = Queue(job, lambda: None)
    first, second = computation(0.1, lambda _: starts.append(1) or gate.wait(60)), computation(0.1)
    queue.add([first])
    queue.add([second, first])
    assert (queue.state(first), queue.state(second)) == ("running", "queued")
    gate.set()
    visitor.until(lambda: not job.busy)
    assert (starts, first.answer, second.answer) == ([1], True, 1.0)


def test_cancel_stops_the_run_in_hand_and_those_behind_it(visitor):
    job, started, stopped = Job(visitor), threading.Event(), threading.Event()

    def endless(progress):
        try:
            while True:
                started.set()
                progress(0.5)
        finally:
            stopped.set()

    queue, runs = Queue(job, lambda: None), [computation(0.1, endless), computation(0.2)]
    queue.add(runs)
    assert started.wait(60)
    job.cancel()
    assert stopped.wait(60)
    assert [(run.answer, queue.state(run)) for run in runs] == [(None, "")] * 2


def test_every_table_shows_all_its_published_figures(visit):
    tab = PaperTab(visit())
    tab.enter()
    for name, table in TABLES.items():
        tab.table = name
        assert all(f">{figure.printed}<" in tab._table.html for cell in table.cells for figure in cell.figures)
    tab.session.close()
    assert tab.session.message == ("", "info")
