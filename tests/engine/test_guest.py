"""The engine inside someone else's program: its pools, forks, threads, warnings and BLAS."""

import os
import subprocess
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from pathlib import Path
from traceback import walk_stack
from types import SimpleNamespace

import numpy as np
import psutil
import pytest

import engine
from engine.environment import ignoring_warning
from engine.solvers import blas, executors
from engine.solvers.chain import ode

ROOT = Path(__file__).parents[2]
needs_fork = pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")

# Any sparse grid is then worth a pool, as a large one is, on any machine.
PREAMBLE = """
import multiprocessing, os, sys, threading, time
from concurrent.futures import ProcessPoolExecutor
import engine
from engine.solvers import executors
from engine.solvers.sparse import combining
combining._WORTH_STARTING_WORKERS = combining._WORTH_USING_WORKERS = 0
executors.cores = lambda: 2
SPARSE = {"preset": "sabr-call", "method": {"type": "sparse", "level": 4}}
"""


@pytest.fixture
def host(tmp_path):
    """Starts a script, and afterwards ends whatever is left of it."""
    started = []

    def start(text):
        (script := tmp_path / "host.py").write_text(PREAMBLE + text)
        pipes = dict.fromkeys(("stdout", "stderr"), subprocess.PIPE)
        environment = os.environ | {"PYTHONPATH": str(ROOT), "PYTHONWARNINGS": "ignore::DeprecationWarning"}
        started.append(psutil.Popen([sys.executable, script], env=environment, text=True, **pipes))
        return started[-1]

    yield start
    for process in started:
        with suppress(psutil.NoSuchProcess):
            for each in (*process.children(recursive=True), process):
                each.kill()


@needs_fork
def test_a_forked_worker_neither_uses_its_parents_pool_nor_starts_one(host):
    output, errors = host("""
executors.local_pool()
with ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as pool:
    print(round(pool.submit(engine.run, SPARSE).result().y, 4), pool.submit(executors.local_pool).result())
""").communicate(timeout=120)
    assert (output.split(), errors) == (["9.1679", "None"], "")


@needs_fork
@pytest.mark.long
def test_run_works_in_process_pools_and_forks_after_it_has_started_its_own(host):
    output, errors = host("""
if __name__ == "__main__":
    y = engine.run(SPARSE).y
    print(executors.local_pool_started())
    for method in ("fork", "spawn"):
        with ProcessPoolExecutor(1, multiprocessing.get_context(method)) as pool:
            print(pool.submit(engine.run, SPARSE).result().y == y, flush=True)
    if not os.fork():
        sys.exit(print(not executors.local_pool_started() and engine.run(SPARSE).y == y))
    os.wait()
    print(engine.run(SPARSE).y == y)
""").communicate(timeout=120)
    assert (output.split(), errors) == (["True"] * 5, "")


@needs_fork
def test_a_fork_during_another_threads_solve_inherits_no_lock_and_no_limit(host):
    output, errors = host("""
from threadpoolctl import threadpool_info
from engine.kernels import library
from engine.solvers import blas
before, inside, done = threadpool_info(), threading.Event(), threading.Event()
def solving():
    with blas.single_threaded():
        with library._lock, blas._lock:
            inside.set()
            time.sleep(0.2)
        done.wait()
threading.Thread(target=solving).start()
inside.wait()
if not os.fork():
    print(round(engine.run("american-put").y, 2), threadpool_info() == before, flush=True)
    os._exit(0)
os.wait()
done.set()
""").communicate(timeout=120)
    assert (output.split(), errors) == (["6.09", "True"], "")


def test_busy_workers_end_with_a_parent_that_is_killed(host):
    parent = host("""
def busy():
    print(os.getpid(), flush=True)
    while True:
        pass
executors.worker_pool(1, 300).submit(busy).result()
""")
    worker = psutil.Process(int(parent.stdout.readline()))
    parent.kill()
    try:
        parent.communicate(timeout=60)  # the pipes close only when every process that it started has ended
    except subprocess.TimeoutExpired:
        worker.kill()
        raise


