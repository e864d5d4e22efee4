"""The same system of equations with the driver's linear part moved into its matrix."""

import numpy as np
from scipy.sparse import dia_array

from engine.arrays import Array, multiplier
from engine.chain.states import WholeSystem
from engine.grids.differences import as_matrix


class LinearisedSystem:
    """Q + J and driver − J·u, where J is the driver's Jacobian at a rough guess of the solution half way to time 0.

    Any J leaves the equation as it was. A good one leaves little to step explicitly: nothing at all where a hedge
    borrows, or lends, throughout.
    """

    def __init__(self, system: WholeSystem, terminal: Array) -> None:
        self._system, half = system, system.bsde.maturity / 2
        change = half * system.rate(2 * half, terminal)
        change = system.linearised(2 * half, terminal).solver(half)(change)
        jacobian = system.driver_jacobian(half, terminal + np.nan_to_num(change, posinf=0, neginf=0))
        self._jacobian = multiplier(as_matrix(jacobian, system.live))
        self.Q: dia_array = system.generator_plus(jacobian)

    def driver(self, t: float, u: Array) -> Array:
        return self._system.driver(t, u) - self._jacobian(u)
