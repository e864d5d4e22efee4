"""Bound formulas as the functions that a BSDE takes."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from engine.arrays import Array
from engine.formulas import Formula


@dataclass(frozen=True)
class Number:
    """One value at each point. It takes the driver's arguments, or only the first of them."""

    formula: Formula

    def __call__(self, t: Any, x: Any, y: Any = None, z: Any = None, u: Any = None) -> Any:
        return self.formula.at(t, x, y, z, u)


@dataclass(frozen=True)
class Vector:
    """Shape (n, entries), from a formula for each entry or from one for all the coordinates."""

    formulas: tuple[Formula, ...]
    for_all: bool = False

    def __call__(self, t: Any, x: Array, y: Any = None, z: Any = None, J: Any = None) -> Array:
        if self.for_all:
            value = self.formulas[0].at(t, x, y, z, J=J)
            return np.broadcast_to(value if self.formulas[0].size else np.asarray(value)[..., None], x.shape)
        values = np.empty((len(self.formulas), len(x)))
        for row, formula in zip(values, self.formulas, strict=True):
            row[:] = formula.at(t, x, y, z, J=J)
        return values.T

    def landing(self, t: float, x: Array, sizes: Array) -> Array:
        return self(t, x, J=sizes)


@dataclass(frozen=True)
class Matrix:
    rows: tuple[Vector, ...]

    def __call__(self, t: Any, x: Array, y: Any = None) -> Array:
        return np.stack([row(t, x, y) for row in self.rows], axis=1)
