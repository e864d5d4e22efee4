import math
import pickle

import numpy as np
import pytest
from scipy.linalg import expm
from scipy.sparse import csr_array, diags_array, eye_array, kron
from scipy.sparse.linalg import expm_multiply

import engine

Q = np.array([[-0.3, 0.25, 0.05], [0.1, -0.5, 0.4], [0.0, 0.0, 0.0]])
G = np.array([100.0, 90.0, 40.0])
STILL = [[0.0]]
METHODS = [{}, {"tolerance": 1e-8}]


def queue(size, up, down):
    rates = diags_array([np.full(size - 1, float(down)), np.full(size - 1, float(up))], offsets=[-1, 1])
    return csr_array(rates - diags_array(rates.sum(axis=1)))


def assert_true_estimate(solution, exact, tolerance):
    assert solution.stable and not solution.warnings
    assert np.abs(solution.y() - exact).max() <= solution.error_estimate <= tolerance


@pytest.mark.parametrize("tolerance", [1e-2, 1e-5, 1e-8])
@pytest.mark.parametrize("speed", [1, 1e6])
def test_an_entropic_driver_meets_its_tolerance_however_stiff(tolerance, speed):
    rates = speed * Q

    def driver(t, u):
        dy = u - u[:, None]
        return (rates * (np.expm1(0.05 * dy) / 0.05 - dy)).sum(axis=1)

    solution = engine.solve_chain(rates, G, driver, 5, tolerance=tolerance)
    assert_true_estimate(solution, np.log(expm(5 * rates) @ np.exp(0.05 * G)) / 0.05, tolerance)
    for t in (1.234, 5 - 0.7 / speed):
        exact = np.log(expm((5 - t) * rates) @ np.exp(0.05 * G)) / 0.05
        assert solution.y(t) == pytest.approx(exact, abs=10 * tolerance)
        assert solution.z(t, 1) == pytest.approx(exact - exact[1], abs=10 * tolerance)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("unit", [1e-9, 86_400 * 365])
@pytest.mark.parametrize(
    ("paid", "total"),
    [
        (lambda t: t >= 27, 35),
        (lambda t: 1000.0 * (27.3 < t < 27.301), 1),
        (lambda t: np.searchsorted([0.2, 27.1, 61.9], t), 96.8),
        (lambda t: math.floor(t), 61 * 31),
    ],
)
def test_steps_in_time_are_found_in_any_unit(paid, total, unit, method):
    solution = engine.solve_chain(STILL, [0], lambda t, u: paid(t / unit) / unit, 62 * unit, **method)
    assert solution.y(0, 0) == pytest.approx(total, rel=1e-9, abs=2e-8) and solution.stable


def test_switches_that_cannot_all_be_found_are_warned_of():
    solution = engine.solve_chain(STILL, [0], lambda t, u: math.floor(math.fmod(1777 * t, 2)), 1, integrator="euler")
    assert "jump in time too often" in solution.warnings[0]


@pytest.mark.parametrize("form", [np.array, csr_array])
@pytest.mark.parametrize("method", [{}, {"integrator": "dp5"}, {"tolerance": 1e-7}])
def test_rates_that_depend_on_time(form, method):
    solution = engine.solve_chain(lambda t: form(Q * (1 + np.sin(t) + 2 * (t > 1.01))), G, None, 3, **method)
    assert solution.y() == pytest.approx(expm((4 - np.cos(3) + 2 * 1.99) * Q) @ G, abs=1e-6)


def test_a_rate_that_is_infinite_at_maturity():
    solution = engine.solve_chain(
        lambda t: np.array([[-1, 1], [0, 0]]) / (60 - t), [0, 0], lambda t, u: [1, 0], 60, tolerance=1e-7
    )
    assert_true_estimate(solution, [30, 0], 1e-7)


def projected(rates, terminal, rate, maturity, lower, upper, steps):
    step, u = expm(maturity / steps * (rates - rate * np.eye(len(rates)))), terminal
    for t in np.linspace(maturity, 0, steps + 1)[1:]:
        u = np.minimum(np.maximum(step @ u, lower(t)), upper(t))
    return u


@pytest.mark.parametrize("cap", [np.inf, 0.3])
def test_obstacles_agree_with_ever_more_exercise_dates(cap):
    rates, pays = queue(12, 5, 4).toarray(), np.maximum(6 - np.arange(12.0), 0)
    bounds = {"lower": lambda t: pays * (1 + 0.05 * np.sin(4 * t)), "upper": lambda t: 1.05 * pays + cap}
    coarse, fine = (projected(rates, bounds["lower"](2), 0.1, 2, *bounds.values(), steps) for steps in (4000, 8000))
    solution = engine.solve_chain(rates, pays * 0, lambda t, u: -0.1 * u, 2, tolerance=1e-6, **bounds)
    if cap == np.inf:
        assert (solution.y() > pays)[4:].all()
    assert solution.y() == pytest.approx(2 * fine - coarse, abs=2e-6) and solution.error_estimate < 1e-6
    by_hand = engine.solve_chain(rates, pays * 0, lambda t, u: -0.1 * u, 2, steps=400, **bounds)
    assert by_hand.y() == pytest.approx(solution.y(), abs=2e-3) and by_hand.stable


