"""A BSDE on a grid: the generator Q of its Markov chain, and the driver as a function of the nodal values."""

from collections.abc import Callable, Sequence
from functools import cache, cached_property, partial

import numpy as np
from scipy.sparse import csr_array, dia_array

from engine.arrays import Array, multiplier
from engine.chain.coefficients import Sampler, at_points, far_shape, needs_bend, pieces_at
from engine.chain.driver_terms import ALONE, FunctionTerm, ProgramTerm, Setting, first_order
from engine.chain.jump_block import JumpBlock
from engine.chain.matrix_free import MatrixFree
from engine.chain.parabolic import require_parabolic
from engine.chain.pointwise import Pointwise
from engine.grids.differences import NATURAL, Differences, Stencil, add_diagonal, as_matrix
from engine.grids.tensor import Grid
from engine.integrators.lines import Linearised
from engine.problem import BSDE
from engine.terms.slopes import Slopes


class GridSystem:
    """U' + Q U + driver(t, U) = 0 in the state `bsde.start`, with drift and diffusion as they are at time `t`.

    Nodes that are `stopped` have zero rows in Q and in the driver, so they keep their value. Jumps, and whatever
    part of the dynamics depends on u, are stepped with the driver: Q stays banded and fixed.
    """

    def __init__(
        self,
        bsde: BSDE,
        grid: Grid,
        boundary: str,
        t: float = 0.0,
        stopped: Array | None = None,
        sampler: Sampler | None = None,
        earlier: "GridSystem | None" = None,
    ) -> None:
        """`earlier` is the same system at another time, which lends what does not change."""
        self.bsde, self.grid, self.boundary = bsde, grid, boundary
        self._time, self._stopped, self._sampler = t, stopped, sampler
        self.live = None if stopped is None else (~stopped).astype(float)
        coefficients = at_points(bsde, t, grid.points) if sampler is None else sampler(bsde, t)
        self.drift, self.covariance, driver = coefficients
        walls = self._walls() if boundary == NATURAL and not bsde.quasilinear else ()
        if earlier is not None and earlier.differences.walls == walls:
            self.differences: Differences = earlier.differences
        else:
            self.differences = Differences(grid, boundary, walls)
            if boundary != "frozen" and bsde.quasilinear:
                self.differences.keep_shape_at_edges(far_shape(bsde, grid.points), needs_bend(bsde, grid.points))
        if boundary == NATURAL and bsde.reflected:
            self._steady_uneven_cells()
        program = pieces_at(bsde, grid.points) or (driver if isinstance(driver, Pointwise) else None)
        self.term = (
            FunctionTerm(driver, self.differences, self.live, bsde)
            if program is None
            else ProgramTerm(program, self.differences, self.live)
        )
        self.jumps: JumpBlock | None = earlier.jumps if earlier else None
        if earlier is None and (own := bsde.own("jumps")) is not None:
            self.jumps = JumpBlock(own, grid, bsde.barrier, sampler.cells if sampler else None)
        self.one_newton_step = self.term.piecewise_linear and self.jumps is None
        self.quasilinear = bsde.quasilinear
        self._fixed: Linearised | None = None

    def at_time(self, t: float) -> "GridSystem":
        if not self.bsde.time_dependent:
            return self
        return GridSystem(self.bsde, self.grid, self.boundary, t, self._stopped, self._sampler, self)

    @cached_property
    def stencil(self) -> Stencil:
        return self.differences.operator(self.drift, self.covariance)

    @cached_property
    def Q(self) -> dia_array:
        return as_matrix(self.stencil, self.live)

    @cached_property
    def generator(self) -> csr_array:
        """Q with the jumps' block."""
        return csr_array(self.Q + self.jump_matrix(self._time))

    def jump_matrix(self, t: float) -> csr_array:
        block = csr_array((self.grid.size,) * 2) if self.jumps is None else self.jumps.matrix(t)
        return block if self.live is None else csr_array(block * self.live[:, None])

    @cached_property
    def lending_matrix(self) -> dia_array:
        """Q plus the driver's known linear part."""
        linear = self.term.linear_slopes
        if linear is None:
            return self.Q
        stencil = self.differences.operator(self.drift + linear.drift, self.covariance)
        stencil[0] = stencil[0] + linear.y
        return as_matrix(stencil, self.live)

    @property
    def whole_matrix(self) -> dia_array | None:
        """The whole equation as one matrix, if it is that."""
        return self.lending_matrix if self.bsde.f.linear and self.jumps is None else None

    def generator_plus(self, more: Stencil) -> dia_array:
        stencil = dict(self.stencil)
        for offset, entries in more.items():
            add_diagonal(stencil, offset, entries)
        return as_matrix(stencil, self.live)

    def driver(self, t: float, u: Array, setting: Setting = ALONE) -> Array:
        return self._with_jumps(t, u, self.term.value(t, u, self.setting(t, u, setting)))

    def rate(self, t: float, u: Array, setting: Setting = ALONE) -> Array:
        """Q·u + driver(t, u), in fewer passes."""
        if self._whole is not None:
            return self._with_jumps(t, u, self._whole(u))
        flow, gradient = self._flow(u)
        flow += self.term.value(t, u, self.setting(t, u, setting), gradient)
        return self._with_jumps(t, u, flow)

    def _flow(self, u: Array) -> tuple[Array, Array | None]:
        """Q·u, and the gradient if that comes with it."""
        if not self.differences.tabulated:
            return multiplier(self.Q)(u), None
        flow, gradient = self._matrix_free(u)
        return flow if self.live is None else flow * self.live, gradient

    def driver_jacobian(self, t: float, u: Array, setting: Setting = ALONE) -> Stencil:
        return first_order(self.differences, self.term.slopes(t, u, self.setting(t, u, setting)))

    def line_operators(self, t: float, u: Array, setting: Setting = ALONE) -> list[Array]:
        """For each axis, its weights in the whole equation linearised about `u`. Cross terms are left out."""
        if self._fixed is not None:
            return self._fixed.lines
        lines = self._lines(t, u, self.term.slopes(t, u, self.setting(t, u, setting)))
        if self.term.fixed_slopes:
            self._fixed = Linearised(self.grid, lines)
        return lines

    def linearised(self, t: float, u: Array) -> Linearised:
        lines = self.line_operators(t, u)
        return self._fixed or Linearised(self.grid, lines)

    def linear_coefficients(self, t: float, u: Array, setting: Setting) -> Slopes:
        """Those of the whole equation, linearised about `u`."""
        slopes = self.term.slopes(t, u, self.setting(t, u, setting))
        covariance = self.covariance if slopes.covariance is None else self.covariance + slopes.covariance
        return Slopes(slopes.y * (1.0 if self.live is None else self.live), self.drift + slopes.drift, covariance)

    @property
    def parts(self) -> Sequence["GridSystem"]:
        return (self,)

    def settings(self, t: float, u: Array) -> list[Setting]:
        return [ALONE]

    def across(self, t: float, u: Array) -> Array | None:
        return None

    def setting(self, t: float, u: Array, given: Setting) -> Setting:
        """With this state's own jumps added."""
        if self.jumps is None:
            return given
        return Setting(given.state, given.values, [*given.landings, cache(partial(self.jumps.landings, t, u))])

    def _with_jumps(self, t: float, u: Array, value: Array) -> Array:
        if self.jumps is None:
            return value
        return value + self.jumps.value(t, u) * (1.0 if self.live is None else self.live)

    def _lines(self, t: float, u: Array, slopes: Slopes) -> list[Array]:
        covariance = self.covariance
        if slopes.covariance is not None:
            if self.bsde.second_order:
                require_parabolic(self.differences, t, u, covariance, slopes.covariance, self.live)
            covariance = np.maximum(covariance + slopes.covariance, 0)
        lines = self.differences.linearised(self.drift, covariance, slopes.drift, slopes.y)
        return lines if self.live is None else [bands * self.live for bands in lines]

    @cached_property
    def _matrix_free(self) -> MatrixFree:
        return MatrixFree(self.differences, self.drift, self.covariance)

    @cached_property
    def _whole(self) -> Callable[[Array], Array] | None:
        """One product for all but the jumps, where the driver is linear and the matrix worth building."""
        return multiplier(self.lending_matrix) if self.bsde.f.linear and self.grid.dimension < 3 else None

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
