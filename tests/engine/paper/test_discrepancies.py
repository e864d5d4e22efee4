import pytest

from engine.paper import DISCREPANCIES, Figure

# The basket's two values are checked with the sparse grids.
MISSED_BY = {
    "heston-sabr-parameters": 0.1798,
    "hyphyp-parameters": -0.2301,
    "sabr-grid": 0.0009,
    "borrowing-sign": -25.6520,
    "hagan-formula": 0.4037,
    "transposed-generator": -0.0586,
    "second-stage-time": 0.05,
    "frozen-boundary": -0.0903,
}


@pytest.mark.parametrize("name", MISSED_BY)
def test_the_computed_version_hits_the_target_and_the_printed_one_misses(name):
    discrepancy = DISCREPANCIES[name]
    target = Figure("", discrepancy.target[1])
    assert discrepancy.as_computed.compute() == pytest.approx(target.published, abs=target.tolerance)
    assert discrepancy.as_printed.compute() - target.published == pytest.approx(MISSED_BY[name], abs=1e-4)


def test_the_basis_accounts_for_the_error_at_ten_steps():
    discrepancy = DISCREPANCIES["arnoldi-basis"]
    assert discrepancy.as_computed.compute() == pytest.approx(26.3305, abs=5e-5)
    assert discrepancy.as_printed.compute() < 26.2


def test_a_wide_variance_range_lowers_the_put_as_stated():
    discrepancy = DISCREPANCIES["variance-range"]
    assert discrepancy.as_printed.compute() / discrepancy.as_computed.compute() == pytest.approx(1.015, abs=1e-3)


def test_every_version_states_its_cost():
    assert all(
        side.estimated_seconds > 0 for each in DISCREPANCIES.values() for side in (each.as_printed, each.as_computed)
    )
