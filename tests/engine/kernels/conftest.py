from contextlib import contextmanager
from importlib.util import find_spec

import pytest

from engine.kernels import library
from engine.kernels.kernel import KERNELS


@pytest.fixture(autouse=True)
def _needs_numba():
    if not find_spec("numba"):
        pytest.skip("there are no kernels without Numba")


@pytest.fixture
def both_ways(monkeypatch):
    """Takes a function to what it returns with the compiled kernels, and with their NumPy statements."""

    @contextmanager
    def statements():
        with monkeypatch.context() as patch:
            patch.setattr(library, "function", lambda module, name: None)
            for kernel in KERNELS:
                patch.setattr(kernel, "native", None)
            yield

    def both(work):
        assert all(kernel.compiled for kernel in KERNELS)
        compiled = work()
        with statements():
            return compiled, work()

    return both
