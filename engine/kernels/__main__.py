"""`python -m engine.kernels` builds the kernels that are missing. The first solve starts it by itself."""

import os
import sys

from engine.kernels import library


def build() -> None:
    for module in library.modules():
        path = library.object_file(module)
        if library.read(path) is None:
            os.environ["NUMBA_OPT"] = "0"  # the module is optimised once, as a whole
            from engine.kernels.compiler import object_code

            code = object_code(module)
            library.linked(code)  # code that cannot be loaded here ends this process, rather than a solve
            library.write(path, code)


if __name__ == "__main__":
    if "--background" in sys.argv and hasattr(os, "nice"):
        os.nice(15)
    build()
    print(f"The kernels are in {library.folder()}")
