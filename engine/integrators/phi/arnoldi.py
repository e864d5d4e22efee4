"""The paper's evaluator: a polynomial Krylov basis of fixed size."""

import numpy as np
from scipy.sparse import sparray

from engine.arrays import Array
from engine.integrators.phi.functions import Column, on_first_unit_vector
from engine.integrators.phi.krylov import KrylovSpace


class FixedArnoldi:
    """The basis does not grow with the stiffness, so a long step is inaccurate. That is reported, not mended."""

    def __init__(self, generator: sparray, h: float, size: int) -> None:
        self._generator, self._h, self._size = generator, h, size

    def apply(self, column: Column, v: Array, tolerance: float) -> tuple[Array, bool]:
        space = KrylovSpace(self._generator.__matmul__, v, self._size, classical=True)
        space.grow(self._size)
        if space.size == 0:
            return np.outer(np.ones(len(column)), v), True
        coordinates = space.norm * on_first_unit_vector(column, self._h * space.hessenberg)
        last_term = np.abs(coordinates[:, -1]).max() * np.abs(space.basis[-1]).max()
        return coordinates @ space.basis, space.invariant or bool(last_term <= tolerance)
