import numpy as np
import pytest

import engine
from engine.chain.generator import GridSystem
from engine.grids.interpolation import _stencil
from engine.grids.tensor import Grid
from engine.integrators.base import Bounds
from engine.integrators.implicit import Bdf2
from engine.solvers.monte_carlo.basis import PolynomialBasis


@pytest.mark.parametrize("dimension", [1, 2])
@pytest.mark.parametrize("two_sided", [False, True])
def test_steps_between_obstacles(both_ways, dimension, two_sided):
    grid = Grid([np.linspace(-2, 2, 31)] * dimension)
    low = np.maximum(-grid.points.sum(axis=1), 0)
    bounds = Bounds(low, low + 0.05 if two_sided else None)
    bsde = engine.BSDE(lambda x: 0.3, lambda x: np.eye(dimension), lambda t, x, y, z: -0.1 * y, np.sum, 1)

    def march():
        system, stepper, u, side = GridSystem(bsde, grid, "linear"), Bdf2(), low, np.zeros(grid.size)
        for step in range(4):
            u, side = stepper.reflected_step(system, 1 - step / 20, 1 / 20, u, None, side, bounds)
        return u, side

    (compiled, held), (stated, also_held) = both_ways(march)
    assert compiled == pytest.approx(stated, abs=1e-9)
    assert set(held) == set(also_held) == ({-1, 0, 1} if two_sided else {0, 1})


@pytest.mark.parametrize(("order", "width"), [(0, 2), (1, 3), (2, 4), (2, 7), (2, 20)])
def test_interpolation_weights(both_ways, order, width):
    nodes = np.linspace(0, 1, 9) ** 2
    (near, weights), (also_near, stated) = both_ways(
        lambda: _stencil(nodes, np.append(nodes, [-1, 0.3, 2]), order, width)
    )
    assert (near == also_near).all()
    assert weights == pytest.approx(stated, rel=1e-10, abs=1e-9)


def test_polynomial_tables(both_ways):
    sample = np.random.default_rng(0).normal(size=(500, 1))
    compiled, stated = both_ways(lambda: PolynomialBasis(sample, 4).tables(sample, doubled=True)[0])
    assert compiled == pytest.approx(stated, abs=1e-11)
