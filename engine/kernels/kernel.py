"""A loop that Numba compiles, paired with a NumPy statement of the same thing.

A loop is written like C: it allocates nothing, raises nothing, checks no bounds, and writes its results into arrays
that it is given. It runs without the GIL. Its annotations say what it takes.
"""

import struct
from collections.abc import Callable
from typing import Annotated, Any, NamedTuple, TypeVar, cast

import numpy as np

from engine.arrays import Array
from engine.kernels import library

F = TypeVar("F", bound=Callable[..., Any])


class Layout(NamedTuple):
    """Of a contiguous array."""

    dtype: np.dtype[Any]
    dimensions: int


Vector = Annotated[Array, Layout(np.dtype(float), 1)]
Table = Annotated[Array, Layout(np.dtype(float), 2)]
Block = Annotated[Array, Layout(np.dtype(float), 3)]
Indices = Annotated[Array, Layout(np.dtype(np.int64), 1)]
IndexTable = Annotated[Array, Layout(np.dtype(np.int64), 2)]
Mask = Annotated[Array, Layout(np.dtype(bool), 1)]

KERNELS: list["Kernel"] = []
HELPERS: dict[Callable[..., Any], bool] = {}
"""The functions that loops call, and whether each may sum in any order."""


class Kernel:
    """Calls the machine code if there is any and the arrays have the layout it was built for, or else the statement."""

    def __init__(self, loop: Callable[..., Any], statement: Callable[..., Any] | None) -> None:
        self.loop, self.statement = loop, statement or self._refuse
        self.reference = statement or loop
        """What the machine code is tried against."""
        self.module = self.__module__ = loop.__module__  # so that pickle finds it by name
        self.name = loop.__name__
        hints = [hint for name, hint in loop.__annotations__.items() if name != "return"]
        self.parameters = [getattr(hint, "__metadata__", [hint])[0] for hint in hints]
        self._arrays = [(place, *kind) for place, kind in enumerate(self.parameters) if isinstance(kind, Layout)]
        self._pack = struct.Struct("".join("P" if isinstance(kind, Layout) else "d" for kind in self.parameters)).pack
        self._current = library.is_current(self.module, loop.__globals__.get("__file__", ""))
        self.native: Callable[[bytes], float] | None = None

    @property
    def compiled(self) -> bool:
        if self.native is None and self._current:
            self.native = library.function(self.module, self.name)
        return self.native is not None

    def __call__(self, *arguments: Any) -> Any:
        if self.native is None and not self.compiled:
            return self.statement(*arguments)
        words = list(arguments)
        for place, dtype, dimensions in self._arrays:
            array = words[place]
            if (
                type(array) is not np.ndarray
                or array.dtype != dtype
                or array.ndim != dimensions
                or not array.flags.c_contiguous
            ):
                return self.statement(*arguments)
            words[place] = id(array)
        return self.native(self._pack(*words))  # type: ignore[misc]

    def _refuse(self, *arguments: Any) -> None:
        raise TypeError(f"{self.name} takes contiguous arrays of its own types, and only once it is compiled")

    def __reduce__(self) -> str:
        return self.name


def kernel(statement: Callable[..., Any] | None = None) -> Callable[[F], F]:
    """Makes a loop a kernel. It may return a number, which comes back as a float.

    Where NumPy or LAPACK does the job in another way altogether, the caller keeps that way and asks `compiled` first.
    """

    def register(loop: F) -> F:
        KERNELS.append(Kernel(loop, statement))
        return cast(F, KERNELS[-1])

    return register


def compiled(function: Callable[..., Any]) -> bool:
    """Whether this kernel runs as machine code."""
    return cast(Kernel, function).compiled


def helper(function: F) -> F:
    """For a function that loops call."""
    HELPERS[function] = False
    return function


def reduction(function: F) -> F:
    """A helper whose sums may be taken in any order, which lets them be vectorised."""
    HELPERS[function] = True
    return function
