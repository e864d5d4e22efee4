"""Whatever goes wrong with the kernels, a solve gives its answer."""

import os
import shutil
import subprocess
import sys

import pytest

from engine.kernels import library, trial
from engine.kernels.kernel import KERNELS, Kernel

ROOT = library.SOURCES.parents[1]
SMALL = "engine.kernels.loops.polynomials"
SOLVE = """
import engine
from engine.kernels import library
print(round(engine.run("american-put").y, 2), len(library._engines))
"""


def python(script, cwd=ROOT, **variables):
    environment = os.environ | {"PYTHONPATH": str(ROOT)} | variables
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=cwd, env=environment, capture_output=True, text=True, timeout=300
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


@pytest.fixture
def cache(tmp_path):
    """A folder that lacks only the code that is quickest to build."""
    (folder := tmp_path / "cache").mkdir(0o755)
    for module in set(library.modules()) - {SMALL}:
        shutil.copy(library.object_file(module), folder)
    return folder


@pytest.fixture
def package(tmp_path):
    """A copy that may be changed."""
    shutil.copytree(ROOT / "engine", tmp_path / "engine")
    return tmp_path / "engine"


def test_every_kernel_has_an_example_and_passes_its_trial():
    assert {kernel for kernel, *_ in trial.examples()} == set(KERNELS)
    for kernel, *arguments in trial.examples():
        assert kernel.compiled
        kernel.native, native, calls = lambda words: calls.append(1) or native(words), kernel.native, []  # noqa: B023
        try:
            trial.check(kernel, arguments)
        finally:
            kernel.native = native
        assert calls == [1]


def test_code_that_does_nothing_fails_every_trial(monkeypatch):
    for kernel, *arguments in trial.examples():
        monkeypatch.setattr(kernel, "native", lambda words: 0.0)
        with pytest.raises(RuntimeError, match=f"{kernel.name} is wrong"):
            trial.check(kernel, arguments)


@pytest.mark.skipif(sys.platform != "linux", reason="needs prctl")
def test_where_executable_memory_is_forbidden():
    forbid = "import ctypes; print(ctypes.CDLL(None).prctl(65, *map(ctypes.c_ulong, (1, 0, 0, 0))))"  # PR_SET_MDWE
    refused, *answer = python(forbid + SOLVE)
    if refused != "0":
        pytest.skip("needs Linux 6.3")
    assert answer == ["6.09", "0"]


def test_without_numba_and_llvmlite():
    absent = "import sys; sys.modules['numba'] = sys.modules['llvmlite'] = None"
    output = python(absent + SOLVE + "from engine.kernels.__main__ import main; sys.exit(main())")
    assert output[:6] == ["6.09", "0", "Numba", "is", "not", "installed,"]


def test_code_that_needs_a_missing_function_is_refused():
    llvm = library.llvm_binding()
    module = llvm.parse_assembly(f"""
        declare i64 @strlen(ptr)
        @{library.RESOLVED} = global ptr @strlen
        declare void @nowhere_to_be_found()
        define void @loop() {{ call void @nowhere_to_be_found() ret void }}""")
    module.triple = llvm.get_process_triple()
    with pytest.raises(OSError, match="does not have"):
        library.linked(library.target_machine().emit_object(module))


def test_an_upgrade_under_a_running_process_does_not_change_which_code_it_loads(package):
    upgrade = """
import engine, pathlib
for path in pathlib.Path(engine.__file__).parent.glob("kernels/**/*.py"):
    path.write_text(path.read_text(encoding="utf-8") + "# newer", encoding="utf-8")
"""
    name = f"print(library.object_file({SMALL!r}).name, engine.__file__)"
    y, loaded, name, file = python(upgrade + SOLVE + name, cwd=package.parent)
    assert (y, name, file) == ("6.09", library.object_file(SMALL).name, str(package / "__init__.py"))
    assert int(loaded) > 0


def test_a_loop_that_is_reloaded_with_another_text_gets_no_code(monkeypatch):
    (kernel, *_) = (kernel for kernel in KERNELS if kernel.module == SMALL)
    assert Kernel(kernel.loop, kernel.statement).compiled
    monkeypatch.setitem(library._LOOPS, SMALL, b"as it was")
    assert not Kernel(kernel.loop, kernel.statement).compiled


BUILD_IN_BACKGROUND = f"""
import threading
from engine.kernels import library
print(library.function({SMALL!r}, "by_recurrence") is None)
for thread in set(threading.enumerate()) - {{threading.current_thread()}}:
    thread.join()
library._looked.clear()
print(library.function({SMALL!r}, "by_recurrence") is None)
"""


@pytest.mark.long
def test_a_build_heeds_a_relative_folder_and_none_of_the_users_numba_settings(cache):
    settings = {"NUMBA_DISABLE_JIT": "1", "NUMBA_BOUNDSCHECK": "1", "PYTHONSAFEPATH": "1", "PYTHONWARNINGS": "error"}
    assert python(BUILD_IN_BACKGROUND, cache.parent, BSDE_LAB_CACHE="cache", **settings) == ["True", "False"]
    assert {path.suffix for path in cache.iterdir()} == {".kernels"} and not (ROOT / "cache").exists()


@pytest.mark.long
@pytest.mark.parametrize(
    ("fault", "logged"),
    [
        ("table[0, i] = 2.0", "by_recurrence is wrong in `table`"),
        ("table[0, i + 2**44] = 1.0", "Fatal Python error"),
        ("table[0, i] = no_such_name", "no_such_name"),
    ],
)
def test_code_that_fails_is_not_kept_and_the_log_says_why(package, cache, fault, logged):
    source = package / "kernels/loops/polynomials.py"
    source.write_text(source.read_text(encoding="utf-8").replace("table[0, i] = 1.0", fault), encoding="utf-8")
    assert python(BUILD_IN_BACKGROUND, package.parent, BSDE_LAB_CACHE=str(cache)) == ["True", "True"]
    (log,) = cache.glob("*.log")
    assert logged in log.read_text(encoding="utf-8") and not list(cache.glob("polynomials*"))
