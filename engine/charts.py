"""Changes of coordinates between a model's own state x and the coordinates ξ that a grid is laid in."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from engine.arrays import Array
from engine.problem import BSDE, Hedging


@dataclass(frozen=True, eq=False)
class Chart:
    """ξ = matrix · p, where p is x·exp(growth·τ), or its logarithm, and τ is the time left.

    `growth` lets the grid travel with the drift. The coefficients stay free of time only if the model
    looks the same at every scale of those coordinates, as Black-Scholes and Heston do.
    """

    matrix: Array
    growth: Array
    logarithmic: bool = False

    @classmethod
    def linear(cls, matrix: Array) -> "Chart":
        return cls(matrix, np.zeros(len(matrix)))

    @cached_property
    def _inverse(self) -> Array:
        return np.linalg.inv(self.matrix)

    def _grown(self, tau: Array | float) -> Array:
        return np.exp(np.multiply.outer(tau, self.growth))

    def to_grid(self, tau: Array | float, x: Array) -> Array:
        moved = x * self._grown(tau)
        if self.logarithmic:
            with np.errstate(divide="ignore", invalid="ignore"):
                return np.log(moved) @ self.matrix.T
        return moved @ self.matrix.T

    def to_model(self, tau: Array | float, points: Array) -> Array:
        moved = points @ self._inverse.T
        return (np.exp(moved) if self.logarithmic else moved) / self._grown(tau)

    def pull_back(self, tau: Array, x: Array, jet: list[Array]) -> list[Array]:
        """A value with its gradient and Hessian in ξ, or the first of those, as derivatives in x."""
        if len(jet) == 1:
            return jet
        slope = 1 / x if self.logarithmic else self._grown(tau)
        gradient = (jet[1] @ self.matrix) * slope
        if len(jet) == 2:
            return [jet[0], gradient]
        hessian = (self.matrix.T @ jet[2] @ self.matrix) * slope[:, :, None] * slope[:, None, :]
        if self.logarithmic:
            hessian -= (gradient * slope)[:, :, None] * np.eye(len(self.matrix))
        return [jet[0], gradient, hessian]

    def transform(self, bsde: BSDE) -> BSDE:
        """The same problem with ξ as its state, by Itô's formula. Y and Z are unchanged."""
        maturity, driver, barrier = bsde.maturity, bsde.driver, bsde.barrier
        assert not bsde.time_dependent and (barrier is None or not self.growth.any())

        def state(points: Array) -> Array:
            return self.to_model(0.0, points)

        def push(x: Array, vector: Array) -> Array:
            return (vector / x if self.logarithmic else vector) @ self.matrix.T

        def drift(points: Array) -> Array:
            x = state(points)
            vector = bsde.drift_at(0.0, x) - self.growth * x
            if self.logarithmic:
                diffusion = bsde.diffusion_at(0.0, x)
                vector -= 0.5 * np.einsum("nij,nij->ni", diffusion, diffusion) / x
            return push(x, vector)

        def diffusion(points: Array) -> Array:
            x = state(points)
            matrices = bsde.diffusion_at(0.0, x)
            return self.matrix @ (matrices / x[:, :, None] if self.logarithmic else matrices)

        def obstacle(t: float, points: Array) -> Array:
            return bsde.obstacle_at(t, self.to_model(maturity - t, points))

        return BSDE(
            drift,
            diffusion,
            replace(
                driver,
                position=lambda points: push(x := state(points), driver.position(x)),
                carry=lambda points: push(x := state(points), driver.carry(x)),
            )
            if isinstance(driver, Hedging)
            else lambda t, points, y, z: driver(t, self.to_model(maturity - t, points), y, z),
            lambda points: bsde.terminal_at(state(points)),
            maturity,
            obstacle=obstacle if bsde.obstacle else None,
            barrier=barrier and replace(barrier, underlying=lambda points: barrier.underlying(state(points))),
        )


def basket_chart(weights: Array, dimension: int) -> Chart:
    """The linear coordinates in which the first is the basket, so that the payoff's kink lies across one axis.

    The other assets' coordinates are differences of weighted prices, as in the paper. Volatility factors stay.
    """
    matrix = np.eye(dimension)
    pivot = int(np.flatnonzero(weights)[0])
    matrix[0, : len(weights)] = weights
    for row, asset in enumerate((asset for asset in range(len(weights)) if asset != pivot), start=1):
        matrix[row] = 0
        matrix[row, asset] = weights[asset] or 1.0
        matrix[row, pivot] = -weights[pivot] if weights[asset] else 0.0
    return Chart.linear(matrix)
