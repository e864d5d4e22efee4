import numpy as np
import pytest
from scipy.special import ndtr

from engine import Cancelled, ScenarioError
from engine.scenario import PRESETS, build, resolve
from engine.studies.convergence import GATHERED, UNIFORM, Point, fitted_order, node_sweep, quick_step_sweep, step_sweep
from engine.studies.cross_check import CrossCheck
from engine.studies.error_split import ErrorSplit
from engine.studies.grid_chain import GridChain
from engine.studies.law import law_of
from engine.studies.stability import cliff, limits, predicted_steps
from engine.studies.variants import Measured, at_most, closed_form, hand_set, with_nodes
from engine.studies.walks import walks

LINEAR = {"preset": "two-rate-call", "method": {"boundary": "linear"}}


def small(scenario, nodes):
    return with_nodes(hand_set(resolve(scenario)), nodes)


def split(scenario):
    return {part.source: part.value for part in ErrorSplit(build(scenario)).parts()}


@pytest.mark.parametrize("preset", [name for name in PRESETS if 1 <= len(build(name).labels) <= 4])
def test_every_preset_of_few_dimensions_has_a_hand_set_grid_that_can_be_made_small(preset):
    assert at_most(hand_set(resolve(preset)), 700).points <= 800


def test_the_frozen_boundary_is_nearly_all_of_the_papers_error():
    parts = split("two-rate-call")
    assert parts["boundary"] == pytest.approx(-0.0903, abs=1e-4)
    assert max(abs(parts[source]) for source in ("time", "space", "phi")) < 1e-4


def test_the_few_step_error_is_the_arnoldi_basis():
    parts = split({"preset": "two-rate-call", "method": {"phi": "arnoldi"}})
    assert abs(parts["phi"]) > 0.1 > 1000 * abs(parts["time"])


def test_the_parts_add_up_to_the_true_error():
    scenario = {
        "preset": "two-rate-call",
        "method": {"boundary": "linear", "integrator": "etdrk2", "axes": [{"n0": 30}]},
    }
    parts = split(scenario)
    assert min(abs(parts["time"]), abs(parts["space"])) > 0.01
    assert 2 * parts["y"] - sum(parts.values()) == pytest.approx(closed_form(build(scenario)), abs=1e-4)


def test_the_sweep_of_steps_shows_each_order():
    orders = {"norsett-euler": 1, "etdrk2": 2, "crank-nicolson": 2, "hochost4": 4, "euler": 1}
    points = list(step_sweep(small("black-scholes-call", 41), list(orders)).points())
    for name, order in orders.items():
        own = [point for point in points if point.series == name]
        assert fitted_order([point.measured.steps for point in own], own) == pytest.approx(order, rel=0.12)


@pytest.mark.parametrize(
    ("errors", "order"),
    [
        ([1, 2, 0.5, 0.125], 2),
        ([8, 4, 1, 2], None),
        ([1, 2, 0.5, 0.01], None),
        ([4, 1, 2, 1], None),
        ([0.094, 0.091, 0.0904, 0.0903], None),
    ],
)
def test_an_order_is_fitted_only_to_errors_that_fall(errors, order):
    points = [Point("", Measured(0.0, True, 1, 1, 0.0), error, 0.0) for error in errors]
    assert fitted_order([1, 2, 4, 8], points) == (order and pytest.approx(order))


def test_it_is_the_payoffs_kink_that_lowers_the_fourth_order():
    def order(terminal):
        model = {"type": "custom", "drift": ["0.03*x1"], "diffusion": [["0.2*x1"]], "driver": "1.35*z1 - 0.3*y"}
        setup = hand_set(resolve({"model": {**model, "terminal": terminal}, "contract": {"maturity": 1}, "at": [100]}))
        points = list(step_sweep(setup, ["hochost4"]).points())
        return fitted_order([point.measured.steps for point in points], points)

    assert order("max(x1 - 100, 0)") < 3.5 < order("10*log(1 + exp((x1 - 100)/10))")


def test_an_explicit_method_gets_a_grid_on_which_it_can_run():
    setup = build(LINEAR)
    assert not step_sweep(setup, ["dp5"]).runs
    sweep = quick_step_sweep(setup, ["dp5"], 1.0)
    assert sweep.runs and sweep.reference.points < setup.points


@pytest.mark.parametrize(("scenario", "exact"), [(LINEAR, True), ("optimal-control", False)])
def test_the_sweep_of_nodes_shows_second_order_and_the_gain_from_gathering(scenario, exact):
    sweep = node_sweep(hand_set(resolve(scenario)))
    points = list(sweep.points())
    uniform, gathered = ([point for point in points if point.series == name] for name in (UNIFORM, GATHERED))
    assert (sweep.exact is not None) == exact
    assert gathered[-1].error < 0.6 * uniform[-1].error
    for own in (uniform, gathered):
        assert fitted_order([point.measured.nodes for point in own], own) == pytest.approx(2, abs=0.15)


