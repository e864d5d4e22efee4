import numpy as np
import pytest

import engine
from engine.solvers.auto.estimating.extrapolation import extrapolate
from tests.reference_cases import MARKET

LADDERS = (2, 3, 4, 6), (2, 3, 4, 6, 8), (2, 3, 4, 5), (2, 3, 4, 5, 6)


def _best(refinements, terms, regularity="smooth"):
    """`terms` maps powers of the cell size to their factors. The limit is 0."""
    values = sum(factor * np.array(refinements, float) ** -power for power, factor in terms.items())
    best = extrapolate(refinements, values[:, None], regularity)
    return abs(best.value[0]), best.error[0]


@pytest.mark.parametrize("refinements", LADDERS)
def test_a_fourth_power_that_shows_is_removed(refinements):
    error, estimate = _best(refinements, {2: 1, 4: 1}, "regular")
    assert error < 1e-15 and estimate < _best(refinements, {2: 1, 4: 1})[1] / 2


@pytest.mark.parametrize("power", [1, 1.5, 3])
def test_another_power_is_not_taken_for_the_fourth(power):
    assert _best(LADDERS[0], {2: 1, power: 1}, "regular") == _best(LADDERS[0], {2: 1, power: 1})


@pytest.mark.parametrize("power", [1, 1.5, 3])
@pytest.mark.parametrize("refinements", LADDERS)
def test_the_estimate_covers_a_lower_power_hidden_under_the_fourth(refinements, power):
    mixtures = [{2: 1, 4: 1, power: sign * size} for sign in (-1, 1) for size in np.geomspace(1e-3, 1, 20)]
    both = [(_best(refinements, terms, "regular"), _best(refinements, terms)) for terms in mixtures]
    assert max(error / estimate for (error, estimate), usual in both if (error, estimate) != usual) <= 1.001


def test_hjb_in_two_dimensions_needs_one_short_ladder():
    model = {"type": "custom", "dimension": 2, "drift": "0", "diffusion": "sqrt(2)", "driver": "-sum(z^2)/2"}
    model["terminal"] = "log((1 + sum(x^2))/2)"
    result = engine.run({"model": model, "contract": {"maturity": 1}, "at": 0, "method": {"tolerance": 2e-5}})
    assert abs(result.y - 0.399817005091) <= result.error_estimate <= 2e-5  # Cole-Hopf, by quadrature
    assert max(result.choices["grids"]) < 4000


@pytest.mark.parametrize(("name", "grids"), [("benchop-standard-call-S100", 3), ("benchop-standard-amput-S100", 4)])
def test_a_loose_tolerance_saves_a_built_in_price_its_last_grid(name, grids):
    result = engine.run(MARKET[name]["scenario"] | {"method": {"tolerance": 0.01}})
    assert len(result.choices["grids"]) == grids
    assert abs(result.y - MARKET[name]["value"]) <= result.error_estimate <= 0.01


@pytest.mark.parametrize(("strike", "tolerance", "exact"), [(105, 1e-2, 29.5600515651), (110, 1e-3, 26.6317966043)])
def test_grids_that_agree_by_chance_across_a_drivers_kink_are_not_trusted(strike, tolerance, exact):
    """The hedge always borrows, so the values are Stulz's at the borrowing rate."""
    model = {"type": "custom", "drift": ["0.02*x1", "0.02*x2"], "diffusion": ["0.2*x1", "0.35*x2"], "correlation": 0.45}
    model |= {"driver": "-0.02*y + 0.07*(y - z1/0.2 - z2/0.35)^-", "terminal": f"(max(x1, x2) - {strike})^+"}
    scenario = {"model": model, "contract": {"maturity": 1.5}, "at": [93, 108], "method": {"tolerance": tolerance}}
    result = engine.run(scenario)
    assert abs(result.y - exact) <= result.error_estimate <= tolerance
