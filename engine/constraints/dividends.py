"""Cash dividends: on its date the price falls, so Y just before is Y just after at the lower price."""

from typing import Any

import numpy as np

from engine.arrays import Array, shaped
from engine.grids.landing import moved_axes, reading_matrix, reading_weights
from engine.grids.tensor import Grid
from engine.problem import BSDE

_OFFSETS = (np.arange(1024) + 0.5) / 512 - 1  # across the cells on both sides of a node


def after_dividend(amount: Any, x: Array) -> Array:
    """Where the state goes. A price pays no more than it is worth."""
    if callable(amount):
        return shaped(amount(x), x.shape, "dividends")
    landed = x.copy()
    landed[:, 0] = np.maximum(x[:, 0] - amount, np.minimum(x[:, 0], 0))
    return landed


def before_dividends(bsde: BSDE, grid: Grid, t: float, u: Array) -> Array:
    """`u` holds the values just after time `t`, in every state."""
    for amount in [amount for time, amount in bsde.dividends if time == t]:
        values = _read(bsde, grid, amount, grid.points, u)
        if bsde.barrier is not None and 0 in bsde.barrier.levels:
            _average_beside_ruin(bsde, grid, amount, u, values)
        u = values.ravel()
    return u


def _average_beside_ruin(bsde: BSDE, grid: Grid, amount: Any, u: Array, values: Array) -> None:
    """Y jumps at the price from which the dividend lands on a barrier at zero. Averages keep that jump's place."""
    assert bsde.barrier is not None
    ruined = grid.lines(0, bsde.barrier.hit(after_dividend(amount, grid.points)))
    rows, nodes = np.flatnonzero(np.pad(ruined[:, :-2] != ruined[:, 2:], ((0, 0), (1, 1), (0, 0)))), grid.axes[0]
    if len(rows):
        places = np.interp(nodes.searchsorted(grid.points[rows, :1]) + _OFFSETS, np.arange(len(nodes)), nodes)
        points = np.repeat(grid.points[rows], len(_OFFSETS), axis=0)
        points[:, 0], weights = places.ravel(), (1 - np.abs(_OFFSETS)) * np.gradient(places, axis=1)
        seen = _read(bsde, grid, amount, points, u).reshape(len(values), *places.shape)
        values[:, rows] = (seen * weights).sum(axis=2) / weights.sum(axis=1)


def _read(bsde: BSDE, grid: Grid, amount: Any, points: Array, u: Array) -> Array:
    """A row for each state."""
    landed = after_dividend(amount, points)
    matrix = reading_matrix(*reading_weights(grid, landed, moved_axes(grid, points, landed)), grid.size)
    values = (matrix @ u.reshape(-1, grid.size).T).T
    if bsde.barrier is not None and not bsde.barrier.knocks_in:
        values[:, bsde.barrier.hit(landed)] = bsde.barrier.rebate
    return np.asarray(values)
