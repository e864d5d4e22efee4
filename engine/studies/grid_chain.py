"""The Markov chain that a scenario's full grid makes of its diffusion."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import block_array, block_diag, csr_array, diags_array

from engine.arrays import Array
from engine.chain.generator import GridSystem
from engine.chain.spectrum import DENSE_LIMIT, Spectrum, spectrum
from engine.chain.states import system_on
from engine.chain.validity import Validity, sufficient_spacing, validity
from engine.grids.differences import Stencil, add_diagonal, as_matrix
from engine.grids.tensor import Grid
from engine.problem import BSDE
from engine.scenario import Setup
from engine.solvers.blas import single_threaded


@dataclass(frozen=True, eq=False)
class GridChain:
    """Coefficients that change with time are taken at time 0, and in the start state, except in `spectrum`."""

    setup: Setup

    @cached_property
    def grid(self) -> Grid:
        return Grid(self.setup.axes, narrow=True)

    @cached_property
    def bsde(self) -> BSDE:
        """In the grid's coordinates."""
        chart = self.setup.chart
        return self.setup.bsde if chart is None else chart.transform(self.setup.bsde)

    @cached_property
    def system(self) -> GridSystem:
        return GridSystem(self.bsde, self.grid, self.setup.method["boundary"], 0.0, self.stopped)

    @cached_property
    def stopped(self) -> Array | None:
        """Which nodes lie on or past a knock-out barrier, if there is one."""
        barrier = self.bsde.barrier
        return None if barrier is None or barrier.knocks_in else barrier.hit(self.grid.points)

    @cached_property
    def Q(self) -> csr_array:
        return csr_array(self.system.Q)

    @cached_property
    def at(self) -> Array:
        chart = self.setup.chart
        return self.setup.at if chart is None else chart.to_grid(0.0, self.setup.at)

    @cached_property
    def start(self) -> int:
        """The node nearest to the start point."""
        places = [np.abs(nodes - x).argmin() for nodes, x in zip(self.grid.axes, self.at, strict=True)]
        return int(np.dot(places, self.grid.strides))

    def in_model(self, points: Array) -> Array:
        return points if self.setup.chart is None else self.setup.chart.to_model(0.0, points)

    @cached_property
    def validity(self) -> Validity:
        return validity(self.Q)

    @cached_property
    def faults(self) -> dict[str, Array]:
        """The nodes with a negative rate by its cause: the `edge`, the `drift` or the `correlation`."""
        rows, columns = self.validity.negative.row, self.validity.negative.col
        strides, shape = np.array(self.grid.strides), np.array(self.grid.shape)
        here, there = (nodes[:, None] // strides % shape for nodes in (rows, columns))
        moves = here != there
        # On uneven axes the cross terms reach the nearest neighbours too, so look at each axis's own rate.
        axis, system = moves.argmax(axis=1), self.system
        own = [system.differences.along(k, system.drift[:, k], system.covariance[:, k, k]) for k in range(len(shape))]
        crossed = (moves.sum(axis=1) > 1) | (np.array(own)[axis, 1 + np.sign(columns - rows), rows] >= 0)
        off_edge = (moves & ((here == 0) | (here == shape - 1))).any(axis=1)
        causes = {"correlation": crossed, "drift": ~crossed & ~off_edge, "edge": ~crossed & off_edge}
        return {cause: np.unique(rows[found]) for cause, found in causes.items() if found.any()}

    @property
    def spacing_condition(self) -> tuple[float, float]:
        """In one dimension: the largest gap, and the gap up to which the inner rows are sure to be valid."""
        drift, variance = self.system.drift[1:-1, 0], self.system.covariance[1:-1, 0, 0]
        return float(np.diff(self.grid.axes[0]).max()), sufficient_spacing(drift, variance)

    @cached_property
    def spectrum(self) -> Spectrum:
        """Of Q plus the driver's slope at maturity, since an explicit method steps both; at the stiffest time."""
        maturity = self.bsde.maturity
        times = np.linspace(0, maturity, 9) if self.bsde.time_dependent or callable(self.bsde.rates) else [maturity]
        with single_threaded(), np.errstate(all="ignore"):
            return spectrum(max(map(self._linearised, times), key=lambda matrix: abs(matrix).max()))

    def _linearised(self, t: float) -> csr_array:
        """In every state, with what ties the states to one another."""
        grid = self.grid
        whole = system_on(self.bsde, grid, self.setup.method["boundary"], t, self.stopped)
        parts: Sequence[GridSystem] = getattr(whole, "parts", [whole])
        u = np.concatenate([part.terminal_at(grid.points) for part in self.bsde.parts])
        lines = [bands.reshape(len(bands), len(parts), -1) for bands in whole.line_operators(t, u)]
        blocks = [self._block(part, [bands[:, state] for bands in lines]) for state, part in enumerate(parts)]
        if (across := whole.linearised(t, u).across if len(parts) > 1 else None) is None:
            return blocks[0]
        ties = [[diags_array(np.broadcast_to(entries, grid.size)) for entries in row] for row in across]
        return csr_array(block_diag(blocks) + block_array(ties))

    def _block(self, system: GridSystem, lines: list[Array]) -> csr_array:
        slope: Stencil = {}
        for axis, whole in enumerate(lines):
            own = system.differences.along(axis, system.drift[:, axis], system.covariance[:, axis, axis])
            for step, band in enumerate(whole[: len(own)] - own, start=-1):
                add_diagonal(slope, step * self.grid.strides[axis], band)
        generator = system.Q if system.jumps is None or self.grid.size > DENSE_LIMIT else system.generator
        return csr_array(generator) + csr_array(as_matrix(slope, system.live))
