"""Every solver that takes a caller's own NumPy functions."""

import numpy as np
import pytest

import engine

NODES = np.linspace(-6, 6, 65)
SOLVERS = {
    "full": lambda bsde: engine.solve(bsde, [NODES]).y(0, 0),
    "sparse": lambda bsde: engine.solve_sparse(bsde, [NODES], 6).y(0, 0),
    "lsmc": lambda bsde: engine.solve_lsmc(bsde, 0, paths=2000, repeats=2, steps=8).y,
}


@pytest.mark.parametrize("solver", SOLVERS.values(), ids=SOLVERS)
def test_functions_may_work_in_place(solver):
    buffers = {}

    def terminal(x):
        x -= 1
        return x**2

    def driver(t, x, y, z):
        y *= -1
        return np.add(y, x[:, 0], out=buffers.setdefault(len(y), np.empty(len(y))))

    plain = engine.BSDE(lambda x: 0.0, lambda x: 1.0, lambda t, x, y, z: x[:, 0] - y, lambda x: (x - 1) ** 2, 1)
    in_place = engine.BSDE(plain.drift, plain.diffusion, driver, terminal, 1)
    assert solver(in_place) == solver(plain) == pytest.approx(2 / np.e, rel=0.02)


@pytest.mark.parametrize("solver", SOLVERS.values(), ids=SOLVERS)
def test_a_scenario_in_place_of_a_bsde_is_named(solver):
    with pytest.raises(engine.ScenarioError, match=r"^bsde: must be an engine\.BSDE"):
        solver({"preset": "two-rate-call"})
