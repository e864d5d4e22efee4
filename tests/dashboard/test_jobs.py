import threading

import pytest

import engine
from dashboard.jobs.cache import Cache
from dashboard.jobs.job import Job
from dashboard.jobs.lanes import Lane
from dashboard.jobs.second_core import SecondCore
from engine.errors import ScenarioError
from engine.scenario import resolve


class Endless:
    """Work that goes on until it is cancelled."""

    def __init__(self):
        self.started, self.stopped = threading.Event(), threading.Event()

    def __call__(self, task):
        self.started.set()
        try:
            while not self.stopped.wait(0.002):
                task.progress(0.5)
        finally:
            self.stopped.set()


def test_partial_results_arrive_in_order_before_the_answer(visitor):
    job, seen = Job(visitor), []
    job.start(lambda task: [task.emit(n) for n in range(3)] and "answer", done=seen.append, partial=seen.append)
    visitor.until(lambda: job.status == "idle")
    assert seen == [0, 1, 2, "answer"]


def test_an_older_answer_never_replaces_a_newer_one(visitor):
    job, seen, started, release = Job(visitor), [], threading.Event(), threading.Event()
    job.start(lambda task: started.set() or (release.wait() and "old"), done=seen.append)
    assert started.wait(30)
    job.start(lambda task: "new", done=seen.append)
    visitor.until(lambda: seen)
    release.set()
    visitor._posted.get(timeout=30)()
    assert seen == ["new"]


def test_a_patient_job_shows_brief_work_and_then_skips_to_the_newest(visitor):
    job, seen = Job(visitor, patient=True), []
    for value in range(5):
        job.start(lambda task, value=value: value, done=seen.append, seconds=0.01)
    visitor.until(lambda: job.status == "idle")
    assert seen == [0, 4]


def test_long_work_waits_for_run_and_cancel_stops_it(visitor):
    job, work = Job(visitor), Endless()
    job.start(work, seconds=60)
    assert job.status == "waiting"
    job.run()
    visitor.until(lambda: job.fraction == 0.5)
    assert job.status == "running"
    job.cancel()
    assert work.stopped.wait(30)
    assert job.status == "cancelled"


def test_work_that_far_outlasts_its_forecast_waits_for_run_after_all(visitor, monkeypatch):
    monkeypatch.setattr("dashboard.jobs.job._UNASKED_SECONDS", 0.0)
    job = Job(visitor)
    job.start(Endless(), seconds=0.1)
    visitor.until(lambda: not job.busy)
    assert job.status == "waiting"


def test_work_ends_when_its_page_closes(visitor):
    work = Endless()
    Job(visitor).start(work, seconds=60, ask=False)
    assert work.started.wait(30)
    visitor.gone = True
    assert work.stopped.wait(30)


def test_a_failure_is_a_message_and_the_job_stays_usable(visitor):
    def refuse(task):
        raise ScenarioError("model.sigma", "is wrong")

    job, seen = Job(visitor), []
    job.start(refuse)
    visitor.until(lambda: not job.busy)
    assert (job.status, job.error) == ("failed", "model.sigma: is wrong")
    job.start(lambda task: 1, done=lambda answer: 1 / 0)
    visitor.until(lambda: not job.busy)
    assert "ZeroDivisionError" in job.error
    job.start(lambda task: 1, done=seen.append)
    visitor.until(lambda: not job.busy)
    assert (job.status, job.error, seen) == ("idle", "", [1])


def test_visitors_take_turns():
    lane, order, release, finished = Lane("test", workers=1, each=1), [], threading.Event(), threading.Event()
    lane.submit("greedy", release.wait)
    for visitor in ("greedy", "greedy", "greedy", "second", "third", "second"):
        lane.submit(visitor, lambda visitor=visitor: order.append(visitor))
    lane.submit("greedy", finished.set)
    release.set()
    assert finished.wait(30)
    assert order == ["second", "third", "greedy", "second", "greedy", "greedy"]


def test_work_that_outlasts_its_forecast_does_not_block_the_lane():
    lane, release, finished = (
        Lane("test", workers=1, each=1, spare=1, patience=0.02),
        threading.Event(),
        threading.Event(),
    )
    lane.submit("slow", release.wait)
    lane.submit("quick", finished.set)
    assert finished.wait(30)
    release.set()


def test_overlapping_solves_move_to_a_second_process_and_give_the_same_answer():
    core, scenario = SecondCore(), resolve("two-rate-call")
    expected = engine.run(scenario)
    try:
        assert core.run(scenario, lambda: core.run(scenario, lambda: expected)) is expected
        core._warm_up.result(60)
        result = core.run(scenario, here=None)
        assert (result.y, result.warnings) == (pytest.approx(expected.y, abs=1e-12), expected.warnings)
        assert result.solution.z(0.5, 90) == pytest.approx(expected.solution.z(0.5, 90))
        with pytest.raises(ScenarioError, match="at"):
            core.run(scenario | {"at": [900]}, here=None)
    finally:
        core.close()


def test_the_cache_is_bounded_in_bytes_and_keeps_what_is_used():
    cache = Cache(capacity=100)
    cache.put("a", 1, 40)
    cache.put("b", 2, 40)
    cache.get("a")
    cache.put("c", 3, 40)
    cache.put("too large", 4, 101)
    assert [cache.get(key) for key in ("a", "b", "c", "too large")] == [1, None, 3, None]
    assert cache.nbytes == 80


def test_a_closed_session_stops_its_jobs_without_touching_the_page(visit):
    session, work, events = visit(), Endless(), []
    job = session.new_job()
    job.start(work)
    assert work.started.wait(30)
    job.param.watch(events.append, "status")
    session.close()
    assert work.stopped.wait(30)
    assert not events
