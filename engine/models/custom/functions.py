"""Bound formulas as the functions that a BSDE takes."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from engine.arrays import Array
from engine.formulas import Formula
from engine.terms.jumps import Landing, Switch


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

    @property
    def landing(self) -> "TypedLanding":
        return TypedLanding(self)


@dataclass(frozen=True)
class TypedLanding(Landing):
    to: Vector

    def __call__(self, t: float, x: Array, sizes: Array) -> Array:
        return self.to(t, x, J=sizes)

    @property
    def switches(self) -> Sequence[Switch]:  # type: ignore[override]
        found = dict.fromkeys(switch for formula in self.to.formulas for switch in formula.switches)
        return [Switch(switch.at, switch.uses) for switch in found]

    def separate(self, dimension: int) -> Sequence[int] | None:
        entries, moved = [entry for formula in self.to.formulas for entry in formula.entries], []
        for axis, entry in enumerate(entries * (dimension // len(entries))):
            if not entry.variables <= {"t", "J", own := f"x{axis + 1}"}:
                return None
            if len(entry.program) > 1 or own not in entry.variables:
                moved.append(axis)
        return moved


@dataclass(frozen=True)
class Matrix:
    rows: tuple[Vector, ...]

    def __call__(self, t: Any, x: Array, y: Any = None) -> Array:
        return np.stack([row(t, x, y) for row in self.rows], axis=1)
