import math

import numpy as np
import pytest
from scipy.special import ndtr

import engine
from engine.problem import Barrier


def brownian(driver=lambda t, x, y, z: -y, terminal=lambda x: np.cos(x[:, 0]), maturity=2, **more):
    return engine.BSDE(lambda x: 0.0, lambda x: 1.0, driver, terminal, maturity, **more)


def assert_solves(bsde, at, exact, tolerance=1e-4):
    result = engine.solve_auto(bsde, at, tolerance=tolerance)
    assert abs(result.y - exact) <= result.error_estimate <= tolerance and result.stable and not result.warnings
    return result


def test_python_functions_give_a_whole_result():
    result = assert_solves(brownian(), 0.3, math.exp(-3) * math.cos(0.3), 1e-6)
    assert result.z == pytest.approx([-math.exp(-3) * math.sin(0.3)], abs=1e-5)
    assert result.solution.y(1, 0.5) == pytest.approx(math.exp(-1.5) * math.cos(0.5), abs=1e-5)
    assert result.at.tolist() == [0.3]


def test_a_barrier_may_watch_any_coordinate():
    barrier = Barrier("up-out", 1.0, underlying=lambda x: x[..., 1])
    bsde = engine.BSDE(lambda x: 0.0, lambda x: np.eye(2), lambda t, x, y, z: 0.0, lambda x: 1.0, 1, barrier=barrier)
    assert_solves(bsde, [0, 0], 2 * ndtr(1) - 1, 1e-3)


@pytest.mark.parametrize(
    ("field", "arguments"),
    [
        ("bsde", ("y", 0)),
        ("at", (brownian(), [math.nan])),
        ("tolerance", (brownian(), 0, -1)),
        ("barrier", (brownian(barrier=Barrier("up-out", 1.0, underlying=lambda x: x[..., 0] ** 2)), 0)),
    ],
)
def test_bad_input_names_its_field(field, arguments):
    with pytest.raises(engine.ScenarioError, match=f"^{field}: "):
        engine.solve_auto(*arguments)


def test_it_can_be_cancelled():
    with pytest.raises(engine.Cancelled):
        engine.solve_auto(brownian(), 0, progress=lambda done: False)


@pytest.mark.parametrize(
    ("pulse", "paid"),
    [
        (lambda t: 10_000 * (0.7 < t < 0.7001), 1),
        (lambda t: 100 * np.heaviside(t - 0.7, 0) * np.heaviside(0.71 - t, 0), 1),
        (lambda t: 100 * math.exp(-((t - 0.7) ** 2) / 2e-5), 100 * math.sqrt(2e-5 * math.pi)),
    ],
)
def test_a_pulse_in_a_python_function_is_found(pulse, paid):
    assert_solves(brownian(lambda t, x, y, z: pulse(t)), 0, math.exp(-1) + paid, 1e-3)


def test_an_instant_in_a_python_function_is_found():
    bsde = brownian(lambda t, x, y, z: 0.0, lambda x: 0.0, obstacle=lambda t, x: (t == 0.5) * x[:, 0])
    assert_solves(bsde, 0, math.sqrt(0.25 / math.pi), 1e-3)
