"""Maturity 0 gives the payoff, by every method."""

import numpy as np
import pytest

import engine


def expired(preset, at, method="auto", **contract):
    return engine.run({"preset": preset, "contract": {"maturity": 0, **contract}, "at": at, "method": {"type": method}})


@pytest.mark.parametrize("method", ["auto", "grid", "sparse", "lsmc"])
def test_every_method_gives_the_payoff_and_its_slope(method):
    result = expired("heston-call", [112.5, 0.04], method)
    assert (result.y, result.error_estimate, result.stable, result.warnings) == (12.5, 0, True, [])
    assert result.delta == pytest.approx([1, 0]) and result.z == pytest.approx([22.5, 0])
    assert result.gamma == pytest.approx(np.zeros((2, 2)), abs=1e-6)
    assert result.solution.y(0, [[90, 0.04], [101, 0.04]]).tolist() == [0, 1]


def test_a_kink_has_no_gamma_and_a_smooth_terminal_value_has_its_own():
    assert np.isnan(expired("american-put", [100]).gamma[0, 0])
    assert expired("optimal-control", [0]).gamma[0, 0] == pytest.approx(2, abs=1e-5)


@pytest.mark.parametrize(
    ("kind", "level", "value"), [("up-out", 95, 10), ("up-out", 85, 3), ("up-in", 95, 3), ("up-in", 85, 10)]
)
def test_a_barrier_has_been_hit_or_never_will_be(kind, level, value):
    barrier = {"kind": kind, "level": level, "rebate": 3}
    assert expired("american-put", [90], exercise="european", barrier=barrier).y == value


def test_the_solvers_for_python_functions_do_likewise():
    bsde = engine.BSDE(lambda x: 0, lambda x: 2, lambda t, x, y, z: y, lambda x: np.sin(x[:, 0]), 0)
    nodes = [np.linspace(-1, 1, 5)]
    assert engine.solve_auto(bsde, 0.3).y == engine.solve_lsmc(bsde, 0.3).y == np.sin(0.3)
    assert engine.solve(bsde, nodes).y(0, 0.3) == engine.solve_sparse(bsde, nodes, 3).y(0, 0.3) == np.sin(0.3)
    assert engine.solve_auto(bsde, 0.3).z == pytest.approx([2 * np.cos(0.3)])
