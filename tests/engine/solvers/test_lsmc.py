import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

import engine
from engine.models.closed_forms import black_scholes
from engine.scenario import build
from engine.solvers.monte_carlo import run
from engine.solvers.monte_carlo.basis import PolynomialBasis, sums
from engine.solvers.monte_carlo.estimate import solve_lsmc

QUICK = {"paths": 2000, "steps": 8, "repeats": 3}
CALL = build("black-scholes-call").bsde


@pytest.mark.parametrize(("preset", "boundary"), [("two-rate-call", "linear"), ("heston-sabr-put", "frozen")])
def test_the_default_settings_land_within_one_percent_of_the_grid(preset, boundary):
    grid = engine.run({"preset": preset, "method": {"boundary": boundary}})
    simulated = engine.run({"preset": preset, "method": {"type": "lsmc", "repeats": 2}})
    assert simulated.y == pytest.approx(grid.y, rel=0.01)
    assert "leaves out the bias of the time step" in " ".join(simulated.warnings)


def test_more_steps_approach_a_grid_whose_variance_axis_is_not_cut_short():
    axes = [{"g1": 10, "n0": 40}, {"type": "uniform", "left": 0, "right": 3, "nodes": 61}]
    grid = engine.run({"preset": "heston-sabr-put", "method": {"boundary": "linear", "axes": axes}})
    simulated = solve_lsmc(build("heston-sabr-put").bsde, [100, 0.4], steps=48, repeats=1)
    assert simulated.y == pytest.approx(grid.y, rel=0.006)
    assert simulated.delta == pytest.approx(grid.delta, rel=0.05)
    assert simulated.z == pytest.approx(grid.z, rel=0.05)


def test_a_hedge_that_both_borrows_and_lends():
    # Gobet, Lemor and Warin's call spread is worth 2.9585; at either single rate it is below 2.8.
    assert solve_lsmc(build("call-spread").bsde, 100, repeats=2).y == pytest.approx(2.9585, rel=0.01)


def test_a_rich_basis_on_few_paths_does_not_run_away():
    setup = build("hyphyp-calls")
    estimate = solve_lsmc(setup.bsde, setup.at, paths=8192, steps=9, degree=9, repeats=2)
    assert estimate.samples == pytest.approx(5.82, rel=0.03)
    assert "under 20,000 paths" in estimate.warnings[-1]


def test_perfectly_correlated_noise():
    setup = build({"preset": "heston-call", "model": {"rho": -1}})
    assert solve_lsmc(setup.bsde, setup.at, paths=8192, repeats=1).y == pytest.approx(
        setup.reference(0, setup.at), rel=0.01
    )


def test_a_large_time_step_bias_is_measured_and_reported():
    setup = build({"preset": "heston-call", "model": {"xi": 1.5, "kappa": 0.5}})
    assert (
        "Doubling the steps moves the estimate by -" in solve_lsmc(setup.bsde, setup.at, steps=8, repeats=2).warnings[1]
    )


def test_mean_reversion_that_outruns_the_step_is_unstable():
    setup = build({"preset": "heston-call", "model": {"kappa": 30}})
    assert not solve_lsmc(setup.bsde, setup.at, **QUICK).stable


def test_the_bias_of_a_driver_in_z_falls_with_the_step():
    nodes, weights = np.polynomial.hermite_e.hermegauss(150)
    exact = -np.log(weights @ (2 / (1 + 2 * nodes**2)) / weights.sum())
    bsde = build("optimal-control").bsde
    coarse, fine = (abs(solve_lsmc(bsde, 0, steps=steps, repeats=2).y - exact) for steps in (2, 16))
    assert fine < 0.35 * coarse


def test_time_enters_the_coefficients_and_the_driver():
    bsde = engine.BSDE(
        lambda t, x: t, lambda t, x: t, lambda t, x, y, z: 3 * t**2, lambda x: x[:, 0] ** 2, 1, time_dependent=True
    )
    assert solve_lsmc(bsde, 1, repeats=2).y == pytest.approx(1.5**2 + 1 / 3 + 1, abs=4e-3)


def test_repeats_are_seeded_and_give_the_standard_error():
    first, again, other = (solve_lsmc(CALL, 100, **QUICK, seed=seed) for seed in (1, 1, 2))
    assert list(first.samples) == list(again.samples)
    assert len({*first.samples, *other.samples}) == 6
    assert first.standard_error == pytest.approx(np.std(first.samples, ddof=1) / np.sqrt(3))
    assert first.y == pytest.approx(black_scholes("call", 100, 100, 1, 0.03, 0, 0.2), rel=0.02)


