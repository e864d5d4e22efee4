import math
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from engine.formulas import FormulaError, Scope, parse

SCOPE = Scope(dimension=2, noises=1)


def formula(text):
    return parse(text, SCOPE, "model.driver")


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1 - 2 - 3", -4),
        ("8 / 4 / 2", 1),
        ("2^3^2", 512),
        ("2**3**2", 512),
        ("-x1^2", -4),
        ("x1^-1", 0.5),
        ("1 + 2*x1^3", 17),
        ("y^3", -27),
        ("--x1", 2),
        ("2*-x1", -4),
        ("max(y, 1, x1) + min(x1, y)", -1),
        ("(x1 > 1) + (x1 >= 2) - (y == 0) + (y != 0)", 3),
        ("-(1 < 2)", -1),
        ("3 > x1 > 1", 1),
        ("0 < x1 < 1", 0),
        ("exp(log(x1)) * sqrt(4) + abs(y)", 7),
        ("sin(pi/2) + cos(0) + tanh(x1)", 2 + math.tanh(2)),
        ("−x₁² × 3 ÷ 2", -6),
        ("1e−1 + .5 + 5%", 0.65),
        ("MAX(X1, Y)\u00a0≥ 2\n", 1),
        ("2·π", 2 * math.pi),
        ("x1⁻¹", 0.5),
        pytest.param("+".join(["x1"] * 1300), 2600, id="long sum"),
    ],
)
def test_values(text, value):
    assert formula(text)({"x1": 2, "y": -3}) == pytest.approx(value)


@pytest.mark.filterwarnings("error")
def test_arrays_broadcast_in_floats_without_warnings():
    x = np.array([[0], [-1], [10]])
    values = formula("log(x1) + x1^400 * y")({"x1": x, "y": np.ones(2)})
    np.testing.assert_equal(values, np.repeat([[-np.inf], [np.nan], [np.inf]], 2, axis=1))
    assert formula("1/y")({"y": 0.0}) == np.inf
    assert formula("y^0.5")({"y": 4}) == 2.0


def test_the_result_is_never_the_argument_itself():
    y = np.ones(3)
    assert not np.shares_memory(formula("y")({"y": y}), y)


def test_a_formula_is_an_immutable_value():
    original = formula("max(x1 - 1, 0) * (t < 1)")
    copy = pickle.loads(pickle.dumps(original))
    assert (copy, hash(copy), copy.variables) == (original, hash(original), {"x1", "t"})
    assert copy({"x1": 3.0, "t": 0.0}) == 2
    with pytest.raises(AttributeError):
        original.text = "0"


@pytest.mark.parametrize(
    ("text", "position", "words"),
    [
        (" ", 0, "empty"),
        ("1 + exq(y)", 4, "did you mean 'exp'"),
        ("x3", 0, "unknown name"),
        ("y x1", 2, "operator is missing"),
        ("(1 + y", 0, "never closed"),
        ("y)", 1, "closes nothing"),
        ("y +\n", 4, "missing"),
        ("0,5*y", 1, "point"),
        ("max(x1 - 1,000, 0)", 11, "no commas"),
        ("max(y)", 0, "two or more"),
        ("exp(1, 2)", 0, "one argument"),
        ("exp", 3, "'(' is missing"),
        ("y = 1", 2, "=="),
        ("y.real", 1, "not allowed"),
        ("y[0]", 1, "round"),
        ("__import__(y)", 0, "unknown name"),
        ("9^9^9^9", 3, "overflows"),
        ("y + 1/0", 5, "division by zero"),
        ("y/(1 - 1)", 1, "division by zero"),
        ("sqrt(-1)", 0, "undefined"),
        ("1e999", 0, "out of range"),
        pytest.param("(" * 999 + "y" + ")" * 999, 41, "limit of 40", id="brackets"),
        pytest.param("-" * 999 + "y", 41, "limit of 40", id="signs"),
        pytest.param("y+" * 9999, 4000, "limit is 4,000", id="length"),
    ],
)
def test_errors_point_at_the_place(text, position, words):
    with pytest.raises(FormulaError) as caught:
        formula(text)
    error = pickle.loads(pickle.dumps(caught.value))
    assert (error.field, error.position) == ("model.driver", position)
    assert words in str(error)
    assert "\n" not in str(error)


@pytest.mark.parametrize(
    ("text", "latex"),
    [
        ("-y^3 + 2.5*y", r"-y^{3} + 2.5\,y"),
        ("(x1 + 1)*2 - (y - 1)", r"\left(x_{1} + 1\right) \cdot 2 - \left(y - 1\right)"),
        ("(-y)^2/sqrt(pi)", r"\frac{\left(-y\right)^{2}}{\sqrt{\pi}}"),
        ("(1/y)^2 * -t", r"\left(\frac{1}{y}\right)^{2}\,\left(-t\right)"),
        ("1e-3*(0 < y <= 1)", r"1 \times 10^{-3}\,\mathbf{1}_{\{0 < y \le 1\}}"),
        ("max(abs(y), 0)", r"\max\left(|y|, 0\right)"),
    ],
)
def test_typesetting(text, latex):
    assert formula(text).latex == latex


@settings(derandomize=True, max_examples=300, deadline=None)
@given(st.lists(st.sampled_from([*"()+-*/^,<. 09y²%e", "max(", "exp(", "x1"]), max_size=9).map("".join))
def test_any_text_is_a_formula_or_a_formula_error(text):
    try:
        parsed = formula(text)
    except FormulaError as error:
        assert 0 <= error.position <= len(text)
    else:
        assert isinstance(parsed({"x1": 0.5, "y": -1.0}), float)
