import os
import subprocess
import sys
import tempfile
from unittest.mock import Mock

import numpy as np
import pytest

from engine.kernels import library
from engine.kernels.loops.lines import add_along

MODULE = "engine.kernels.loops.lines"


@pytest.fixture
def fresh(monkeypatch, tmp_path):
    """A new process just after installing, whose builder is only recorded. Gives that record and the real code."""
    code = library.read(library.object_file(MODULE))
    monkeypatch.setenv("BSDE_LAB_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setattr(library, "folder", library.folder.__wrapped__)
    monkeypatch.setattr(library, "_engines", {})
    monkeypatch.setattr(library, "_looked", {})
    monkeypatch.setattr(library, "_LOOK_AGAIN", -1)
    monkeypatch.setattr(library.subprocess, "Popen", builder := Mock())
    return builder, code


def test_the_first_call_orders_one_build_and_takes_the_code_when_it_comes(fresh):
    builder, code = fresh
    assert [library.function(module, "add_along") for module in library.modules()] == [None] * len(library.modules())
    assert builder.call_count == 1
    library.write(library.object_file(MODULE), code)
    assert library.function(MODULE, "add_along") is not None


def test_a_damaged_file_is_built_again_and_never_run(fresh):
    builder, code = fresh
    library.write(path := library.object_file(MODULE), code)
    path.write_bytes(path.read_bytes()[:-100])
    assert library.function(MODULE, "add_along") is None
    assert builder.call_count == 1


@pytest.mark.parametrize("named", ["relative", "~/relative"])
def test_the_builder_is_told_the_whole_path_of_the_folder(fresh, monkeypatch, tmp_path, named):
    monkeypatch.chdir(tmp_path)
    for name, value in {"HOME": str(tmp_path), "USERPROFILE": str(tmp_path), "BSDE_LAB_CACHE": named}.items():
        monkeypatch.setenv(name, value)
    library.function(MODULE, "add_along")
    assert fresh[0].call_args.kwargs["env"]["BSDE_LAB_CACHE"] == str(tmp_path / "relative")


@pytest.mark.parametrize(("name", "value"), [("executable", None), ("executable", ""), ("frozen", True)])
def test_a_program_that_is_not_python_is_never_started_as_the_builder(fresh, monkeypatch, name, value):
    monkeypatch.setattr(sys, name, value, raising=False)
    assert library.function(MODULE, "add_along") is None
    assert fresh[0].call_count == 0


def test_a_builder_that_cannot_start_leaves_a_log_and_is_tried_again_later(fresh):
    fresh[0].side_effect = OSError("no more processes")
    assert library.function(MODULE, "add_along") is library.function(MODULE, "add_along") is None
    assert fresh[0].call_count == 1 and "no more processes" in library.log_file().read_text()
    os.utime(library.log_file(), (0, 0))
    library.function(MODULE, "add_along")
    assert fresh[0].call_count == 2


def test_a_folder_that_cannot_be_made_gives_way_to_a_temporary_one(fresh, tmp_path):
    (tmp_path / "cache").write_text("")
    assert library.folder().name.startswith("bsde-lab-kernels-")


@pytest.mark.skipif(not hasattr(os, "getuid"), reason="needs POSIX permissions")
def test_folders_that_others_can_write_to_are_not_used(fresh, tmp_path):
    for path in (tmp_path / "cache", tmp_path / f"bsde-lab-kernels-{os.getuid()}"):
        path.mkdir()
        path.chmod(0o777)
    assert library.function(MODULE, "add_along") is None
    assert fresh[0].call_count == 0


def test_the_kernels_can_be_turned_off(fresh, monkeypatch):
    monkeypatch.setenv("BSDE_LAB_KERNELS", "off")
    library.write(library.object_file(MODULE), fresh[1])
    assert library.function(MODULE, "add_along") is None


@pytest.mark.parametrize("u", [np.arange(5.0), np.arange(5), np.repeat(np.arange(5.0), 2)[::2]])
def test_arrays_of_another_layout_go_to_the_statement(u):
    add_along(np.ones((3, 5)), 1, u, out := np.zeros(5), 0, 5)
    assert list(out) == [1, 3, 6, 9, 7]


def test_a_solve_runs_the_kernels_and_imports_nothing_slow():
    script = (
        "import sys, engine; assert 'llvmlite' not in sys.modules; engine.run('american-put'); "
        "from engine.kernels import library; assert library._engines; "
        "assert not {'numba', 'scipy.integrate'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
