import gc
import subprocess
import sys
from importlib.util import find_spec

from hypothesis import settings

from engine.kernels import library

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


def pytest_configure(config):
    """Builds the kernels first, so that no test sees the change from their NumPy statements half way."""
    if hasattr(config, "workerinput") or not find_spec("numba"):
        return
    if not all(library.object_file(module).exists() for module in library.modules()):
        subprocess.run([sys.executable, "-m", "engine.kernels"], cwd=config.rootpath, check=True)


def pytest_collection_finish():
    """Keeps the collector from walking the libraries and the collected tests again and again."""
    gc.freeze()
    gc.set_threshold(20_000)
