import math
import pickle

import pytest

import engine
from engine.paper import TABLES, Comparison, Figure
from engine.scenario import build


def cell(table, row, column):
    return TABLES[table].cells[row * len(TABLES[table].columns) + column]


def test_every_table_is_whole_and_every_scenario_is_valid():
    assert [table.number for table in TABLES.values()] == list(range(1, 14))
    for table in TABLES.values():
        assert [(each.row, each.column) for each in table.cells] == [(r, c) for r in table.rows for c in table.columns]
        for each in table.cells:
            assert build(each.at_full_size().scenario).method["type"] in ("grid", "sparse", "lsmc")
            assert (each.estimated_seconds > 0) == (each.published_seconds is not None)


@pytest.mark.parametrize(
    "place",
    [
        ("black-scholes", 0, 4),
        ("two-rate", 0, 4),
        ("two-rate", 1, 2),
        ("heston-sabr", 0, 0),
        ("hyphyp", 2, 1),
        ("sabr", 1, 0),
        ("sabr-sparse", 0, 0),
        ("sabr-nodes", 0, 3),
        ("basket-nodes", 0, 3),
    ],
    ids=str,
)
def test_cells_give_the_published_digits(place):
    outcome = pickle.loads(pickle.dumps(cell(*place))).recompute()
    assert {comparison.verdict for comparison in outcome.comparisons} == {"match"}


def test_a_cell_that_depends_on_rounding_still_shows_the_basis_error():
    (comparison,) = cell("two-rate", 5, 0).recompute().comparisons
    assert comparison.figure.caveat
    assert abs(comparison.difference) < 0.05 * abs(26.3305 - comparison.figure.published)


def test_monte_carlo_takes_fewer_paths_until_asked():
    small = cell("heston-sabr-lsmc", 0, 0)
    mean, _ = small.recompute().comparisons
    assert mean.value == pytest.approx(mean.figure.published, rel=0.03)
    assert small.scenario["method"]["paths"] < small.at_full_size().scenario["method"]["paths"] == 2**20


def test_a_long_cell_can_be_cancelled():
    with pytest.raises(engine.Cancelled):
        cell("explicit", 0, 3).recompute(lambda fraction: False)


@pytest.mark.parametrize(
    ("printed", "value", "verdict", "text"),
    [
        ("26.3305", 26.33054, "match", "26.33054"),
        ("26.3305", 26.3306, "mismatch", "26.33060"),
        ("4.612e-4", 4.6124e-4, "match", "4.6124e-04"),
        ("4.612e-4", 4.613e-4, "mismatch", "4.6130e-04"),
        ("1475", 1476, "mismatch", "1476"),
        ("1.0", math.nan, "mismatch", "blows up"),
    ],
)
def test_a_match_is_to_the_last_printed_digit(printed, value, verdict, text):
    comparison = Comparison(Figure("y", printed), value)
    assert (comparison.verdict, comparison.text) == (verdict, text)
    assert Comparison(Figure("y", printed, "a reason"), value).verdict == verdict.replace("mismatch", "explained")
