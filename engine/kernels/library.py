"""The kernels' machine code on disk: where it is, loading it, and having what is missing built in the background.

Importing Numba and reading its own cache costs over half a second and 100 MB in every process. So Numba runs only in
the builder, which leaves one object file for each module, and a solve needs only llvmlite to load that.
"""

import ctypes
import hashlib
import os
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from engine.environment import fork_safe_lock, interpreter

SOURCES = Path(__file__).parent
SIGNATURE = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_char_p)
RESOLVED = "resolved"
"""A variable in each object file that holds the address of a C function, or 0 if any such address was not found."""
_LOOK_AGAIN, _TRY_AGAIN = 1.0, 600.0  # seconds: for a file being built, and after a build that left none


def _text(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError:
        return b""


# Read now: after an upgrade the files would name code that takes other arguments than this process passes.
_LOOPS = {f"engine.kernels.loops.{path.stem}": _text(path) for path in sorted(SOURCES.glob("loops/[!_]*.py"))}
_COMMON = [_text(SOURCES / f"{name}.py") for name in ("kernel", "lanes", "compiler", "library")]

_lock = fork_safe_lock()
_engines: dict[str, Any] = {}
_looked: dict[str, float] = {}


def modules() -> list[str]:
    return list(_LOOPS)


def is_current(module: str, file: str) -> bool:
    """False for a module that is being imported, or reloaded, with another text than its code is named after."""
    return _text(Path(file)) == _LOOPS.get(module)


def function(module: str, name: str) -> Callable[[bytes], float] | None:
    """None until the module has been built, which this sets going and never waits for."""
    if module not in _engines and (
        time.monotonic() < _looked.get(module, 0.0) or os.environ.get("BSDE_LAB_KERNELS") == "off"
    ):
        return None
    # Whatever is wrong with llvmlite, the folder or the code, the statements serve. The builder's command says what.
    with _lock, suppress(Exception):
        if module not in _engines:
            _looked[module] = time.monotonic() + _LOOK_AGAIN
            if (code := read(object_file(module))) is None:
                _order_build()
                return None
            _engines[module] = linked(code)
        return entry(_engines[module], name)
    _looked[module] = time.monotonic() + _TRY_AGAIN
    return None


def _order_build() -> None:
    """One builder makes every module. Its log tells other processes that it is at work, or has lately failed."""
    if interpreter() is None or find_spec("numba") is None:
        return
    log = log_file()
    with suppress(FileNotFoundError):
        if abs(time.time() - log.stat().st_mtime) > _TRY_AGAIN:
            log.unlink()
    with suppress(FileExistsError), log.open("x", encoding="utf-8") as output:
        try:
            builder = start("engine.kernels", "--background", stdout=output, stderr=output, start_new_session=True)
        except OSError as error:
            print(f"The builder could not be started: {error}", file=output)
        else:
            threading.Thread(target=builder.wait, daemon=True).start()


def start(*command: str, **options: Any) -> "subprocess.Popen[bytes]":
    """Runs a module of this very package, with the same folder, in a new Python."""
    unwanted = ("PYTHONSAFEPATH", "PYTHONWARNINGS", "PYTHONINSPECT")
    environment = {name: value for name, value in os.environ.items() if name not in unwanted} | variables()
    arguments = [sys.executable, "-X", "faulthandler", "-m", *command]
    return subprocess.Popen(arguments, cwd=SOURCES.parents[1], env=environment, stdin=subprocess.DEVNULL, **options)


def variables() -> dict[str, str]:
    """What gives the same folder to a process that starts in another directory."""
    with suppress(OSError, ImportError):
        return {"BSDE_LAB_CACHE": str(folder())}
    return {}


def read(path: Path) -> bytes | None:
    """The code in a file, unless it is missing or damaged."""
    content = _text(path)
    return content[32:] if hashlib.sha256(content[32:]).digest() == content[:32] else None


def write(path: Path, code: bytes) -> None:
    path.touch(0o644)
    path.write_bytes(hashlib.sha256(code).digest() + code)


def linked(code: bytes) -> Any:
    """An LLVM engine that holds the code, for as long as it is kept. LLVM itself reports neither fault looked for."""
    llvm = llvm_binding()
    llvm.check_jit_execution()
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), target_machine())
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    if not (address := engine.get_global_value_address(RESOLVED)) or not ctypes.c_void_p.from_address(address).value:
        raise OSError("the code calls a function that this process does not have")
    return engine


def entry(engine: Any, name: str) -> Callable[[bytes], float]:
    if not (address := engine.get_function_address(name)):
        raise OSError(f"the code has no function {name}")
    native: Any = SIGNATURE(address)
    native.engine = engine  # which frees the code when it is collected
    return native


@cache
def llvm_binding() -> Any:
    from llvmlite import binding

    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    return binding


@cache
def _processor() -> dict[str, str]:
    llvm, features = llvm_binding(), ""
    with suppress(RuntimeError):
        features = llvm.get_host_cpu_features().flatten()
    return {"cpu": llvm.get_host_cpu_name(), "features": features}


def target_machine() -> Any:
    target = llvm_binding().Target.from_default_triple()
    return target.create_target_machine(**_processor(), opt=3, codemodel="jitdefault", jit=True)


def object_file(module: str) -> Path:
    return folder() / _file_name(module)


def log_file() -> Path:
    return folder() / f"build-{_digest(*_LOOPS.values())}.log"


def _file_name(module: str) -> str:
    return f"{module.rpartition('.')[2]}-{_digest(_LOOPS[module])}.kernels"


@cache
def _digest(*loops: bytes) -> str:
    """Of all that the code depends on, so that no file is ever stale and machines can share a folder."""
    machine = _processor(), llvm_binding().llvm_version_info, sys.platform, object.__basicsize__
    return hashlib.sha256(b"".join([repr(machine).encode(), *loops, *_COMMON])).hexdigest()[:20]


@cache
def folder() -> Path:
    """The user's cache folder, or else a temporary one. Its files are run, so it must be closed to others."""
    user = os.getuid() if hasattr(os, "getuid") else None
    usual = os.environ.get("XDG_CACHE_HOME"), os.environ.get("LOCALAPPDATA"), os.path.expanduser("~/.cache")
    chosen = [os.path.join(home, "bsde-lab") for home in usual if home and os.path.isabs(home)]
    if named := os.environ.get("BSDE_LAB_CACHE"):
        chosen = [os.path.expanduser(named)]
    for place in (*chosen[:1], None):
        with suppress(OSError):
            path = Path(place or Path(tempfile.gettempdir(), f"bsde-lab-kernels-{user}")).absolute()
            path.mkdir(0o755, parents=True, exist_ok=True)
            status = path.stat()
            private = user is None or (status.st_uid in (user, 0) and not status.st_mode & 0o022)
            if private and (
                os.access(path, os.W_OK) or all((path / _file_name(module)).exists() for module in modules())
            ):
                return path
    raise OSError("there is no private folder in which to keep the kernels; name one in BSDE_LAB_CACHE")