@pytest.mark.parametrize(
    ("lower", "value"),
    [
        (lambda t: 1.0 * (t < 0.3), 1),
        (lambda t: 1.0 * (t == 0.5), 1),
        (lambda t: 1 - (t - 0.4321) ** 2, 1),
        (lambda t: t * np.sin(40 * t), 0.982066),
        (lambda t: 1e-5 - (t - 0.4321) ** 2, 1e-5),
    ],
)
def test_with_no_driver_y_is_the_obstacles_running_maximum(lower, value):
    solution = engine.solve_chain(STILL, [0], None, 1, lower=lower, tolerance=1e-8)
    assert solution.y(0, 0) == pytest.approx(value, rel=1e-6, abs=1e-8)


@pytest.mark.parametrize("method", METHODS)
def test_exercise_on_dates(method):
    pays = np.array([0, 85.0, 45])
    solution = engine.solve_chain(Q, G, None, 3, obstacle=pays, dates=[0, 1.01], **method)
    assert solution.y() == pytest.approx(np.maximum(expm(1.01 * Q) @ np.maximum(expm(1.99 * Q) @ G, pays), pays))


def mixing(size):
    random = np.random.default_rng(0)
    rates = csr_array((random.random(3 * size), (np.arange(3 * size) // 3, random.integers(size, size=3 * size))))
    rates.resize((size, size))
    return rates - diags_array(rates.sum(axis=1))


@pytest.mark.parametrize("speed", [1, 200])
@pytest.mark.parametrize("shape", ["line", "plane", "mixing"])
def test_large_sparse_chains(shape, speed):
    side = queue(21, 1, 1.2)
    plane = kron(side, eye_array(21)) + kron(eye_array(21), side)
    rates = speed * {"line": queue(441, 1, 1.2), "plane": plane, "mixing": mixing(1100)}[shape]
    terminal = np.cos(np.arange(rates.shape[0]) / 40)
    solution = engine.solve_chain(rates, terminal, lambda t, u: -0.1 * u, 1, tolerance=1e-6)
    assert_true_estimate(solution, np.exp(-0.1) * expm_multiply(rates, terminal), 1e-6)


@pytest.mark.parametrize(
    ("driver", "words"), [(lambda t, u: u**2, "near t = 1,"), (lambda t, u: -np.sign(u), "get past")]
)
def test_where_no_solution_is_found_it_says_so(driver, words):
    solution = engine.solve_chain(STILL, [1], driver, 2, tolerance=1e-6)
    assert not solution.stable and words in solution.warnings[0] and solution.error_estimate == np.inf
    assert np.isnan(solution.y()).all() and np.isfinite(solution.y(1.5)).all()


def test_a_tolerance_beyond_the_arithmetic_is_warned_of():
    assert "was not met" in engine.solve_chain(Q, G, None, 1, tolerance=1e-16).warnings[0]


def test_it_can_be_cancelled_and_pickled():
    with pytest.raises(engine.Cancelled):
        engine.solve_chain(Q, G, None, 1, tolerance=1e-6, progress=lambda fraction: fraction < 0.5)
    solution = engine.solve_chain(Q, G, lambda t, u: -u, 1, tolerance=1e-6)
    assert pickle.loads(pickle.dumps(solution)).y(0.123) == pytest.approx(solution.y(0.123), abs=1e-6)


@pytest.mark.parametrize(
    ("change", "field"),
    [
        ({"tolerance": 0}, "tolerance"),
        ({"tolerance": 1e-3, "steps": 5}, "tolerance"),
        ({"lower": 2, "upper": 1}, "lower"),
        ({"lower": [1, 2]}, "lower"),
        ({"upper": np.nan}, "upper"),
        ({"dates": [0.5]}, "dates"),
        ({"switches": [2]}, "switches"),
        ({"Q": lambda t: Q * (t - 0.5)}, "Q(0.01)[0][1]"),
    ],
)
def test_bad_input_names_its_field(change, field):
    with pytest.raises(engine.ScenarioError) as caught:
        engine.solve_chain(**{"Q": Q, "G": G, "driver": None, "maturity": 1} | change)
    assert caught.value.field == field


def test_a_large_steady_chain_takes_a_few_exponential_steps():
    rates, terminal = queue(5000, 100, 120), np.cos(np.arange(5000) / 40)
    solution = engine.solve_chain(rates, terminal, lambda t, u: -0.1 * u, 1, tolerance=1e-6)
    assert_true_estimate(solution, np.exp(-0.1) * expm_multiply(rates, terminal), 1e-6)
    assert solution.y(0.3) == pytest.approx(np.exp(-0.07) * expm_multiply(0.7 * rates, terminal), abs=1e-6)
    assert solution.steps <= 32
