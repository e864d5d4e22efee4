import signal
import subprocess
import sys
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import replace
from multiprocessing import get_context

import numpy as np
import pytest
from threadpoolctl import threadpool_info

import engine
from engine.solvers.blas import single_threaded
from engine.solvers.executors import cluster, local_pool
from engine.solvers.parallel import completed

SABR = {"preset": "sabr-call", "method": {"type": "sparse", "level": 7}}
AXES = [engine.tavella_randall(0, 1, 3, 16, 0.5), np.linspace(-1, 1, 33), np.linspace(2, 3, 33)]


def multilinear(x):
    return (1 + x[:, 0]) * (2 - x[:, 1]) * x[:, 2] + x[:, 1]


STILL = engine.BSDE(lambda x: 0.0, lambda x: np.zeros((3, 1)), lambda t, x, y, z: 1.0, multilinear, 1)


@pytest.mark.parametrize("min_levels", [None, [2, 1, 2]])
def test_multilinear_functions_come_back_exactly(min_levels):
    points = np.random.default_rng(0).uniform([0, -1, 2], [3, 1, 3], (50, 3))
    solution = engine.solve_sparse(STILL, AXES, 6, min_levels=min_levels, steps=4, phi_tolerance=1e-13)
    for t in solution.times:
        assert solution.y(t, points) == pytest.approx(multilinear(points) + 1 - t, abs=1e-11)


def test_raising_the_level_reuses_components():
    higher = {"preset": "sabr-call", "method": {"type": "sparse", "level": 8}}
    result = engine.run(higher, reuse=engine.run(SABR))
    assert [part.reused for part in result.solution.components] == [
        sum(part.levels) == 7 for part in result.solution.components
    ]
    assert result.y == engine.run(higher).y


def test_components_of_another_problem_are_never_reused():
    changed = engine.run({**SABR, "model": {"nu": 0.5}}, reuse=engine.run(SABR))
    assert not any(part.reused for part in changed.solution.components)
    with pytest.raises(engine.ScenarioError, match=r"^reuse:"):
        engine.solve_sparse(STILL, AXES, 5, steps=2, reuse=engine.solve_sparse(STILL, AXES, 4, steps=1))


def test_largest_first_and_the_same_answer_from_any_executor():
    sizes = []
    with ThreadPoolExecutor(1) as one, ThreadPoolExecutor(5) as five:
        first = engine.run(SABR, executor=one)
        engine.run(SABR, on_component=lambda part: sizes.append(part.solution.points))
        assert first.y == engine.run(SABR, executor=five).y == engine.run(SABR, executor=local_pool()).y
    assert sizes == sorted(sizes, reverse=True) and len(sizes) == 11


def test_the_standard_process_pool_takes_closures():
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        solution = engine.solve_sparse(replace(STILL, terminal=lambda x: x[:, 2]), AXES, 4, steps=1, executor=pool)
    assert solution.y(0, [1, 0, 2.3]) == pytest.approx(3.3)


def test_functions_that_cannot_leave_the_process_are_solved_in_it(monkeypatch):
    for threshold in ("_WORTH_STARTING_WORKERS", "_WORTH_USING_WORKERS"):
        monkeypatch.setattr(f"engine.solvers.sparse.combining.{threshold}", 0)
    lock = threading.Lock()
    bsde = replace(STILL, terminal=lambda x: x[:, 2] + lock.locked())
    assert engine.solve_sparse(bsde, AXES, 4, steps=1).y(0, [1, 0, 2.3]) == pytest.approx(3.3)


def test_blas_has_one_thread_in_a_solve_on_any_thread_and_is_restored_after():
    def threads():
        return {library["num_threads"] for library in threadpool_info() if library["user_api"] == "blas"}

    before, during = threads(), single_threaded()(threads)
    with ThreadPoolExecutor(1) as other_thread:
        assert during() == other_thread.submit(during).result() == during() == {1}
    assert threads() == before


@pytest.mark.skipif(not hasattr(signal, "pthread_sigmask"), reason="needs POSIX signals")
def test_workers_leave_ctrl_c_to_the_caller():
    def holds_interrupts():
        return signal.SIGINT in signal.pthread_sigmask(signal.SIG_BLOCK, [])

    assert local_pool().submit(holds_interrupts).result() and not holds_interrupts()


def test_every_thread_shares_one_pool():
    with ThreadPoolExecutor(1) as other_thread:
        assert other_thread.submit(local_pool).result() is local_pool()


def test_cancelling_stops_running_tasks_and_starts_no_more():
    started, stopped, running, returned = [], [], threading.Event(), threading.Event()

    def endless(keep_going):
        started.append(1)
        running.set()
        returned.wait()  # a worker that is slow to look must still find the request to stop
        while keep_going(0.0):
            threading.Event().wait(0.01)
        stopped.append(1)

    def poll():
        if running.is_set():
            raise engine.Cancelled

    with ThreadPoolExecutor(2) as executor:
        with pytest.raises(engine.Cancelled):
            list(completed([endless] * 20, executor, poll))
        returned.set()
    assert 1 <= len(started) == len(stopped) <= 4


def test_a_script_needs_no_main_guard(tmp_path):
    script = tmp_path / "unguarded.py"
    script.write_text("import engine\nprint('top')\nprint(round(engine.run('basket-call').y, 4))\n")
    output = subprocess.run([sys.executable, script], capture_output=True, text=True, timeout=120, check=True)
    assert output.stdout.split() == ["top", "7.5001"] and not output.stderr


def test_a_dask_cluster_gives_the_same_answer_when_a_worker_is_killed():
    distributed = pytest.importorskip("distributed")
    psutil = pytest.importorskip("psutil")
    scenario = {"preset": "basket-call", "method": {"level": 7}}
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(**options) as local:
        victims = [next(iter(local.workers.values())).pid]

        def kill_one(_):
            if victims:
                psutil.Process(victims.pop()).kill()

        executor = cluster(local.scheduler_address)
        result = engine.run(scenario, executor=executor, on_component=kill_one)
        executor.connect().close()
    assert not victims and result.y == engine.run(scenario).y
