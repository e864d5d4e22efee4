"""Derivatives that do not ring where the solution meets an obstacle."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from engine.arrays import Array
from engine.grids.interpolation import GridValues, Surface


@dataclass(frozen=True, eq=False)
class Limited:
    """`smooth`, with its slope and curvature along each axis kept within the differences of the nodal values nearby.

    Gamma jumps at an exercise boundary, and polynomials and extrapolation overshoot on both sides of a jump.
    """

    smooth: Surface
    pieces: Sequence[GridValues]
    """The nodal values, from time 0 on."""

    @property
    def axes(self) -> tuple[Array, ...]:
        return self.smooth.axes

    @property
    def times(self) -> Array:
        return self.smooth.times

    @property
    def nbytes(self) -> int:
        return self.smooth.nbytes

    def in_state(self, state: int) -> "Limited":
        return Limited(self.smooth.in_state(state), [piece.in_state(state) for piece in self.pieces])

    def jet(self, t: Array, points: Array, order: int) -> list[Array]:
        jet = self.smooth.jet(t, points, order)
        owners = np.searchsorted([piece.times[-1] for piece in self.pieces[:-1]], t)
        for owner in np.unique(owners) if order else ():
            rows = owners == owner
            for axis in range(points.shape[1]):
                for rank, differences in enumerate(_nearby(self.pieces[owner], t[rows], points[rows], axis)[:order], 1):
                    entry = (rows, *[axis] * rank)
                    jet[rank][entry] = jet[rank][entry].clip(differences.min(axis=1), differences.max(axis=1))
        return jet


def _nearby(piece: GridValues, t: Array, points: Array, axis: int) -> list[Array]:
    """First and second differences along `axis` round each point, at the stored times on either side; a row each."""
    indices = [_around(piece.times, t, 2)]
    indices += [_around(nodes, points[:, own], 4 if own == axis else 2) for own, nodes in enumerate(piece.axes)]
    spread = [
        index.reshape(len(t), *[-1 if own == other else 1 for other in range(len(indices))])
        for own, index in enumerate(indices)
    ]
    values = np.moveaxis(piece.values[tuple(spread)], axis + 2, -1).reshape(len(t), -1, indices[axis + 1].shape[1])
    nodes = piece.axes[axis][indices[axis + 1]][:, None]
    slopes = np.diff(values) / np.diff(nodes)
    bends = 2 * np.diff(slopes) / (nodes[..., 2:] - nodes[..., :-2])
    # Beside an end of the axis, the differences lie on one side only and bound nothing.
    outer = np.where((points[:, axis] < nodes[:, 0, 1]) | (points[:, axis] > nodes[:, 0, -2]), np.inf, np.nan)[:, None]
    rows = (own.reshape(len(t), -1) for own in (slopes, bends))
    return [np.hstack([np.fmin(own, -outer), np.fmax(own, outer)]) for own in rows]


def _around(nodes: Array, x: Array, count: int) -> Array:
    count = min(count, len(nodes))
    return (nodes.searchsorted(x, side="right") - count // 2).clip(0, len(nodes) - count)[:, None] + np.arange(count)
