import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.linalg import expm
from scipy.sparse import coo_matrix, csr_array

import engine
from engine.chain.paths import sample_paths
from engine.integrators import INTEGRATORS

Q = np.array([[-0.3, 0.25, 0.05], [0.1, -0.5, 0.4], [0.0, 0.0, 0.0]])
G = np.array([100.0, 90.0, 40.0])


def discount(t, u):
    return -0.05 * u


@pytest.mark.parametrize("form", [np.array, np.ndarray.tolist, csr_array, coo_matrix])
def test_a_linear_problem_is_the_matrix_exponential(form):
    solution = engine.solve_chain(form(Q), G, discount, 4)
    assert solution.stable and not solution.warnings
    assert solution.y(0) == pytest.approx(np.exp(-0.2) * expm(4 * Q) @ G, rel=1e-8)
    assert solution.y(1.234, 1) == pytest.approx(np.exp(-0.05 * 2.766) * (expm(2.766 * Q) @ G)[1], rel=1e-6)
    assert solution.y(4) == pytest.approx(G)


@pytest.mark.parametrize("size", [1, 2, 7, 150])
@pytest.mark.parametrize("speed", [0.0, 1.0, 300.0])
def test_a_cycle_with_its_complex_spectrum(size, speed):
    cycle, terminal = speed * (np.roll(np.eye(size), 1, axis=1) - np.eye(size)), np.cos(np.arange(size) ** 2)
    solution = engine.solve_chain(cycle, terminal, None, 1, steps=10)
    assert solution.stable and not solution.warnings
    assert solution.y() == pytest.approx(expm(cycle) @ terminal, abs=1e-7)


@pytest.mark.parametrize("integrator", INTEGRATORS)
def test_a_nonlinear_driver_that_depends_on_time(integrator):
    def driver(t, u):
        return np.cos(t) - 1e-3 * u**2 + (Q * np.minimum(u - u[:, None], 0)).sum(axis=1)

    exact = solve_ivp(lambda t, u: -Q @ u - driver(t, u), (2, 0), G, rtol=1e-11, atol=1e-11).y[:, -1]
    solution = engine.solve_chain(Q, G, driver, 2, integrator=integrator, steps=60)
    assert solution.y() == pytest.approx(exact, rel=0.03 ** min(INTEGRATORS[integrator].order, 4))


def test_the_backward_equation_holds_along_simulated_paths():
    def driver(t, u):
        return -1e-3 * u**2

    solution, times = engine.solve_chain(Q, G, driver, 3), np.linspace(0, 3, 301)
    states = np.array([path.state_at(times) for path in sample_paths(Q, 0, 3.0, 3000, seed=2)])
    paid = G[states[:, -1]] + np.trapezoid(driver(times, solution.y(times, states)), times)
    assert abs(paid.mean() - solution.y(0, 0)) < 3 * paid.std() / np.sqrt(len(paid))


def test_too_few_explicit_steps_are_reported_even_if_finite():
    fast = [[-50, 50], [50, -50]]
    wild = engine.solve_chain(fast, [1, 0], None, 1, integrator="euler", steps=49)
    assert np.isfinite(wild.y()).all() and not wild.stable and "unstable" in wild.warnings[0]
    assert engine.solve_chain(fast, [1, 0], None, 1, integrator="euler", steps=60).stable
    assert np.isnan(engine.solve_chain(fast, [1, 0], None, 1000, integrator="rk4").y()).all()


def test_slices_are_capped_and_the_work_can_be_cancelled():
    assert engine.solve_chain(Q, G, None, 1, integrator="euler", steps=3000).values.shape == (101, 3)
    with pytest.raises(engine.Cancelled):
        engine.solve_chain(Q, G, None, 1, progress=lambda fraction: fraction < 0.5)


@pytest.mark.parametrize(
    ("change", "field", "words"),
    [
        ({"Q": Q[:2]}, "Q", "square"),
        ({"Q": Q * 1j}, "Q", "real"),
        ({"Q": Q * [1, np.nan, 1]}, "Q[0][1]", "finite"),
        ({"Q": -Q}, "Q[0][1]", "at least 0"),
        ({"Q": Q.T}, "Q[0]", "transpose"),
        ({"Q": expm(Q)}, "Q[0]", "probabilities"),
        ({"Q": Q + np.diag([0, 0.1, 0])}, "Q[1]", "diagonal entry to -0.5"),
        ({"G": G[:2]}, "G", "3 states"),
        ({"G": [1, np.inf, 1]}, "G", "state 1"),
        ({"driver": 3}, "driver", "function"),
        ({"driver": lambda t, u: u[:2]}, "driver", "3 states"),
        ({"maturity": -1}, "maturity", "0"),
    ],
)
def test_bad_input_names_its_field(change, field, words):
    with pytest.raises(engine.ScenarioError, match=words) as caught:
        engine.solve_chain(**{"Q": Q, "G": G, "driver": discount, "maturity": 1} | change)
    assert caught.value.field == field


@pytest.mark.parametrize(("t", "state"), [(1.5, 0), (0, 3), (0, -1), (0, 0.5)])
def test_a_query_outside_the_solution_is_an_error(t, state):
    with pytest.raises(engine.ScenarioError):
        engine.solve_chain(Q, G, None, 1, steps=2).y(t, state)
