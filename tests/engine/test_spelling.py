from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

from engine.errors import ScenarioError
from engine.spelling import as_name, as_number


@pytest.mark.parametrize(
    ("value", "number"),
    [
        (3, 3.0),
        (np.float32(0.5), 0.5),
        (np.int64(2), 2.0),
        (np.array(0.25), 0.25),
        (Decimal("0.1"), 0.1),
        (Fraction(1, 4), 0.25),
        (" 0.03\u00a0", 0.03),
        ("7%", 0.07),
        ("7 %", 0.07),
        ("−0.75", -0.75),
        ("– 1e−3", -1e-3),
        (".5", 0.5),
        ("+2.", 2.0),
        ("0,125", 0.125),
        ("2,5%", 0.025),
        ("1.234", 1.234),
        ("\ufeff1E2", 100.0),
    ],
)
def test_numbers_as_typed(value, number):
    assert as_number(value, "rate") == number
    assert type(as_number(value, "rate")) is float


@pytest.mark.parametrize(
    "value",
    [
        True,
        np.True_,
        None,
        [1],
        1j,
        np.nan,
        np.inf,
        pytest.param(10**5000, id="huge"),
        "",
        "nan",
        "1e999",
        "1 2",
        "1_0",
    ],
)
def test_what_is_not_a_number_names_the_field(value):
    with pytest.raises(ScenarioError, match=r"^market\.rate: must be a"):
        as_number(value, "market.rate")


def test_a_comma_before_three_digits_is_ambiguous():
    with pytest.raises(ScenarioError, match=r"ambiguous.*1234 or 1\.234"):
        as_number("1,234", "strike")


def test_names_as_typed():
    assert as_name("\u00a0Black–Scholes\u200b ", "type") == "black-scholes"
    with pytest.raises(ScenarioError, match="type: must be a name"):
        as_name(3, "type")