def _no_semaphores(*arguments, **options):
    raise OSError(38, "Function not implemented")


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("sys.executable", None),
        ("sys.executable", ""),
        ("sys.executable", __file__),
        ("sys.frozen", True),
        ("loky.ProcessPoolExecutor", _no_semaphores),
    ],
)
def test_where_no_worker_can_start_the_solve_stays_here(monkeypatch, name, value):
    sparse = {"preset": "sabr-call", "method": {"type": "sparse", "level": 4}}
    expected = engine.run(sparse).y
    monkeypatch.setattr(executors, "_pools", {})
    monkeypatch.setattr("engine.solvers.sparse.combining._WORTH_STARTING_WORKERS", 0)
    monkeypatch.setattr(name, value, raising=False)
    assert engine.run(sparse).y == expected
    assert not executors.local_pool_started()


@pytest.mark.skipif(hasattr(ode._LSODA_TURN, "acquire"), reason="this SciPy's LSODA takes turns")
def test_overlapping_chain_solves_leave_the_warning_filters_as_the_host_set_them():
    rates, terminal = np.array([[-1.0, 1], [2, -2]]), np.array([1.0, 0])
    entered, leave = [threading.Event() for _ in range(2)], [threading.Event() for _ in range(2)]

    def solve(turn):
        def driver(t, y):
            if turn is not None and any("lsoda" in frame.f_code.co_filename for frame, _ in walk_stack(None)):
                entered[turn].set()
                leave[turn].wait(60)
            return -(y**2)

        return engine.solve_chain(rates, terminal, driver, 1, tolerance=1e-4).y()

    solve(None)  # SciPy's imports add filters of their own
    before = list(warnings.filters)
    with ThreadPoolExecutor(2) as threads:
        solves = []
        for turn in range(2):
            solves.append(threads.submit(solve, turn))
            assert entered[turn].wait(60)
        warnings.filterwarnings("error", "the host's own")
        for turn in range(2):
            leave[turn].set()
            solves[turn].result()
    assert warnings.filters[0][0] == "error" and warnings.filters[1:] == before


def test_an_ignored_warning_is_hidden_only_meanwhile_and_alone():
    with warnings.catch_warnings(record=True) as seen:
        warnings.simplefilter("always")
        with ignoring_warning("lsoda"):
            warnings.warn("lsoda: hidden", stacklevel=1)
            warnings.warn("another", stacklevel=1)
        warnings.warn("lsoda: shown", stacklevel=1)
    assert [str(each.message) for each in seen] == ["another", "lsoda: shown"]


def test_nothing_swaps_the_whole_list_of_warning_filters():
    sources = [path for package in ("engine", "dashboard") for path in (ROOT / package).rglob("*.py")]
    assert [path for path in sources if "catch_warnings(" in path.read_text(encoding="utf-8")] == []


class Blas:
    threading_layer = "openmp"

    def __init__(self, state):
        self.state = state

    @property
    def num_threads(self):
        return getattr(self.state, "limit", 4)

    def set_num_threads(self, limit):
        self.state.limit = limit


@pytest.mark.parametrize(
    ("state", "limits"),
    [(threading.local, [[1, 4], [1, 1], [4, 1], [4, 4]]), (SimpleNamespace, [[1, 1], [1, 1], [1, 1], [4, 4]])],
    ids=["a limit for each thread", "one for the process"],
)
def test_overlapping_solves_hold_blas_to_one_thread_and_then_restore_it(monkeypatch, state, limits):
    library = Blas(state())
    monkeypatch.setattr(blas, "_libraries", lambda: [library])
    with ThreadPoolExecutor(1) as first, ThreadPoolExecutor(1) as second:
        stacks, seen = {first: ExitStack(), second: ExitStack()}, []
        for action in (lambda stack: stack.enter_context(blas.single_threaded()), ExitStack.close):
            for thread, stack in stacks.items():
                thread.submit(action, stack).result()
                seen.append([each.submit(lambda: library.num_threads).result() for each in stacks])
    assert seen == limits
