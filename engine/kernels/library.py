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
from pathlib import Path
from typing import Any

SOURCES = Path(__file__).parent
SIGNATURE = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_char_p)
_LOOK_AGAIN, _TRY_AGAIN = 1.0, 600.0  # seconds: for a file being built, and after a build that left none

_lock = threading.Lock()
_engines: dict[str, Any] = {}
_looked: dict[str, float] = {}


def function(module: str, name: str) -> Callable[[bytes], float] | None:
    """None until the module has been built, which this sets going and never waits for."""
    if module not in _engines:
        if time.monotonic() < _looked.get(module, 0.0) or os.environ.get("BSDE_LAB_KERNELS") == "off":
            return None
        with _lock:
            _looked[module] = time.monotonic() + _LOOK_AGAIN
            with suppress(ImportError, OSError):  # with no llvmlite, or nowhere to write, the statements serve
                _load_or_order(module)
    return SIGNATURE(_engines[module].get_function_address(name)) if module in _engines else None


def _load_or_order(module: str) -> None:
    if module in _engines:
        return
    path = object_file(module)
    if (code := read(path)) is not None:
        _engines[module] = linked(code)
        return
    order = path.with_suffix(".ordered")
    if order.exists() and time.time() - order.stat().st_mtime < _TRY_AGAIN:
        return
    # One builder makes every module, so nobody need start another.
    for other in modules():
        if not object_file(other).exists() or other == module:
            object_file(other).with_suffix(".ordered").touch()
    quiet: dict[str, Any] = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
    command = [sys.executable, "-m", "engine.kernels", "--background"]
    builder = subprocess.Popen(command, cwd=SOURCES.parents[1], start_new_session=True, **quiet)
    threading.Thread(target=builder.wait, daemon=True).start()


def modules() -> list[str]:
    return [f"engine.kernels.loops.{path.stem}" for path in sorted((SOURCES / "loops").glob("[!_]*.py"))]


def read(path: Path) -> bytes | None:
    """The code in a file, unless it is missing or damaged."""
    try:
        content = path.read_bytes()
    except OSError:
        return None
    return content[32:] if hashlib.sha256(content[32:]).digest() == content[:32] else None


def write(path: Path, code: bytes) -> None:
    draft = path.with_suffix(f".{os.getpid()}")
    draft.write_bytes(hashlib.sha256(code).digest() + code)
    draft.replace(path)
    path.with_suffix(".ordered").unlink(missing_ok=True)


def linked(code: bytes) -> Any:
    """An LLVM engine that holds the code, for as long as it is kept."""
    llvm = llvm_binding()
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), target_machine())
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    return engine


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


@cache
def _file_name(module: str) -> str:
    """Named after all that the code depends on, so that no file is ever stale and machines can share a folder."""
    stem = module.rpartition(".")[2]
    digest = hashlib.sha256(
        repr((_processor(), llvm_binding().llvm_version_info, sys.platform, object.__basicsize__)).encode()
    )
    for source in (f"loops/{stem}.py", "kernel.py", "lanes.py", "compiler.py"):
        digest.update((SOURCES / source).read_bytes())
    return f"{stem}-{digest.hexdigest()[:20]}.kernels"


@cache
def folder() -> Path:
    """The user's cache folder, or else a temporary one. Its files are run, so it must be closed to others."""
    user = os.getuid() if hasattr(os, "getuid") else None
    usual = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or os.path.expanduser("~/.cache")
    chosen = os.environ.get("BSDE_LAB_CACHE") or os.path.join(usual, "bsde-lab")
    for path in (Path(chosen).absolute(), Path(tempfile.gettempdir()) / f"bsde-lab-kernels-{user}"):
        with suppress(OSError):
            path.mkdir(0o755, parents=True, exist_ok=True)
            status = path.stat()
            private = user is None or (status.st_uid in (user, 0) and not status.st_mode & 0o022)
            if private and (
                os.access(path, os.W_OK) or all((path / _file_name(module)).exists() for module in modules())
            ):
                return path
    raise OSError("there is no private folder in which to keep the kernels; name one in BSDE_LAB_CACHE")
