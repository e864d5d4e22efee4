import numpy as np
import pytest

import engine
from engine.solvers.auto.estimating.extrapolation import extrapolate
from tests.reference_cases import MARKET

LADDERS = (2, 3, 4, 6), (2, 3, 4, 6, 8), (2, 3, 4, 5), (2, 3, 4, 5, 6)


def _best(refinements, terms, **options):
    """`terms` maps powers of the cell size to their factors. The limit is 0."""
    values = sum(factor * np.array(refinements, float) ** -power for power, factor in terms.items())
    best = extrapolate(refinements, values[:, None], "smooth", **options)
    return abs(best.value[0]), best.error[0]


@pytest.mark.parametrize("refinements", LADDERS)
def test_a_fourth_power_that_shows_is_removed_where_grids_are_dear(refinements):
    error, estimate = _best(refinements, {2: 1, 4: 1}, dear=True)
    assert error < 1e-15 and estimate < _best(refinements, {2: 1, 4: 1})[1] / 2


@pytest.mark.parametrize("power", [1, 1.5, 3])
def test_another_power_is_not_taken_for_the_fourth(power):
    assert _best(LADDERS[0], {2: 1, power: 1}, dear=True) == _best(LADDERS[0], {2: 1, power: 1})


@pytest.mark.parametrize("power", [1, 1.5, 3])
@pytest.mark.parametrize("refinements", LADDERS)
def test_the_estimate_covers_a_lower_power_hidden_under_the_fourth(refinements, power):
    mixtures = [{2: 1, 4: 1, power: sign * size} for sign in (-1, 1) for size in np.geomspace(1e-3, 1, 20)]
    both = [(_best(refinements, terms, dear=True), _best(refinements, terms)) for terms in mixtures]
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
