import io
import json
import os
import signal
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import pytest

import engine
from engine.cli import main
from engine.paper import TABLES
from engine.scenario import PRESETS


@pytest.fixture
def command(capsys):
    def call(*arguments):
        try:
            status = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return call


@pytest.fixture
def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def test_solve_prints_the_results_fields(command):
    status, out, _ = command("solve", "Two–Rate-Call", "--json")
    printed, result = json.loads(out), engine.run("two-rate-call")
    assert status == 0
    assert printed.pop("seconds") > 0
    assert printed == {
        **{name: getattr(result, name) for name in ("y", "error_estimate", "stable", "warnings", "points")},
        **{name: getattr(result, name).tolist() for name in ("z", "delta", "gamma")},
    }


def test_solve_reads_files_and_standard_input(command, tmp_path, monkeypatch):
    data = 'preset = "Two-Rate-Call"\r\n[Market]\r\nborrow_rate = 30%\r\n'.encode("utf-16")
    (tmp_path / "my call.toml").write_bytes(data)
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(data)))
    for source in (tmp_path / "my call.toml", "-"):
        out = command("solve", source)[1]
        assert out.startswith("Y0       26.3304")
        assert "\nwarning" in out


def test_a_blow_up_is_strict_json(command, tmp_path):
    path = tmp_path / "wild.json"
    path.write_text('{"preset": "black-scholes-call", "method": {"integrator": "euler", "steps": 200}}')
    status, out, _ = command("solve", path, "--json")
    printed = json.loads(out, parse_constant=pytest.fail)
    assert (status, printed["stable"], printed["y"]) == (0, False, None)
    assert "(unstable)" in command("solve", path)[1]


def test_a_scheduler_gets_the_components(command, tmp_path, monkeypatch):
    path = tmp_path / "sparse.json"
    path.write_text('{"preset": "sabr-call", "method": {"type": "sparse", "level": 4}}')
    with ThreadPoolExecutor(1) as pool:
        monkeypatch.setattr("engine.cli.solve.cluster", {"somewhere": pool}.get)
        assert command("solve", path, "--scheduler", "somewhere")[0] == 0
        assert pool._threads


def test_presets_lists_them_all(command):
    assert [line.split()[0] for line in command("presets")[1].splitlines()] == list(PRESETS)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ([], "required"),
        (["solve"], "FILE|PRESET"),
        (["solve", "two-rate-cal"], "did you mean 'two-rate-call'"),
        (["solve", "."], "cannot be read"),
        (["solve", "bad.json", "--json"], "model.sigma"),
        (["serve", "--port", "70000"], "--port"),
        (["serve", "--allow-origin", "two words"], "--allow-origin"),
        (["reproduce", "14"], "1 to 13"),
        (["reproduce", "--max-seconds", "nan"], "--max-seconds"),
    ],
)
def test_bad_input_is_one_line_and_status_2(command, tmp_path, monkeypatch, arguments, words):
    monkeypatch.chdir(tmp_path)
    Path("bad.json").write_text('{"preset": "two-rate-call", "model": {"sigma": -1}}')
    status, out, err = command(*arguments)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert words in err


def test_serve_says_when_its_port_is_taken(command):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        status, _, err = command("serve", "--port", taken.getsockname()[1])
    assert status == 2
    assert "--port" in err


def test_serve_hands_the_dashboard_to_panel_on_loopback(command, monkeypatch, free_port):
    monkeypatch.setattr("panel.command.main", lambda: None)
    monkeypatch.setattr("engine.solvers.dask_cluster.Cluster.connect", lambda self: None)
    monkeypatch.setattr(sys, "argv", [])
    monkeypatch.setenv("BSDE_LAB_SCHEDULER", "")
    origins = ["--allow-origin", "Lab", "--allow-origin", "https://lab.example/x"]
    assert command("serve", "--port", free_port, *origins, "--scheduler", "somewhere")[0] == 0
    assert Path(sys.argv[2]).name == "dashboard"
    assert "--address=127.0.0.1" in sys.argv
    allowed = [argument.partition("=")[2] for argument in sys.argv if "origin" in argument]
    assert allowed == [f"localhost:{free_port}", f"127.0.0.1:{free_port}", f"lab:{free_port}", "lab.example"]
    assert os.environ["BSDE_LAB_SCHEDULER"] == "somewhere"


def test_the_command_does_not_load_panel():
    subprocess.run([sys.executable, "-c", "import sys, engine.cli; assert 'panel' not in sys.modules"], check=True)


def test_reproduce_says_what_it_left_out(command):
    status, out, _ = command("reproduce", "1", "basket-nodes")
    assert status == 0
    assert "8 match, 0 differ as noted, 0 mismatch" in out
    assert "Left out 4 cells" in out


def test_reproduce_fails_on_a_mismatch(command, monkeypatch):
    table = TABLES["sabr-nodes"]
    wrong = replace(table.cells[0], scenario=table.cells[1].scenario)
    monkeypatch.setitem(TABLES, table.name, replace(table, cells=(wrong,)))
    status, out, _ = command("reproduce", table.name, "--json")
    assert status == 1
    assert [(each["published"], each["computed"]) for each in json.loads(out)["figures"]] == [
        (1475, 3333),
        (4225, 16641),
    ]


@pytest.mark.skipif(os.name != "posix", reason="sends a signal to a process group")
def test_long_work_shows_progress_and_ends_cleanly_on_ctrl_c(tmp_path):
    path = tmp_path / "long.json"
    path.write_text('{"preset": "basket-call", "method": {"level": 10}}')
    with subprocess.Popen(
        [sys.executable, "-m", "engine.cli", "solve", path],
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        first = process.stderr.readline()
        os.killpg(process.pid, signal.SIGINT)  # as a terminal does, so the workers get it too
        rest = process.communicate(timeout=60)[1]
    assert first.startswith("solving: ")
    assert (process.returncode, rest) == (130, "bsde-lab: interrupted\n")