@pytest.mark.long
def test_paths_drawn_again_from_checkpoints_take_less_memory(monkeypatch):
    monkeypatch.setattr(run, "_VALUES_KEPT_WHOLE", 0)
    tracemalloc.start()
    estimate = solve_lsmc(CALL, 100, paths=4000, steps=122, degree=3, repeats=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4000 * 122 * 8
    assert estimate.y == pytest.approx(9.4134, abs=4 * estimate.standard_error)


@pytest.mark.parametrize("scale", [0.05, 5000])
def test_the_basis_is_well_conditioned_at_any_scale(scale):
    sample = scale * np.random.default_rng(0).lognormal(0, 0.8, (5000, 1))
    assert np.linalg.cond(PolynomialBasis(sample, 9).tables(sample)[0]) < 1.01


def test_the_gram_matrix_from_moments_is_the_one_from_pairs():
    random = np.random.default_rng(0)
    sample = np.column_stack([random.lognormal(0, 1, 900), random.integers(0, 3, 900), random.normal(size=900)])
    basis, weights = PolynomialBasis(sample[:600], 4), random.normal(size=(2, 900))
    functions = np.einsum("in,jn,kn->ijkn", *basis.tables(sample)).reshape(-1, 900)
    direct = (weights[:, None] * functions) @ functions.T
    assert basis.shape == (5, 3, 5)
    assert np.abs(basis.gram(sums(weights, basis.tables(sample, doubled=True))) - direct).max() < 1e-9 * direct.max()


def test_without_noise_the_value_is_exact_and_delta_is_unknown():
    estimate = solve_lsmc(build({"preset": "black-scholes-call", "model": {"sigma": 0}}).bsde, 100, **QUICK)
    assert estimate.y == pytest.approx(100 - 100 * np.exp(-0.03), rel=1e-4)
    assert np.isnan(estimate.delta[0])
    assert "Delta is unknown" in estimate.warnings[-1]


def test_paths_that_overshoot_zero_under_a_root_carry_on():
    bsde = engine.BSDE(lambda x: 0.02 - x, np.sqrt, lambda t, x, y, z: 0, lambda x: x[:, 0], 1)
    assert solve_lsmc(bsde, 0.02, **QUICK).y == pytest.approx(0.02, rel=0.2)


def _typed(drift, diffusion, driver, terminal, maturity, at):
    model = {"type": "custom", "drift": drift, "diffusion": diffusion, "driver": driver, "terminal": terminal}
    method = {"type": "lsmc", "paths": 4000, "degree": 4, "repeats": 2}
    return engine.run({"model": model, "contract": {"maturity": maturity}, "at": at, "method": method})


@pytest.mark.parametrize(
    ("drift", "diffusion", "driver", "terminal", "maturity", "at", "exact", "within"),
    [
        # The Cox-Ingersoll-Ross bond, far from Feller's condition; then shifted, and mirrored.
        ("0.2*(0.05-x1)", "0.4*sqrt(abs(x1))", "-x1*y", "1", 10, 0.03, 0.760185, 0.005),
        ("0.2*(1.05-x1)", "0.4*sqrt(x1-1)", "(1-x1)*y", "1", 10, 1.03, 0.760185, 0.005),
        ("0.2*(-0.05-x1)", "0.4*sqrt(max(-x1,0))", "x1*y", "1", 10, -0.03, 0.760185, 0.005),
        ("0", "sqrt(abs(x1*(1-x1)))", "0", "x1*(1-x1)", 1, 0.3, 0.21 / np.e, 0.004),
        ("1/x1", "1", "0", "x1^2", 1, 0.3, 3.09, 0.02),
        ("0", "1.5*x1", "0", "log(x1)", 1, 1, -1.125, 0.05),
    ],
)
def test_paths_stay_within_the_range_of_the_state(drift, diffusion, driver, terminal, maturity, at, exact, within):
    assert _typed([drift], [[diffusion]], driver, terminal, maturity, [at]).y == pytest.approx(exact, abs=within)


def test_a_curved_wall_that_paths_jump_over_is_reported():
    noise = "sqrt(abs(1-x1^2-x2^2))"
    result = _typed(["0", "0"], [[noise, "0"], ["0", noise]], "0", "x1^2+x2^2", 2, [0, 0])
    assert "bias may swamp the answer" in " ".join(result.warnings)


def test_a_blow_up_is_a_result():
    estimate = solve_lsmc(replace(CALL, driver=lambda t, x, y, z: -(y**3)), 100, **QUICK)
    assert not estimate.stable
    assert "unstable" in estimate.warnings[0]


def test_progress_rises_and_cancels():
    seen = []
    solve_lsmc(CALL, 100, **QUICK, progress=seen.append)
    assert seen == sorted(seen)
    assert seen[-1] == 1
    with pytest.raises(engine.Cancelled):
        solve_lsmc(CALL, 100, **QUICK, progress=lambda fraction: fraction < 0.5)


@pytest.mark.parametrize(
    ("scenario", "settings", "message"),
    [
        ("american-put", {}, "exercise: .*early exercise"),
        ({"preset": "heston-call", "contract": {"barrier": {"kind": "up-out", "level": 130}}}, {}, "barrier: "),
        ("basket-call", {"degree": 9}, "degree: 9 gives 10,000 basis functions"),
        ("heston-call", {"paths": 100}, "paths: must be at least 500"),
        ("heston-call", {"paths": 2**22, "steps": 10_000}, "paths: .*memory"),
        ("heston-call", {"steps": 0}, "steps: "),
    ],
)
def test_refusals(scenario, settings, message):
    setup = build(scenario)
    with pytest.raises(engine.ScenarioError, match=message):
        solve_lsmc(setup.bsde, setup.at, **settings)
