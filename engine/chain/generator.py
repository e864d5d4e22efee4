"""A BSDE on a grid: the generator Q of its Markov chain, and the driver as a function of the nodal values."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy.sparse import dia_array

from engine.arrays import Array, multiplier
from engine.chain.coefficients import Sampler, at_points
from engine.grids.differences import NATURAL, Differences, Stencil, add_diagonal, as_matrix
from engine.grids.tensor import Grid
from engine.problem import BSDE, Hedging


class GridSystem:
    """U' + Q U + driver(t, U) = 0, with drift and diffusion as they are at time `t`.

    Nodes that are `stopped` have zero rows in Q and in the driver, so they keep their value.
    """

    def __init__(
        self,
        bsde: BSDE,
        grid: Grid,
        boundary: str,
        t: float = 0.0,
        stopped: Array | None = None,
        sampler: Sampler | None = None,
    ) -> None:
        self.bsde, self.grid, self.boundary = bsde, grid, boundary
        self.live = None if stopped is None else (~stopped).astype(float)
        coefficients = at_points(bsde, t, grid.points) if sampler is None else sampler(bsde, t)
        self.drift, self.covariance, self._gradient_driver = coefficients
        self.differences = Differences(grid, boundary, self._walls() if boundary == NATURAL else ())
        if boundary == NATURAL and bsde.obstacle is not None:
            self._steady_uneven_cells()
        self._hedging = bsde.driver if isinstance(bsde.driver, Hedging) else None

    @cached_property
    def Q(self) -> dia_array:
        return as_matrix(self._stencil, self.live)

    @cached_property
    def lending_matrix(self) -> dia_array:
        """Q plus the two-rate driver's linear part: the whole equation, if the rates are equal."""
        return self.generator_plus(self._lending)

    def generator_plus(self, more: Stencil) -> dia_array:
        stencil = dict(self._stencil)
        for offset, entries in more.items():
            add_diagonal(stencil, offset, entries)
        return as_matrix(stencil, self.live)

    def driver(self, t: float, u: Array) -> Array:
        hedging = self._hedging
        if hedging is None:
            value = self._gradient_driver(t, u, self.gradient(u))
            return value if self.live is None else np.where(self.live, value, 0.0)
        return self._lending_driver(u) + self._borrowing_cost(hedging, u)

    def rate(self, t: float, u: Array) -> Array:
        """Q·u + driver(t, u), in fewer products."""
        hedging = self._hedging
        if hedging is None:
            return self.Q @ u + self.driver(t, u)
        return multiplier(self.lending_matrix)(u) + self._borrowing_cost(hedging, u)

    def _borrowing_cost(self, hedging: Hedging, u: Array) -> Array | float:
        return 0.0 if hedging.linear else (hedging.borrow_rate - hedging.rate) * np.maximum(self._debt(u), 0)

    def gradient(self, u: Array) -> Array:
        return np.array([multiplier(derivative)(u) for derivative in self._derivatives]).T

    def driver_jacobian(self, t: float, u: Array) -> Stencil:
        hedging = self._hedging
        if hedging is None:
            return self._first_order(*self._driver_slopes(t, u))
        return self._first_order(*self._slopes_at(np.where(self._debt(u) > 0, hedging.borrow_rate, hedging.rate)))

    def _first_order(self, in_y: Array | float, in_gradient: Array) -> Stencil:
        stencil = self.differences.operator(in_gradient)
        stencil[0] = stencil[0] + in_y
        return stencil

    def _slopes_at(self, rate: Array | float) -> tuple[Array | float, Array]:
        """The two-rate driver's derivatives in y and in the gradient, where the cash bears this rate."""
        return -rate, np.reshape(rate, (-1, 1)) * self._position - self._carry

    def line_operators(self, t: float, u: Array) -> list[Array]:
        """For each axis, its weights in the whole equation linearised about `u`. Cross terms are left out."""
        hedging = self._hedging
        if hedging is None:
            return self._lines(*self._driver_slopes(t, u))
        if hedging.linear:
            return self._lending_lines
        borrows = self._debt(u) > 0
        return [np.where(borrows, *pair) for pair in zip(self._borrowing_lines, self._lending_lines, strict=True)]

    def _lines(self, in_y: Array | float, in_gradient: Array) -> list[Array]:
        lines = []
        for axis in range(self.grid.dimension):
            bands = self.differences.along(
                axis, self.drift[:, axis] + in_gradient[:, axis], self.covariance[:, axis, axis]
            )
            bands[1] += in_y / self.grid.dimension
            lines.append(bands if self.live is None else bands * self.live)
        return lines

    @cached_property
    def _lending_lines(self) -> list[Array]:
        assert self._hedging is not None
        return self._lines(*self._slopes_at(self._hedging.rate))

    @cached_property
    def _borrowing_lines(self) -> list[Array]:
        assert self._hedging is not None
        return self._lines(*self._slopes_at(self._hedging.borrow_rate))

    def _driver_slopes(self, t: float, u: Array) -> tuple[Array, Array]:
        """The driver's derivatives at each node, in y and in the gradient."""
        gradient = self.gradient(u)
        base = self._gradient_driver(t, u, gradient)
        bump = 1e-7 * (np.abs(u) + np.abs(u).mean() + 1e-30)
        in_y = (self._gradient_driver(t, u + bump, gradient) - base) / bump
        in_gradient = np.empty_like(gradient)
        for axis, column in enumerate(gradient.T):
            bump = 1e-7 * (np.abs(column) + np.abs(column).mean() + 1e-30)
            bumped = gradient.copy(order="K")
            bumped[:, axis] += bump
            in_gradient[:, axis] = (self._gradient_driver(t, u, bumped) - base) / bump
        return np.nan_to_num(in_y, posinf=0, neginf=0), np.nan_to_num(in_gradient, posinf=0, neginf=0)

    def _steady_uneven_cells(self) -> None:
        """A strong drift on very uneven cells, as next to a wall, gives rates whose signs make early exercise unstable.

        The variance added to prevent that is of second order in the cell size.
        """
        for axis, nodes in enumerate(self.grid.axes):
            unevenness = self.grid.spread(axis, np.pad(np.diff(nodes, 2), 1))
            variance = self.covariance[:, axis, axis]
            np.maximum(variance, 4 * self.drift[:, axis] * unevenness, out=variance)

    def _walls(self) -> tuple[int, ...]:
        """The axes along which the diffusion vanishes at the lower end and the drift leads back in."""
        walls = []
        for axis in range(self.grid.dimension):
            variance = self.grid.lines(axis, self.covariance[:, axis, axis])
            inward = self.grid.lines(axis, self.drift[:, axis])[:, 0]
            if (variance[:, 0] <= 1e-4 * variance[:, 1]).all() and (inward > 0).all():
                walls.append(axis)
        return tuple(walls)

    @cached_property
    def _stencil(self) -> Stencil:
        return self.differences.operator(self.drift, self.covariance)

    @cached_property
    def _derivatives(self) -> list[dia_array]:
        return [
            as_matrix({step * stride: band for step, band in enumerate(bands, start=-1)})
            for bands, stride in zip(self.differences.first, self.grid.strides, strict=True)
        ]

    @cached_property
    def _position(self) -> Array:
        assert self._hedging is not None
        return self._hedging.position(self.grid.points)

    @cached_property
    def _carry(self) -> Array:
        assert self._hedging is not None
        return self._hedging.carry(self.grid.points)

    @cached_property
    def _lending(self) -> Stencil:
        assert self._hedging is not None
        return self._first_order(*self._slopes_at(self._hedging.rate))

    @cached_property
    def _lending_driver(self) -> Callable[[Array], Array]:
        return multiplier(as_matrix(self._lending, self.live))

    @cached_property
    def _debt(self) -> Callable[[Array], Array]:
        """Takes the nodal values to the hedge's holdings less its value, which is minus the cash."""
        return multiplier(as_matrix(self._first_order(-1.0, self._position), self.live))
