import numpy as np
import pytest
from scipy.linalg import expm
from scipy.sparse import diags_array

import engine
from engine.chain.generator import GridSystem
from engine.grids.tensor import Grid
from engine.integrators.linear import shifted_solver
from engine.integrators.phi import shift_invert
from engine.integrators.phi.arnoldi import FixedArnoldi
from engine.integrators.phi.auto import AutoEvaluator
from engine.integrators.phi.chebyshev import Chebyshev, spectral_bound
from engine.integrators.phi.functions import phi
from engine.integrators.phi.poles import FixedPoles
from engine.integrators.phi.shift_invert import ShiftInvert
from engine.scenario import build

COLUMN = (phi(0), 0.5 * phi(1, 0.5), phi(1) - 3 * phi(2) + 4 * phi(3), phi(2, 0.5))
EVALUATORS = {
    "poles": FixedPoles,
    "shift-invert": ShiftInvert,
    "chebyshev": lambda matrix: Chebyshev(matrix, spectral_bound(matrix)),
    "arnoldi": lambda matrix: FixedArnoldi(matrix, 1.0, 80),
    "auto": lambda matrix: AutoEvaluator(matrix, 10),
}


def line(diffusion, drift, size=80):
    bands = np.outer([diffusion - drift, -2 * diffusion, diffusion + drift], np.r_[0, np.ones(size - 2), 0])
    return diags_array([bands[0, 1:], bands[1], bands[2, :-1]], offsets=[-1, 0, 1])


def exactly(matrix, v):
    def one(k, c):
        augmented = np.zeros((len(v) + 3, len(v) + 3))
        augmented[: len(v), : len(v)] = c * matrix.toarray()
        augmented[: len(v), len(v)], augmented[-3, -2], augmented[-2, -1] = v, 1, 1
        exponential = expm(augmented)[: len(v)]
        return exponential[:, len(v) + k - 1] if k else exponential[:, : len(v)] @ v

    return np.array([sum(weight * one(k, c) for k, c, weight in function.terms) for function in COLUMN])


def rough(size=80):
    return np.random.default_rng(1).standard_normal(size) + np.linspace(0, 2, size)


@pytest.mark.parametrize("name", EVALUATORS)
def test_each_evaluator_matches_the_dense_exponential(name):
    matrix = line(40, 0.5)
    result, converged = EVALUATORS[name](matrix).apply(COLUMN, rough(), 1e-8)
    assert converged
    assert result == pytest.approx(exactly(matrix, rough()), abs=1e-7)


@pytest.mark.parametrize("name", EVALUATORS)
@pytest.mark.parametrize("level", [0.0, 3.0])
def test_breakdown_on_a_constant_vector_is_exact(name, level):
    result, converged = EVALUATORS[name](line(40, 0.5)).apply((phi(0), phi(2)), np.full(80, level), 1e-8)
    assert converged
    assert result == pytest.approx(np.outer([level, level / 2], np.ones(80)), abs=1e-8)


@pytest.mark.parametrize(("diffusion", "drift"), [(1e-3, 0), (1e3, 1), (1e7, 1), (0.01, 8), (30, 25)])
def test_auto_meets_its_tolerance_at_any_stiffness_and_drift(diffusion, drift):
    matrix = line(diffusion, drift)
    result, converged = AutoEvaluator(matrix, 10).apply(COLUMN, rough(), 1e-7)
    assert converged
    assert result == pytest.approx(exactly(matrix, rough()), abs=1e-6)


def test_fixed_poles_are_refused_when_drift_dominates():
    assert FixedPoles(line(1e3, 1)).trusted()
    assert not FixedPoles(line(0.01, 8)).trusted()


def test_a_basis_that_runs_out_is_a_warning(monkeypatch):
    monkeypatch.setattr(shift_invert, "_LARGEST_BASIS", 3)
    assert any("did not converge" in warning for warning in engine.run("heston-sabr-put").warnings)


def test_one_factorisation_serves_a_whole_solve(monkeypatch):
    made = []
    monkeypatch.setattr(shift_invert, "shifted_solver", lambda *given: made.append(1) or shifted_solver(*given))
    engine.run("heston-sabr-put")
    assert len(made) == 1


@pytest.mark.parametrize(("shape", "gamma"), [((21, 9), 0.01), ((21, 9), 50.0), ((61, 61), 0.01)])
def test_banded_and_sparse_factorisations_solve_the_system(shape, gamma):
    grid = Grid([np.linspace(0, 200, shape[0]), np.linspace(0, 1, shape[1])])
    matrix, b = GridSystem(build("heston-call").bsde, grid, "linear").Q, rough(grid.size)
    x = shifted_solver(matrix, gamma)(b)
    assert x - gamma * (matrix @ x) == pytest.approx(b, abs=1e-7)
