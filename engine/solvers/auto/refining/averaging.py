"""The coefficients averaged over the cells in which they switch, so that a switch's place leaves no mark."""

from collections.abc import Sequence

import numpy as np

from engine.arrays import Array
from engine.chain.coefficients import Coefficients, at_points
from engine.chain.jump_block import Cells
from engine.grids.tensor import Grid
from engine.problem import BSDE

_GAUSS_POINTS, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(3)
POINTS_PER_SWITCH = 16


class CellAverages:
    """A node beside a switch takes the average against its hat function; the others keep their own values.

    A second difference is that average of u'', which is the rest of the equation divided by the variance. So the
    weights are divided by the variance too, and a variance that jumps gets its harmonic mean.
    """

    def __init__(self, grid: Grid, places: Sequence[Sequence[float]]) -> None:
        points, owners, weights = zip(*map(_rule, grid.axes, places), strict=True)
        sampled = Grid(points)
        self._grid, self._points, self._size = grid, sampled.points, grid.size
        self._switching = [axis for axis, found in enumerate(places) if found]
        self._owner = np.sum(
            [stride * sampled.spread(axis, owners[axis]) for axis, stride in enumerate(grid.strides)], axis=0
        )
        self._cells = np.transpose([sampled.spread(i, np.gradient(grid.axes[i])[owners[i]]) for i in self._switching])
        self._weights = np.prod([sampled.spread(axis, own) for axis, own in enumerate(weights)], axis=0)

    @property
    def cells(self) -> Cells | None:
        shares = self._weights / np.bincount(self._owner, self._weights, self._size)[self._owner]
        return Cells(self._points[rows], self._owner[rows], shares[rows]) if (rows := shares < 1).any() else None

    def __call__(self, bsde: BSDE, t: float) -> Coefficients:
        sampled, owner = at_points(bsde, t, self._points), self._owner
        weights = self._shares(sampled)

        def average(values: Array) -> Array:
            columns = values.reshape(len(owner), -1).T
            averaged = [np.bincount(owner, weights * column, self._size) for column in columns]
            return np.transpose(averaged).reshape(self._size, *values.shape[1:])

        return Coefficients(
            average(sampled.drift),
            average(sampled.covariance),
            lambda t, y, gradient, around=None: average(
                sampled.driver(t, y[owner], gradient[owner], around and around.at_rows(owner))
            ),
        )

    def terminal(self, bsde: BSDE, values: Array) -> Array:
        """`values`, for every state, with the terminal value's own average beside each jump in the variance."""
        states, grid = [], self._grid
        for part, own in zip(bsde.parts, values.reshape(-1, self._size), strict=True):
            weights = self._shares(at_points(part, (1 - 1e-9) * bsde.maturity, self._points))
            even = self._weights / np.bincount(self._owner, self._weights, self._size)[self._owner]
            beside = np.bincount(self._owner, np.abs(weights - even), self._size) > 0.1
            for axis in self._switching:  # as far as a kink's smoothing reaches
                lines = grid.lines(axis, beside)
                lines[:, 1:] |= lines[:, :-1].copy()
                lines[:, :-1] |= lines[:, 1:].copy()
            average = np.bincount(self._owner, weights * part.terminal_at(self._points), self._size)
            states.append(np.where(beside, average, own))
        return np.concatenate(states)

    def _shares(self, sampled: Coefficients) -> Array:
        """Where drift outweighs diffusion across a cell, it is the drift that sets the time spent there."""
        variances = sampled.covariance[:, self._switching, self._switching]
        variances = np.maximum(variances, np.abs(sampled.drift[:, self._switching]) * self._cells)
        weights = self._weights / np.maximum(variances / (variances.max(axis=0) + 1e-300), 1e-60).prod(axis=1)
        return np.asarray(weights / np.bincount(self._owner, weights, self._size)[self._owner])


def _rule(nodes: Array, places: Sequence[float]) -> tuple[Array, Array, Array]:
    """Points along one axis, the node that each counts towards, and its weight."""
    after = nodes.searchsorted(places)
    averaged = np.zeros(len(nodes) + 1, dtype=bool)
    averaged[after] = averaged[after - 1] = True
    averaged[[0, -2, -1]] = False  # an end has half a hat
    plain = np.flatnonzero(~averaged[:-1])
    points, owners, weights = [nodes[plain]], [plain], [np.ones(len(plain))]
    for node in np.flatnonzero(averaged):
        support = nodes[node - 1 : node + 2]
        cuts = np.union1d(support, [place for place in places if support[0] < place < support[2]])
        halves = 0.5 * np.diff(cuts)[:, None]
        points.append((cuts[:-1, None] + halves * (1 + _GAUSS_POINTS)).ravel())
        owners.append(np.full(len(points[-1]), node))
        weights.append((halves * _GAUSS_WEIGHTS).ravel() * np.interp(points[-1], support, [0, 1, 0]))
    return np.concatenate(points), np.concatenate(owners), np.concatenate(weights)
