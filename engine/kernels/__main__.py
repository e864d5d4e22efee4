"""`python -m engine.kernels` builds the kernels that are missing. The first solve starts it by itself."""

import os
import subprocess
import sys
import traceback
from contextlib import suppress
from importlib.util import find_spec

from engine.kernels import library

_TRIAL_SECONDS = 300


def build(module: str) -> None:
    """Keeps the code only once it has passed its trial, in a process that it is free to crash."""
    from engine.kernels.compiler import object_code

    path = library.object_file(module)
    draft = path.with_suffix(f".{os.getpid()}")
    try:
        library.write(draft, object_code(module))
        with library.start("engine.kernels.trial", module, str(draft)) as trial:
            try:
                if status := trial.wait(_TRIAL_SECONDS):
                    raise subprocess.CalledProcessError(status, trial.args)
            finally:
                trial.kill()
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def main() -> int | str:
    if find_spec("numba") is None or find_spec("llvmlite") is None:
        print("Numba is not installed, so NumPy and LAPACK do the work")
        return 0
    if "--background" in sys.argv and hasattr(os, "nice"):
        os.nice(15)
    # The user's settings are meant for their own code. Here each module is optimised once, as a whole.
    for name in [name for name in os.environ if name.startswith("NUMBA_")]:
        del os.environ[name]
    os.environ.update(NUMBA_OPT="0", NUMBA_DISABLE_JIT="0")
    try:
        library.llvm_binding().check_jit_execution()
        missing = [module for module in library.modules() if library.read(library.object_file(module)) is None]
    except OSError as error:
        return f"NumPy and LAPACK do the work, since no kernels can be used here: {error}"
    failed = []
    for module in missing:
        try:
            build(module)
        except Exception:
            traceback.print_exc()
            failed.append(module)
    if failed:
        return f"NumPy and LAPACK do the work of what could not be built: {', '.join(failed)}"
    print(f"The kernels are in {library.folder()}")
    with suppress(OSError):
        library.log_file().unlink()
    return 0


if __name__ == "__main__":
    sys.exit(main())
