"""A hand-set grid that misleads is warned of, and each warning and refusal has a way on."""

import json
import math
import pickle

import pytest

import engine
from engine.scenario import declared, edit, resolve
from engine.scenario.remedies import AUTOMATIC, for_refusal, for_warning

EXACT = 26.420849  # the two-rate call, by Black and Scholes at the borrowing rate


def two_rate(n0=100, **method):
    return {"preset": "two-rate-call", "method": {"boundary": "linear", "axes": [{"n0": n0}], **method}}


def remedy(remedies, label):
    return next(each for each in remedies if each.label.startswith(label)).scenario()


@pytest.mark.parametrize(
    ("scenario", "words", "label"),
    [
        (two_rate(5), "too coarse: Y₀ is about 0.6 too low", "Add nodes"),
        (two_rate(integrator="norsett-euler"), "too long for Nørsett-Euler: Y₀ is about 0.2 too high", "Take 40 steps"),
        (two_rate(boundary="frozen"), "boundary is spoiling the answer: Y₀ is about 0.1 too low", "Use the linear"),
        (two_rate(boundary="frozen"), "boundary is spoiling", "Widen the axes"),
        (two_rate(boundary="frozen"), "boundary is spoiling", AUTOMATIC),
    ],
)
def test_a_warning_says_how_far_off_the_answer_is_and_its_remedy_mends_it(scenario, words, label):
    result = engine.run(scenario)
    [warning] = result.warnings
    assert words in warning
    mended = engine.run(remedy(for_warning(result.scenario, warning), label))
    assert abs(mended.y - EXACT) < abs(result.y - EXACT) / 3


@pytest.mark.parametrize(
    "scenario",
    [
        {"preset": "hyphyp-calls", "model": {"sigma0": 0.01}},
        {"preset": "sabr-call", "method": {"type": "sparse", "level": 5}},
        {"preset": "basket-call", "method": {"level": 5}},
    ],
)
def test_coarse_grids_in_more_dimensions_are_warned_of(scenario):
    assert any("too coarse" in warning for warning in engine.run(scenario).warnings)


@pytest.mark.parametrize(
    "contract", [{}, {"maturity": 0.05, "strike": 111}, {"barrier": {"kind": "up-out", "level": 123}}]
)
def test_a_fine_grid_is_not_warned_of(contract):
    result = engine.run({"preset": "black-scholes-call", "contract": contract, "method": {"boundary": "linear"}})
    assert result.warnings == []


def test_a_drift_that_comes_through_the_driver_is_cured_by_the_jacobian():
    result = engine.run({**two_rate(1000), "model": {"sigma": 0.03}})
    mended = engine.run(for_warning(result.scenario, result.warnings[0])[0].scenario())
    assert not result.stable and mended.y == pytest.approx(100 - 100 * math.exp(-0.3), abs=1e-4)


def test_warnings_are_text_and_keep_their_cures_between_processes():
    warnings = engine.run(two_rate(5)).warnings
    assert json.loads(json.dumps(warnings)) == warnings and all(isinstance(text, str) for text in warnings)
    assert pickle.loads(pickle.dumps(warnings))[0].cures == ("nodes",)


@pytest.mark.parametrize("name", ["two-rate-call", "hyphyp-calls", "basket-call"])
def test_every_slider_end_that_is_refused_has_a_remedy(name):
    scenario, refusals = resolve(name), 0
    for entry in declared(scenario):
        for value in entry.parameter.slider or () if entry.parameter.rank == 0 else ():
            try:
                edit(scenario, entry.path, value)
            except engine.ScenarioError as error:
                refusals += 1
                remedies = for_refusal(scenario, entry.path, value, error)
                assert remedies, error
                if entry.path[0] != "method":
                    assert remedies[0].label != AUTOMATIC
                if remedies[0].label != AUTOMATIC and entry.path != ("method", "level"):
                    assert {each.path: each.value for each in declared(remedies[0].scenario())}[entry.path] == value
    assert refusals


def test_correlations_that_cannot_all_hold_are_moved_to_some_that_can():
    scenario, path = resolve("basket-call"), ("model", "correlation")
    wanted = [row.copy() for row in scenario["model"]["correlation"]]
    wanted[0][1] = wanted[1][0] = 0.8
    with pytest.raises(engine.ScenarioError) as caught:
        edit(scenario, path, wanted)
    mended = remedy(for_refusal(scenario, path, wanted, caught.value), "Take a nearby")
    assert mended["model"]["correlation"][0][1] == pytest.approx(0.8, abs=0.1)


def test_text_that_is_no_number_has_no_remedy():
    scenario, error = resolve("two-rate-call"), engine.ScenarioError("market.borrow_rate", "is no number")
    assert for_refusal(scenario, ("market", "borrow_rate"), "much", error) == []
