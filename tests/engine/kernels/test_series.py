import numpy as np
import pytest
from scipy.linalg import expm
from scipy.sparse import dia_array

import engine
from engine.chain.generator import GridSystem
from engine.grids.tensor import Grid
from engine.integrators import linear
from engine.integrators.phi.chebyshev import Chebyshev, spectral_bound
from engine.integrators.phi.functions import phi
from engine.integrators.phi.poles import FixedPoles
from engine.integrators.phi.shift_invert import ShiftInvert
from engine.scenario import build

COLUMN = (phi(1), phi(2, 0.5))


def _matrix(preset, *shape):
    setup = build(preset)
    axes = [np.linspace(0.5 * start, 1.5 * start, size) for start, size in zip(setup.at, shape, strict=True)]
    return 0.1 * GridSystem(setup.bsde, Grid(axes, narrow=True), "linear").Q


@pytest.mark.parametrize(
    ("evaluator", "grid"),
    [
        (FixedPoles, ("two-rate-call", 301)),
        (ShiftInvert, ("heston-sabr-put", 41, 13)),
        (ShiftInvert, ("basket-call", 9, 3, 5, 3)),
        (lambda matrix: Chebyshev(matrix, spectral_bound(matrix)), ("heston-sabr-put", 41, 13)),
        (lambda matrix: Chebyshev(matrix, spectral_bound(matrix)), ("basket-call", 9, 3, 5, 3)),
        (lambda matrix: Chebyshev(matrix, spectral_bound(matrix)), ("basket-call", 3, 21, 3, 4)),
    ],
)
def test_phi_functions(both_ways, evaluator, grid):
    matrix = _matrix(*grid)
    v = np.cos(np.arange(matrix.shape[0]))
    (compiled, converged), (stated, also) = both_ways(lambda: evaluator(matrix).apply(COLUMN, v, 1e-9))
    assert converged and also
    assert np.abs(compiled - stated).max() < 1e-11


@pytest.mark.parametrize("grid", [("heston-sabr-put", 41, 13), ("heston-sabr-put", 3, 20), ("basket-call", 9, 3, 5, 3)])
def test_block_solves(grid):
    matrix = _matrix(*grid)
    b = np.cos(np.arange(matrix.shape[0]))
    x = linear._block_solver(matrix, 0.3)(b)
    assert np.abs(x - 0.3 * (matrix @ x) - b).max() < 1e-12


@pytest.mark.parametrize("offsets", [[-5, 0, 4, 5], [-7, 1], [0], [-59, 30]])
def test_a_series_in_a_band_that_comes_from_no_grid(offsets):
    matrix = dia_array((np.random.default_rng(0).uniform(-0.3, 0, (len(offsets), 60)), offsets), shape=(60, 60))
    v = np.cos(np.arange(60))
    result, converged = Chebyshev(matrix, spectral_bound(matrix)).apply((phi(0),), v, 1e-10)
    assert converged and result[0] == pytest.approx(expm(matrix.toarray()) @ v, abs=1e-9)


def test_a_band_without_blocks_goes_to_lapack():
    matrix = dia_array((np.random.default_rng(0).uniform(size=(4, 60)), [-5, 0, 4, 5]), shape=(60, 60))
    assert linear._block_solver(matrix, 0.3) is None
    x = linear.shifted_solver(matrix, 0.3)(np.ones(60))
    assert x - 0.3 * (matrix @ x) == pytest.approx(1)


@pytest.mark.parametrize(("size", "speed"), [(120, 400), (100, 250)])
def test_a_long_basis_stays_orthogonal(both_ways, size, speed):
    cycle, terminal = speed * (np.roll(np.eye(size), 1, axis=1) - np.eye(size)), np.cos(np.arange(size) ** 2)
    for y in both_ways(lambda: engine.solve_chain(cycle, terminal, None, 1, steps=10).y()):
        assert y == pytest.approx(expm(cycle) @ terminal, abs=1e-9)
