from functools import cache

import numpy as np
import pytest

import engine
from engine.integrators import INTEGRATORS
from engine.integrators.phi.functions import ZERO, phi

SMOOTH = engine.BSDE(
    drift=lambda x: -0.3 * x,
    diffusion=lambda x: 0.5,
    driver=lambda t, x, y, z: np.cos(3 * t) * np.sin(y) + 0.4 * z[:, 0] + t * np.cos(x[:, 0]),
    terminal=lambda x: np.exp(-(x[:, 0] ** 2)),
    maturity=1,
)
NODES = np.linspace(-5, 5, 31)


def values(integrator, steps):
    return engine.solve(SMOOTH, NODES, integrator=integrator, steps=steps, phi_tolerance=1e-13).y(0, NODES[8:-8])


@cache
def converged():
    return values("dp5", 800)


@pytest.mark.parametrize("name", INTEGRATORS)
def test_each_integrator_shows_its_order_with_a_time_dependent_driver(name):
    coarse, fine = (np.abs(values(name, steps) - converged()).max() for steps in (60, 120))
    assert np.log2(coarse / fine) == pytest.approx(INTEGRATORS[name].order, abs=0.25)


def test_the_grid_shows_second_order():
    def error(n0):
        method = {"boundary": "linear", "axes": [{"right": 400, "n0": n0}]}
        return engine.run({"preset": "black-scholes-call", "method": method}).y - 9.413403383853

    assert np.log2(error(50) / error(100)) == pytest.approx(2, abs=0.02)


@pytest.mark.parametrize("name", ["norsett-euler", "etdrk2", "etdrk3", "etdrk4", "hochost4"])
def test_each_stage_is_exact_for_a_constant_driver(name):
    tableau = INTEGRATORS[name]
    for c, row in zip((*tableau.c[1:], 1), (*tableau.a, tableau.b), strict=True):
        assert sum(row, ZERO) == c * phi(1, c)


def test_time_dependent_coefficients_are_followed_to_second_order():
    bsde = engine.BSDE(
        lambda t, x: np.cos(t),
        lambda t, x: np.exp(-t),
        lambda t, x, y, z: 0.0,
        lambda x: x[:, 0] ** 2,
        1,
        time_dependent=True,
    )
    exact = np.sin(1) ** 2 + (1 - np.exp(-2)) / 2
    coarse, fine = (engine.solve(bsde, np.linspace(-8, 8, 81), steps=steps).y(0, 0) - exact for steps in (10, 20))
    assert np.log2(coarse / fine) == pytest.approx(2, abs=0.05)
