import os
import subprocess
import sys
import sysconfig
import time

import pytest
from loky import ProcessPoolExecutor

import engine
from engine.solvers.executors import cluster
from engine.solvers.parallel import completed

distributed = pytest.importorskip("distributed")

SPARSE = {"preset": "sabr-call", "method": {"type": "sparse", "level": 4}}


def local_cluster(workers, processes=False, **options):
    return distributed.LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        processes=processes,
        protocol="tcp://",
        host="127.0.0.1",
        dashboard_address=None,
        silence_logs=60,
        **options,
    )


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr("engine.solvers.dask_cluster.PATIENCE_SECONDS", 1.0)


def test_a_dead_scheduler_fails_only_the_solves_that_use_it(impatient, monkeypatch):
    from dashboard import solving
    from engine.scenario import build

    with local_cluster(0) as local:
        address = local.scheduler_address
    monkeypatch.setenv("BSDE_LAB_SCHEDULER", address)
    grid = {"preset": "two-rate-call", "method": {"steps": 11}}
    assert solving.solve(build(grid)).result.y == pytest.approx(26.33, abs=0.01)
    with pytest.raises(engine.ScenarioError, match="no Dask scheduler answers"):
        engine.run(SPARSE, executor=cluster(address))


def test_a_scheduler_without_workers_says_so(impatient):
    with local_cluster(0) as local, distributed.Client(local) as client:
        for executor in (client.get_executor(), cluster(local.scheduler_address)):
            with pytest.raises(engine.ScenarioError, match="has no workers"):
                engine.run(SPARSE, executor=executor)
        executor.connect().close()


def test_a_scheduler_that_dies_during_a_solve_says_so(impatient):
    local = local_cluster(0)
    with pytest.raises(engine.ScenarioError, match="stopped answering"):
        list(completed([int], cluster(local.scheduler_address), local.close))


def test_cancel_stops_a_task_that_is_running_on_a_worker(tmp_path):
    started, stopped = tmp_path / "started", tmp_path / "stopped"

    def endless(keep_going):
        started.touch()
        for _ in range(3000):
            if not keep_going(0.0):
                return stopped.touch()
            time.sleep(0.01)

    def poll():
        if started.exists():
            raise engine.Cancelled

    with local_cluster(1) as local, distributed.Client(local) as client:
        with pytest.raises(engine.Cancelled):
            list(completed([endless] * 5, client.get_executor(), poll))
        assert client.submit(stopped.exists).result(20)  # the only thread is free again


def test_a_task_that_kills_its_dask_workers_is_explained():
    with (
        local_cluster(1, processes=True, scheduler_kwargs={"allowed_failures": 0}) as local,
        distributed.Client(local) as client,
        pytest.raises(engine.ScenarioError, match=r"worker that took this solve died.*memory"),
    ):
        list(completed([lambda _: os._exit(1)], client.get_executor(), lambda: None))


def test_a_worker_that_lacks_the_package_is_named_and_survives(tmp_path):
    with local_cluster(0) as local, distributed.Client(local) as client:
        (tmp_path / "engine.py").write_text("")  # hides the package, however it is installed
        options = ["--no-nanny", "--no-dashboard", "--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0"]
        command = [sys.executable, "-S", "-m", "distributed.cli.dask_worker", local.scheduler_address, *options]
        environment = os.environ | {"PYTHONPATH": sysconfig.get_path("purelib")}
        with subprocess.Popen(command, cwd=tmp_path, env=environment) as worker:
            try:
                client.wait_for_workers(1, timeout=60)
                with pytest.raises(engine.ScenarioError, match=r"worker at tcp://.* cannot import BSDE Lab.*install"):
                    engine.run(SPARSE, executor=client.get_executor())
                assert client.submit(abs, -1).result(60) == 1
            finally:
                worker.kill()


def test_a_scheduler_that_lacks_the_package_says_so(monkeypatch):
    with local_cluster(1) as local, distributed.Client(local) as client:
        monkeypatch.setitem(sys.modules, "engine.solvers.dask_cluster", None)
        with pytest.raises(engine.ScenarioError, match="scheduler cannot import BSDE Lab"):
            list(completed([int], client.get_executor(), lambda: None))


def test_a_killed_local_worker_is_explained():
    with ProcessPoolExecutor(1) as pool, pytest.raises(engine.ScenarioError, match="worker process was killed"):
        list(completed([lambda _: os._exit(1)], pool, lambda: None))


def test_a_tasks_own_error_is_left_as_it_is():
    with local_cluster(1) as local, distributed.Client(local) as client, pytest.raises(ZeroDivisionError):
        list(completed([lambda _: 1 / 0], client.get_executor(), lambda: None))
