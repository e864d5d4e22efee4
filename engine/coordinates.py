"""Changes of coordinates between a model's own state x and the coordinates ξ that a grid is laid in."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from engine.arrays import Array
from engine.constraints.dividends import after_dividend
from engine.problem import BSDE, Jumps
from engine.terms.drivers import Field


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
        # With the points varying fastest, as a grid has them, each operation runs along whole rows.
        moved = (self._inverse @ points.T).T if points.ndim == 2 else points @ self._inverse.T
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

    def _push(self, x: Array, columns: Array) -> Array:
        """Directions at x, the columns of one matrix for each point, as directions in ξ."""
        scaled = columns / x[:, :, None] if self.logarithmic else columns
        return np.tensordot(self.matrix, scaled, (1, 1)).swapaxes(0, 1)

    def _convexity(self, bsde: BSDE, x: Array) -> Array | float:
        """Itô's second-order term, as a drift in x."""
        if not self.logarithmic:
            return 0.0
        diffusion = bsde.diffusion_at(0.0, x)
        return -0.5 * np.einsum("nij,nij->ni", diffusion, diffusion) / x

    def transform(self, bsde: BSDE) -> BSDE:
        """The same problem with ξ as its state, by Itô's formula. Y and Z are unchanged."""
        timed, state = bsde.time_dependent or bsde.coupled, partial(self.to_model, 0.0)
        assert not (self.growth.any() and (timed or bsde.barrier))

        def pushed(field: Field) -> Field:
            return lambda points: self._push(x := state(points), field(x)[:, :, None])[:, :, 0]

        def drift(part: BSDE, t: float, points: Array, *y_and_z: Array) -> Array:
            return pushed(lambda x: part.drift_at(t, x, *y_and_z) - self.growth * x + self._convexity(part, x))(points)

        def diffusion(part: BSDE, t: float, points: Array, *y: Array) -> Array:
            return self._push(x := state(points), part.diffusion_at(t, x, *y))

        def bound(function: Callable[..., Array], part: BSDE) -> Callable[..., Array]:
            own: Any = partial(function, part) if timed else partial(function, part, 0.0)
            own.own_z = getattr(part.own("diffusion"), "own_z", None)  # a coupled drift reads that Z
            return own

        return replace(
            bsde,
            drift=bsde.in_each_state(partial(bound, drift)),
            diffusion=bsde.in_each_state(partial(bound, diffusion)),
            barrier=bsde.barrier and bsde.barrier.through(state),
            **self._rest(bsde, pushed),
        )

    def _rest(self, bsde: BSDE, pushed: Callable[[Field], Field]) -> dict[str, Any]:
        """All but the drift, the diffusion and the barrier, as functions of ξ."""
        linear = type(self) is Chart and not (self.logarithmic or self.growth.any())
        assert linear or can_be_charted(bsde)

        def left(t: float) -> float:
            return 0.0 if type(self) is Chart and not self.growth.any() else bsde.maturity - t

        def state(t: float, points: Array) -> Array:
            return self.to_model(left(t), points)

        def landing(to: Callable[..., Array], t: float, points: Array, *sizes: Array) -> Array:
            return self.to_grid(left(t), to(t, state(t, points), *sizes))

        def paying(amount: Any) -> Callable[[float, Array], Array]:
            return lambda t, x: after_dividend(amount, x)

        def jumps(part: BSDE) -> Jumps | None:
            if (own := part.own("jumps")) is None:
                return None
            rescales = not self.logarithmic and np.array_equal(self.matrix, np.eye(len(self.matrix)))
            to = own.to if rescales and getattr(own.to, "proportional", False) else partial(landing, own.landing)
            return replace(own, rate=lambda t, points: own.rate_at(t, state(t, points)), to=to)

        return {
            "driver": bsde.in_each_state(lambda part: part.f.moved(state, pushed, self.matrix)),
            "terminal": bsde.in_each_state(lambda part: lambda points: part.terminal_at(state(bsde.maturity, points))),
            **bsde.mapped(lambda bound: lambda t, points: bound(t, state(t, points)), "obstacle", "lower", "upper"),
            "dividends": [(t, partial(landing, paying(amount), t)) for t, amount in bsde.dividends],
            "jumps": bsde.jumps and bsde.in_each_state(jumps),
        }