def test_a_sweep_streams_and_can_be_cancelled():
    points = node_sweep(build(LINEAR)).points(lambda fraction: fraction < 0.5)
    assert next(points).measured.nodes == 21
    with pytest.raises(Cancelled):
        list(points)


def test_the_cliff_is_at_the_predicted_limit():
    chain = GridChain(small(LINEAR, 61))
    limit = predicted_steps(chain, "rk4")
    errors = {(point.integrator, point.steps): point.error for point in cliff(chain, "rk4", "etdrk2")}
    assert errors["rk4", limit - 6] > 100 and errors["rk4", limit] < 0.01 and errors["etdrk2", 8] < 0.2


def test_the_limit_grows_with_the_square_of_the_nodes_and_as_g_shrinks():
    grids = [(101, None), (201, None), (101, 5.0), (101, 0.5)]
    coarse, fine, gathered, tight = (point.steps for point in limits(build(LINEAR), "euler", grids))
    assert fine / coarse == pytest.approx(4, rel=0.05)
    assert coarse < gathered < tight / 10


@pytest.mark.parametrize(
    ("scenario", "causes"),
    [
        ("black-scholes-call", []),
        (LINEAR, ["edge"]),
        ({"preset": "black-scholes-call", "model": {"sigma": 0.01, "mu": 0.2}}, ["drift"]),
        ("sabr-call", ["correlation"]),
        ({"preset": "sabr-call", "model": {"rho": 0}}, []),
    ],
)
def test_each_fault_has_its_cause(scenario, causes):
    chain = GridChain(small(scenario, 101))
    assert list(chain.faults) == causes and chain.validity.valid == (not causes)


def test_the_papers_condition_is_sufficient():
    outcomes = set()
    for sigma in np.linspace(0.02, 0.8, 12):
        method = {"axes": [{"right": 600, "n0": 20}]}
        chain = GridChain(build({"preset": "black-scholes-call", "model": {"sigma": sigma}, "method": method}))
        gap, allowed = chain.spacing_condition
        outcomes.add((gap <= allowed, chain.validity.valid))
    assert outcomes == {(True, True), (False, True), (False, False)}


@pytest.mark.parametrize(
    ("preset", "name"), [("black-scholes-call", "Lognormal"), ("optimal-control", "Normal"), ("heston-call", "Heston")]
)
def test_the_law_is_near_the_diffusions(preset, name):
    law = law_of(GridChain(hand_set(resolve(preset))), 4)
    known, edges, densities = law.known
    assert known == name and law.converged
    assert law.probabilities.sum(axis=1) == pytest.approx(1, abs=1e-5)
    assert (np.abs(law.marginal(4) - densities[-1]) * np.diff(edges))[1:-1].sum() < 0.01


def test_y_along_a_path_runs_from_the_price_to_the_payoff():
    setup = small("black-scholes-call", 101)
    for walk in walks(GridChain(setup), 3, 0):
        assert walk.y[0] == pytest.approx(closed_form(setup), abs=0.01) and walk.jumps > 50
        assert walk.y[-1] == pytest.approx(max(walk.points[-1, 0] - 100, 0))
    with pytest.raises(ScenarioError):
        walks(GridChain(small("sabr-call", 21)), 1, 0)


def test_a_path_is_held_at_an_edge_whose_rate_is_negative():
    chain = GridChain(build({**LINEAR, "method": {"boundary": "linear", "axes": [{"right": 110, "n0": 10}]}}))
    assert list(chain.faults) == ["edge"]
    at_edge = [walk.points[:, 0] == 110 for walk in walks(chain, 8, 0)]
    assert any(there.any() for there in at_edge)
    assert all(there[there.argmax() :].all() for there in at_edge if there.any())


def test_what_a_barrier_has_stopped_is_no_part_of_the_density():
    scenario = {"preset": "black-scholes-call", "contract": {"barrier": {"kind": "up-out", "level": 120}}}
    law = law_of(GridChain(small(scenario, 201)), 2)
    drift, distance = 0.03 - 0.2**2 / 2, np.log(1.2)
    touched = ndtr((drift - distance) / 0.2) + 1.2 ** (2 * drift / 0.2**2) * ndtr((-drift - distance) / 0.2)
    assert 1 - law.alive(2).sum() == pytest.approx(touched, abs=2e-3)
    assert not law.marginal(2)[law.chain.stopped].any()


def test_the_cross_check_closes_in_on_the_price():
    setup = build(LINEAR)
    runs = list(CrossCheck(setup, 4000, 10, 3).points())
    assert [run.paths for run in runs] == [1000, 4000]
    assert runs[-1].estimate.y == pytest.approx(closed_form(setup), rel=0.01)
    with pytest.raises(ScenarioError, match="early exercise"):
        CrossCheck(build("american-put"), 4000, 10, 3)
