"""Q·u straight from the coefficients. In four dimensions Q has 33 diagonals, and building it costs many products."""

from itertools import combinations

import numpy as np

from engine.arrays import Array
from engine.grids.differences import Differences
from engine.kernels.loops import differences as loops
from engine.kernels.sharing import in_parts


class MatrixFree:
    """For differences that are `tabulated`."""

    def __init__(self, differences: Differences, drift: Array, covariance: Array) -> None:
        grid, self._tables = differences.grid, differences.tables
        self._drift, self._covariance = (
            np.ascontiguousarray(drift.T),
            np.ascontiguousarray(covariance.transpose(1, 2, 0)),
        )
        pairs = [pair for pair in combinations(range(grid.dimension), 2) if self._covariance[pair].any()]
        self._pairs = np.array(pairs, dtype=np.int64).reshape(-1, 2)
        self._crossing = self._covariance[tuple(self._pairs.T)]
        for pair, own in zip(pairs, self._crossing, strict=True):
            for axis in () if differences.crosses_on_edges else pair:
                grid.lines(axis, own)[:, [0, -1]] = 0

    def __call__(self, u: Array) -> tuple[Array, Array]:
        """Q·u, and the gradient of u."""
        u, flow, slopes = np.ascontiguousarray(u, dtype=float), np.empty(len(u)), np.empty(self._drift.shape)

        def along(first: int, last: int) -> None:
            scratch = np.empty((1, loops.CHUNK))
            loops.along_axes(*self._tables, self._drift, self._covariance, u, slopes, flow, scratch, first, last)

        def across(first: int, last: int) -> None:
            scratch = np.empty((1, loops.CHUNK))
            loops.add_cross_terms(*self._tables, self._pairs, self._crossing, slopes, flow, scratch, first, last)

        in_parts(along, len(u), len(u))
        if len(self._pairs):
            in_parts(across, len(u), len(u))
        return flow, slopes.T