def can_be_charted(bsde: BSDE) -> bool:
    """By any chart. A driver that is shown the derivatives of u can have them only through a linear one."""
    return not (bsde.states or bsde.quasilinear or bsde.f.reads_around)


@dataclass(frozen=True, eq=False)
class ShearedChart(Chart):
    """For a price and its variance: ξ₁ = S·exp(growth·τ − shear·v) and ξ₂ = v. `matrix` is the identity.

    In Heston's model a shear of rho / xi leaves the two uncorrelated.
    """

    shear: float = 0.0

    def _factor(self, tau: Array | float, variance: Array) -> Array:
        return np.exp(self.growth[0] * tau - self.shear * variance)

    def to_grid(self, tau: Array | float, x: Array) -> Array:
        return np.stack([x[..., 0] * self._factor(tau, x[..., 1]), x[..., 1]], axis=-1)

    def to_model(self, tau: Array | float, points: Array) -> Array:
        return np.stack([points[..., 0] / self._factor(tau, points[..., 1]), points[..., 1]], axis=-1)

    def pull_back(self, tau: Array, x: Array, jet: list[Array]) -> list[Array]:
        factor, shear, price = self._factor(tau, x[:, 1]), self.shear, x[:, 0]
        zero = np.zeros(len(x))
        jacobian = np.array([[factor, -shear * price * factor], [zero, zero + 1]]).transpose(2, 0, 1)
        pulled = jet[:1] + [np.einsum("ni,nij->nj", gradient, jacobian) for gradient in jet[1:2]]
        if len(jet) == 3:
            bend = np.array([[zero, zero - shear], [zero - shear, shear**2 * price]]).transpose(2, 0, 1)
            pulled.append(jacobian.swapaxes(1, 2) @ jet[2] @ jacobian + (factor * jet[1][:, 0])[:, None, None] * bend)
        return pulled

    def _push(self, x: Array, columns: Array) -> Array:
        along = self._factor(0.0, x[:, 1:]) * (columns[:, 0] - self.shear * x[:, :1] * columns[:, 1])
        return np.stack([along, columns[:, 1]], axis=1)

    def _convexity(self, bsde: BSDE, x: Array) -> Array:
        price, variance = bsde.diffusion_at(0.0, x).swapaxes(0, 1)
        term = self.shear * (variance * (0.5 * self.shear * x[:, :1] * variance - price)).sum(axis=1)
        return np.stack([term, np.zeros(len(x))], axis=1)


@dataclass(frozen=True, eq=False, kw_only=True)
class TravellingChart(Chart):
    """ξ = x·exp(growth·τ) + velocity·τ, for any model.

    Its coefficients then depend on time. `matrix` is the identity.
    """

    velocity: Array

    def to_grid(self, tau: Array | float, x: Array) -> Array:
        return x * self._grown(tau) + np.multiply.outer(tau, self.velocity)

    def to_model(self, tau: Array | float, points: Array) -> Array:
        return (points - np.multiply.outer(tau, self.velocity)) / self._grown(tau)

    def transform(self, bsde: BSDE) -> BSDE:
        maturity = bsde.maturity
        assert bsde.barrier is None and bsde.f.reads_z

        def state(t: float, points: Array) -> Array:
            return self.to_model(maturity - t, points)

        def drift(t: float, points: Array) -> Array:
            x = state(t, points)
            return (bsde.drift_at(t, x) - self.growth * x) * self._grown(maturity - t) - self.velocity

        return replace(
            bsde,
            drift=drift,
            diffusion=lambda t, points: bsde.diffusion_at(t, state(t, points)) * self._grown(maturity - t)[:, None],
            time_dependent=True,
            **self._rest(bsde, lambda field: field),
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
