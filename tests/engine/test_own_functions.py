"""Every solver that takes a caller's own NumPy functions."""

import numpy as np
import pytest
from scipy.special import ndtr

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


def _nothing(t, x, y, z):
    return 0.0


def test_a_narrow_bermudan_payoff_is_found():
    def band(t, x):
        return 30.0 * ((x[:, 0] > 104) & (x[:, 0] < 105))

    bsde = engine.BSDE(lambda x: 0.0, lambda x: 0.2 * x, _nothing, lambda x: 0.0, 1.0, obstacle=band, dates=[0.5])
    result, scores = engine.solve_auto(bsde, [100], 0.01), (np.log([1.04, 1.05]) + 0.01) / (0.2 * 0.5**0.5)
    assert abs(result.y - 30 * np.diff(ndtr(scores))[0]) <= min(0.01, 3 * result.error_estimate)


def test_a_jump_that_only_some_sizes_and_times_make_is_found():
    def to(t, x, sizes):
        return x + 3 * ((sizes > 2) & (t > 0.4) & (t < 0.6))[:, None]

    jumps = engine.Jumps(5, to, engine.Jumps.Normal(0, 1))
    bsde = engine.BSDE(lambda x: 0.0, lambda x: 0.1, _nothing, lambda x: x[:, 0] > 1.5, 1.0, jumps=jumps)
    assert engine.solve_auto(bsde, [0], 1e-4).y == pytest.approx(1 - np.exp(-ndtr(-2)), abs=1e-4)


def test_a_driver_need_not_take_the_fifth_argument():
    terminal, rates = [lambda x: 1.0, lambda x: 0.0], [[0, 1], [0, 0]]
    bsde = engine.BSDE(lambda x: 0.0, lambda x: 1.0, lambda t, x, y, z: -y, terminal, 1.0, states=2, rates=rates)
    assert engine.solve_auto(bsde, [0], 1e-5).y == pytest.approx(np.exp(-2), abs=1e-5)


@pytest.mark.parametrize(
    ("field", "function"), [("drift", lambda t, x: x), ("driver", lambda t, x, y, z, u: y), ("terminal", lambda: 1)]
)
def test_a_function_with_the_wrong_arguments_is_named(field, function):
    given = {"drift": lambda x: 0.0, "diffusion": lambda x: 1.0, "driver": _nothing, "terminal": lambda x: 0.0}
    with pytest.raises(engine.ScenarioError, match=f"{field}: must take"):
        engine.solve_auto(engine.BSDE(**given | {field: function}, maturity=1.0), [0])


_ACROSS = engine.Jumps(1, lambda t, x, J: x + J[:, None] * [1, -1], engine.Jumps.Discrete([0.3]))
WITH_A_BARRIER = {
    "states": {"states": 2, "rates": [[0, 1], [1, 0]]},
    "jumps": {"jumps": _ACROSS},
    "time": {"drift": lambda t, x: [t, -t], "diffusion": lambda t, x: np.eye(2), "time_dependent": True},
    "coupling": {
        "drift": lambda t, x, y, z: y[:, None] * [1, -1],
        "diffusion": lambda t, x, y: np.eye(2),
        "coupled": True,
    },
    "derivatives": {
        "drift": lambda x: [-1, 0],
        "diffusion": lambda x: np.diag([1, 0.5]),
        "driver": lambda t, x, y, z, u: u.gradient[:, 0] + 0.375 * u.hessian[:, 1, 1],
        "second_order": True,
    },
}


@pytest.mark.parametrize("more", WITH_A_BARRIER.values(), ids=WITH_A_BARRIER)
def test_a_barrier_on_a_sum_goes_with_every_kind(more):
    """In each, the sum is a Brownian motion of variance 2."""
    barrier = engine.Barrier("up-out", 1.0, 1.0, underlying=lambda x: x[:, 0] + x[:, 1])
    given = {"drift": lambda x: [0, 0], "diffusion": lambda x: np.eye(2), "driver": _nothing, "terminal": lambda x: 0.0}
    result = engine.solve_auto(engine.BSDE(**given | more, maturity=1.0, barrier=barrier), [0, 0], 0.01)
    assert abs(result.y - 2 * ndtr(-(0.5**0.5))) <= min(0.01, 3 * result.error_estimate)


def test_a_function_that_reads_a_table_is_not_asked_to_outlast_it():
    def driver(t, x, y, z):
        return np.ones(101)[np.floor(x[:, 0] + 50).astype(int)]

    bsde = engine.BSDE(lambda x: 0.0, lambda x: 1.0, driver, lambda x: 0.0, 1.0)
    assert engine.solve_auto(bsde, [0], 1e-4).y == pytest.approx(1, abs=1e-4)


@pytest.mark.parametrize("solver", [engine.solve, lambda bsde, axes: engine.solve_sparse(bsde, axes, 4)])
def test_hand_set_steps_do_not_pass_over_a_pulse(solver):
    bsde = engine.BSDE(lambda x: 0.0, lambda x: 0.5, lambda t, x, y, z: 1000.0 * (0.33 < t < 0.331), lambda x: 0.0, 1)
    assert solver(bsde, [np.linspace(-3, 3, 17)]).y(0, 0) == pytest.approx(1, abs=1e-6)
