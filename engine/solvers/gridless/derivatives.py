"""A user's function with its gradient: by tracing where that works, and by differences where it does not."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from engine.arrays import Array, shaped
from engine.solvers.gridless.tracing import Traced, gradients, value_of


@dataclass(frozen=True)
class Differentiable:
    """`function(*fixed, *variables)` gives one number a path; each variable has one row a path."""

    function: Callable[..., Any]
    field: str
    traceable: bool

    @classmethod
    def probed(
        cls, function: Callable[..., Any], field: str, fixed: Sequence[Any], variables: Sequence[Array]
    ) -> "Differentiable":
        """Tracing is trusted only if it gives the function's own values at these arguments."""
        candidate = cls(function, field, traceable=True)
        plain = candidate.value(fixed, variables)
        try:
            traceable = np.allclose(candidate._traced(fixed, variables)[0], plain, rtol=1e-9, atol=0, equal_nan=True)
        except Exception:  # the function may refuse a traced array in any way it likes
            traceable = False
        return cls(function, field, traceable)

    def value(self, fixed: Sequence[Any], variables: Sequence[Array]) -> Array:
        return shaped(self.function(*fixed, *variables), (len(variables[0]),), self.field)

    def __call__(self, fixed: Sequence[Any], variables: Sequence[Array]) -> tuple[Array, list[Array | None]]:
        """The value, and the gradient in each variable: None for one that does not enter."""
        if self.traceable:
            try:
                return self._traced(fixed, variables)
            except (TypeError, AttributeError):  # at another time it may take another branch
                pass
        value = self.value(fixed, variables)
        return value, [self._differenced(fixed, variables, index, value) for index in range(len(variables))]

    def _traced(self, fixed: Sequence[Any], variables: Sequence[Array]) -> tuple[Array, list[Array | None]]:
        inputs = [Traced(variable) for variable in variables]
        result = self.function(*fixed, *inputs)
        value = shaped(value_of(result), (len(variables[0]),), self.field)
        if not isinstance(result, Traced):
            return value, [None] * len(inputs)
        return value, gradients([(result, np.ones(result.shape))], inputs)

    def _differenced(self, fixed: Sequence[Any], variables: Sequence[Array], index: int, value: Array) -> Array | None:
        given = variables[index]
        columns = given.reshape(len(given), -1)
        sizes = np.abs(columns).mean(axis=0)
        steps = 1e-6 * np.where(sizes > 0, sizes, sizes.max() or np.abs(value).mean() or 1.0)

        def change(moved: Array) -> Array:
            return self.value(fixed, [*variables[:index], moved.reshape(given.shape), *variables[index + 1 :]]) - value

        if not change(columns + steps * np.sqrt(np.arange(1, len(steps) + 1))).any():
            return None
        moved, slopes = columns.copy(), np.empty(columns.shape)
        for column, step in enumerate(steps):
            moved[:, column] += step
            slopes[:, column] = change(moved) / step
            moved[:, column] = columns[:, column]
        return np.nan_to_num(slopes, posinf=0, neginf=0).reshape(given.shape)
