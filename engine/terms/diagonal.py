"""A diffusion in which each coordinate has a Brownian motion of its own."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from engine.arrays import Array, as_array
from engine.errors import ScenarioError


@dataclass(frozen=True, eq=False)
class Diagonal:
    """dXᵢ = … + volatilityᵢ dBᵢ, where `volatility(x)`, or `volatility(t, x)`, returns shape (n, d).

    `correlation` ties the motions B: one number for every pair, or a matrix. Called, this gives the (n, d, d)
    matrices against independent motions that a grid needs. Solvers in many dimensions read its parts instead.
    """

    volatility: Callable[..., Any]
    correlation: ArrayLike | None = None

    def __call__(self, *arguments: Any) -> Array:
        volatilities = self.volatilities(*arguments)
        return volatilities[..., None] * self.factor(volatilities.shape[-1])

    def volatilities(self, *arguments: Any) -> Array:
        values, shape = (
            as_array(self.volatility(*arguments), "diffusion"),
            next(np.shape(x) for x in arguments if np.ndim(x) == 2),
        )
        try:
            return np.broadcast_to(values, shape)
        except ValueError:
            raise ScenarioError("diffusion", f"must return shape {shape}, not {values.shape}") from None

    def mapped(self, change: Callable[[Callable[..., Any]], Any]) -> "Diagonal":
        return replace(self, volatility=change(self.volatility))

    def own_z(self, z: Array) -> Array:
        """Takes Z against independent motions to Z against B, whose entries are volatilityᵢ·∂u/∂xᵢ."""
        return z if self.correlation is None else np.linalg.solve(self.factor(z.shape[1]).T, z.T).T

    def matrix(self, dimension: int) -> Array:
        """The correlation matrix."""
        given = as_array(0.0 if self.correlation is None else self.correlation, "correlation")
        if given.ndim == 0:
            return np.where(np.eye(dimension, dtype=bool), 1.0, given)
        if given.shape != (dimension, dimension):
            raise ScenarioError("correlation", f"must be one number or {dimension} × {dimension}, not {given.shape}")
        return given

    def factor(self, dimension: int) -> Array:
        """The correlation's lower Cholesky factor. A singular matrix, as with a correlation of 1, is nudged first."""
        matrix = self.matrix(dimension)
        try:
            return np.linalg.cholesky(matrix)
        except np.linalg.LinAlgError:
            least = np.linalg.eigvalsh(matrix)[0]
        if least < -1e-12 * dimension:
            raise ScenarioError("correlation", f"must be positive semi-definite, but has the eigenvalue {least:.3g}")
        nudge = 1e-14 * dimension - 2 * min(least, 0)
        return np.linalg.cholesky((matrix + nudge * np.eye(dimension)) / (1 + nudge))
