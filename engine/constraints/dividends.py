"""Cash dividends: on its date the price falls, so Y just before is Y just after at the lower price."""

from typing import Any

import numpy as np

from engine.arrays import Array, shaped
from engine.grids.landing import moved_axes, reading_matrix, reading_weights
from engine.grids.tensor import Grid
from engine.problem import BSDE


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
        landed = after_dividend(amount, grid.points)
        matrix = reading_matrix(*reading_weights(grid, landed, moved_axes(grid, grid.points, landed)), grid.size)
        values = (matrix @ u.reshape(-1, grid.size).T).T
        if bsde.barrier is not None and not bsde.barrier.knocks_in:
            values[:, bsde.barrier.hit(landed)] = bsde.barrier.rebate
        u = values.ravel()
    return u
