"""`stable` is false for what oscillation has ruined, and for nothing else."""

import tracemalloc

import numpy as np
import pytest

import engine
from engine.scenario import build, resolve
from engine.studies.grid_chain import GridChain
from engine.studies.stability import predicted_steps
from engine.studies.variants import hand_set, measure, varied, with_nodes


def typed(driver, terminal, integrator, steps):
    model = {"type": "custom", "drift": ["0"], "diffusion": [["0.3"]], "driver": driver, "terminal": terminal}
    axes = [{"type": "uniform", "left": -3, "right": 3, "nodes": 61}]
    method = {"type": "grid", "integrator": integrator, "steps": steps, "axes": axes}
    return measure(build({"model": model, "contract": {"maturity": 1}, "at": [0.1], "method": method}))


@pytest.mark.parametrize("integrator", ["euler", "rk4", "dp5"])
@pytest.mark.parametrize(
    ("scenario", "nodes"),
    [
        ({"preset": "two-rate-call"}, 61),
        ({"preset": "black-scholes-call", "contract": {"payoff": "digital-call"}}, 41),
        ({"preset": "black-scholes-call", "contract": {"barrier": {"kind": "up-out", "level": 130}}}, 61),
        ({"preset": "american-put"}, 31),
        ({"preset": "sabr-call"}, 13),
    ],
)
def test_either_side_of_the_predicted_limit(scenario, nodes, integrator):
    setup = with_nodes(hand_set(resolve(scenario)), nodes)
    limit = predicted_steps(GridChain(setup), integrator)
    for steps, stable in ((1, False), (limit // 2, False), (limit - 7, False), (limit + 3, True)):
        assert measure(varied(setup, integrator=integrator, steps=steps)).stable == stable, steps


def test_an_oscillation_that_stays_small_and_finite_is_still_reported():
    method = {"integrator": "dp5", "steps": 50, "axes": [{"n0": 30}]}
    result = engine.run({"preset": "black-scholes-call", "method": method})
    assert np.abs(result.solution.y(0, np.linspace(0, 200, 201))).max() < 150
    assert not result.stable and "unstable" in result.warnings[0]


def test_one_unstable_component_spoils_a_sparse_grid():
    method = {"type": "sparse", "level": 4, "integrator": "rk4"}
    assert not measure(build({"preset": "sabr-call", "method": method | {"steps": 10}})).stable
    assert measure(build({"preset": "sabr-call", "method": method | {"steps": 100}})).stable


@pytest.mark.parametrize("integrator", ["lawson-euler", "norsett-euler"])
def test_long_waves_from_a_driver_that_outruns_an_exponential_step(integrator):
    method = {"boundary": "linear", "integrator": integrator, "axes": [{"n0": 100}]}
    setup = build({"preset": "two-rate-call", "model": {"sigma": 0.02}, "method": method})
    few, many = (measure(varied(setup, steps=steps)) for steps in (20, 400))
    assert abs(few.y - many.y) > 3 and not few.stable and many.stable


@pytest.mark.parametrize(
    ("driver", "terminal", "integrator", "steps"),
    [
        ("-50*y", "1 + x1^2", "hochost4", 10),
        ("-50*y", "1 + x1^2", "norsett-euler", 26),
        ("-50*(y - cos(x1))", "0", "crank-nicolson", 19),
        ("-200*t*(1 - t)*y", "cos(x1)", "hochost4", 1),
        ("8*z1", "tanh(4*x1)", "crank-nicolson", 10),
    ],
)
def test_stiff_drivers_are_caught(driver, terminal, integrator, steps):
    assert not typed(driver, terminal, integrator, steps).stable


@pytest.mark.parametrize("integrator", ["hochost4", "crank-nicolson", "rk4"])
@pytest.mark.parametrize(
    ("driver", "terminal"),
    [
        ("-50*(y - cos(x1))", "0"),
        ("-0.05*(y > 0)", "max(x1, 0)"),
        ("5*y", "cos(x1)"),
        ("sin(12*x1)", "x1"),
        ("cos(20*t)", "0"),
        ("10*y*(1 - y)", "x1 > 0"),
    ],
)
def test_no_false_alarm_on_stiffness_jumps_growth_or_true_waves(driver, terminal, integrator):
    assert typed(driver, terminal, integrator, 35).stable


@pytest.mark.long
def test_the_papers_experiment_at_full_size():
    def run(steps, **options):
        return engine.run({"preset": "black-scholes-call", "method": {"integrator": "dp5", "steps": steps}}, **options)

    assert predicted_steps(GridChain(build("black-scholes-call")), "dp5") == 58_008
    reached = []
    assert not run(57_990, progress=reached.append).stable
    assert max(reached) < 0.6  # a blow-up stops early
    sound = run(58_010)
    assert sound.stable and 9.413403384 - sound.y == pytest.approx(4.612e-4, abs=1e-7)  # Kaneko (2023), Table 1
    assert sound.solution.nbytes < 2e6


def test_memory_does_not_grow_with_the_steps():
    setup, peaks = with_nodes(build("black-scholes-call"), 41), []
    for steps in (200, 2000):
        tracemalloc.start()
        measure(varied(setup, integrator="euler", steps=steps))
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.5 * peaks[0]
