"""What a driver may know of u besides y and z."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from engine.arrays import Array

Landings = Callable[[], tuple[Array, Array]]
"""The rate of each jump and the value that it lands on, a row for each jump. Worked out only if asked for."""


@dataclass(frozen=True, eq=False)
class Around:
    """A driver's fifth argument, at n points. What is not given is taken as flat, which serves for rough looks."""

    y: Array
    gradient: Array
    """Shape (n, d)."""
    state: int = 0
    """The index of the state that the driver is being asked about."""
    _values: Array | None = None
    _hessian: Array | None = None
    _landings: Sequence[Landings] = ()
    _count: int = 1
    _read: set[str] = field(default_factory=set)

    @property
    def states(self) -> Array:
        """The value in each state, shape (n, k)."""
        self._read.add("states")
        if self._values is None:
            return np.repeat(self.y[:, None], self._count, axis=1)
        values = self._values.T.copy(order="F")
        values[:, self.state] = self.y
        return values

    @property
    def hessian(self) -> Array:
        """Shape (n, d, d)."""
        if self._hessian is None:
            return np.zeros((*self.gradient.shape, self.gradient.shape[1]))
        return self._hessian

    def jumps(self, function: Callable[[Array], Any]) -> Array:
        """The sum over all jumps of rate × function(dy), where dy, the jump in Y, has shape (jumps, n)."""
        self._read.add("states")
        total = np.zeros(len(self.y))
        for landings in self._landings:
            rates, values = landings()
            total += (rates * function(values - self.y)).sum(axis=0)
        return total

    def changed(self, **parts: Any) -> "Around":
        return replace(self, **parts)

    def pulled_back(self, matrix: Array | None) -> "Around":
        """With derivatives in x, for those in matrix·x."""
        if matrix is None:
            return self
        hessian = None if self._hessian is None else matrix.T @ self._hessian @ matrix
        return replace(self, gradient=self.gradient @ matrix, _hessian=hessian)

    def at_rows(self, rows: Array) -> "Around":
        def picked(landings: Landings) -> Landings:
            return lambda: tuple(part[:, rows] for part in np.broadcast_arrays(*landings()))  # type: ignore[return-value]

        return replace(
            self,
            y=self.y[rows],
            gradient=self.gradient[rows],
            _values=None if self._values is None else self._values[:, rows],
            _hessian=None if self._hessian is None else self._hessian[rows],
            _landings=[picked(landings) for landings in self._landings],
        )
