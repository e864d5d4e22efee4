"""Each route gives the same Z and delta, and takes a barrier or a short pulse as seriously as the others."""

import math

import numpy as np
import pytest

import engine
from engine.integrators import INTEGRATORS


def run(method, at, **model):
    scenario = {"model": {"type": "custom", "driver": "0"} | model, "contract": {"maturity": 1}, "at": at}
    return engine.run(scenario | {"method": method})


@pytest.mark.parametrize("kind", ["auto", "grid", "sparse", "gridless", "lsmc"])
def test_z_is_against_the_correlated_motions(kind):
    method = {"type": kind} | ({"paths": 5000, "steps": 2, "repeats": 2, "degree": 1} if kind == "lsmc" else {})
    result = run(method, [0, 0], drift=["0", "0"], diffusion=["1", "2"], correlation=0.6, terminal="x1 + x2")
    assert result.z == pytest.approx([1, 2], abs=0.02) and result.delta == pytest.approx([1, 1], abs=0.02)


@pytest.mark.parametrize(
    ("drift", "diffusion", "terminal", "delta"),
    [
        (["0"], [["t"]], "max(x, 0)", [0.5]),
        (["0"], [["0.01 + (t > 0.5)"]], "max(x, 0)", [0.5]),
        (["0", "x1"], ["1", "0"], "x1 + 2*x2", [3, 2]),
        (["0", "0"], [["1"], ["2"]], "x1 + 3*x2", [1, 3]),
    ],
)
def test_gridless_delta_where_the_start_has_no_noise(drift, diffusion, terminal, delta):
    method = {"type": "gridless", "tolerance": 0.01}
    result = run(method, [0] * len(drift), drift=drift, diffusion=diffusion, terminal=terminal)
    assert result.delta == pytest.approx(delta, rel=0.03) and not result.warnings


def test_a_gridless_failure_does_not_blame_the_equation():
    result = run({"type": "gridless"}, [0], drift=["0"], diffusion=["1"], terminal="2", driver="y^2")
    assert not result.stable and result.warnings[0].startswith("The method failed")


def knocked_out(barrier, dimension=1):
    return engine.BSDE(
        lambda x: 0 * x, lambda x: np.eye(dimension), lambda t, x, y, z: 0, lambda x: 1, 1, barrier=barrier
    )


@pytest.mark.parametrize(
    "barrier",
    [
        engine.Barrier("up-out", 0.93),
        engine.Barrier("down-out", -0.93),
        engine.Barrier("up-out", math.exp(0.93), underlying=lambda x: np.exp(x[..., 0])),
    ],
)
def test_solve_puts_a_node_on_the_barrier(barrier):
    solution = engine.solve(knocked_out(barrier), [nodes := np.linspace(-5, 5, 101)])
    assert solution.y(0, 0) == pytest.approx(math.erf(0.93 / math.sqrt(2)), abs=1e-3) and not solution.warnings
    assert (nodes == np.linspace(-5, 5, 101)).all()


@pytest.mark.parametrize(
    ("level", "underlying", "words"),
    [
        (0.93, lambda x: x.max(axis=-1), ""),
        (0.93, lambda x: x.sum(axis=-1), "between"),
        (9, lambda x: x[..., 1], "outside"),
    ],
)
def test_solve_warns_of_a_barrier_that_no_axis_can_hold(level, underlying, words):
    solution = engine.solve(
        knocked_out(engine.Barrier("up-out", level, 0, underlying), 2), [np.linspace(-4, 4, 41)] * 2
    )
    if words:
        assert words in solution.warnings[0]
    else:
        assert solution.y(0, [0, 0]) == pytest.approx(math.erf(0.93 / math.sqrt(2)) ** 2, abs=3e-3)


@pytest.mark.parametrize("integrator", INTEGRATORS)
@pytest.mark.parametrize("steps", [3, 20])
def test_a_short_burst_of_switching_is_resolved_or_warned_of(integrator, steps):
    axes = [{"type": "uniform", "left": -4, "right": 4, "nodes": 9}]
    method = {"type": "grid", "integrator": integrator, "steps": steps, "axes": axes}
    model = {"drift": ["0"], "diffusion": ["1"], "terminal": ["1", "0"], "rates": [[0, "30*(0.2 < t < 0.24)"], [0, 0]]}
    result = run(method, [0], **model)
    error = abs(result.y / math.exp(-1.2) - 1)
    if steps == 20 and integrator != "euler":
        assert error < 3e-3
    assert error > 2e-3 if result.warnings else error < 1e-2


def test_solve_sparse_puts_a_node_on_the_barrier():
    axes = [np.linspace(-5, 5, 257)] * 2
    solution = engine.solve_sparse(knocked_out(engine.Barrier("up-out", 0.93), 2), axes, 8)
    assert solution.y(0, [0, 0]) == pytest.approx(math.erf(0.93 / 2**0.5), abs=1e-4)


def test_copies_whose_own_steps_are_unstable_raise_no_alarm():
    method = {"boundary": "linear", "follow": ["axes", "steps", "linear_part"]}
    result = engine.run({"preset": "two-rate-call", "model": {"sigma": 0.012}, "method": method})
    assert result.y == pytest.approx(100 - 100 * math.exp(-0.3), abs=1e-5) and not result.warnings
