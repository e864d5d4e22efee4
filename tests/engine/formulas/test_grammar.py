"""Random formulas, each built together with its value by plain Python, which shares no code with the parser."""

import math
import operator

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from engine.formulas import FormulaError, Scope, parse

SCOPE = Scope(2, 2, ("S", "v"), parameters=("r", "R", "κ"), definitions=(("gap", "R - r*S"),))
NUMBERS = {"r": 0.3, "R": 1.1, "κ": -0.7, "T": 2.0}
X, Z, Y = (1.3, -0.4), (0.6, 2.2), -0.9
SUM, PRODUCT, SIGNED, POWER, ATOM = range(5)
LEAVES = {**NUMBERS, "S": X[0], "x2": X[1], "Y": Y, "z₁": Z[0], "t": 0.25, "e": math.e, "d": 2, "gap": 1.1 - 0.3 * 1.3}
LEAVES |= {"0.5": 0.5, "3": 3, "2e-1": 0.2, "norm(z)": math.hypot(*Z), "sum(x*z)": X[0] * Z[0] + X[1] * Z[1]}
LEAVES |= {"min(x)": min(X), "mean(z^2)": (Z[0] ** 2 + Z[1] ** 2) / 2, "prod(x + t)": 1.55 * -0.15}
FUNCTIONS = {name: getattr(math, name) for name in ("exp", "log10", "tan", "atan", "sinh", "cosh", "erf", "acos")}
FUNCTIONS |= {
    "ln": math.log,
    "np.arcsin": math.asin,
    "math.sqrt": math.sqrt,
    "Phi": lambda a: math.erfc(-a / 2**0.5) / 2,
}
OPERATORS = {
    " + ": (operator.add, SUM, SUM, PRODUCT),
    " - ": (operator.sub, SUM, SUM, PRODUCT),
    "*": (operator.mul, PRODUCT, PRODUCT, SIGNED),
    "/": (operator.truediv, PRODUCT, PRODUCT, SIGNED),
    "^": (math.pow, POWER, ATOM, POWER),
}


def within(binding, term):
    return term[0] if term[2] >= binding else f"({term[0]})"


def built(text, binding, function, *terms):
    try:
        value = function(*(term[1] for term in terms))
    except (ArithmeticError, ValueError):
        value = math.nan
    sound = all(abs(number) < 1e4 for number in (value, *(term[1] for term in terms)))
    return text, value if sound else math.nan, binding


def binary(sign, a, b):
    function, binding, left, right = OPERATORS[sign]
    return built(within(left, a) + sign + within(right, b), binding, function, a, b)


def grown(terms):
    return st.one_of(
        st.builds(binary, st.sampled_from(list(OPERATORS)), terms, terms),
        st.builds(lambda f, a: built(f"{f}({a[0]})", ATOM, FUNCTIONS[f], a), st.sampled_from(list(FUNCTIONS)), terms),
        terms.map(lambda a: built("-" + within(SIGNED, a), SIGNED, operator.neg, a)),
        terms.map(lambda a: built(f"|{a[0]}|", ATOM, abs, a)),
        terms.map(lambda a: built(f"2({a[0]})", PRODUCT, lambda v: 2 * v, a)),
        terms.map(lambda a: built(within(ATOM, a) + "^+", POWER, lambda v: max(v, 0), a)),
        terms.map(lambda a: built(within(ATOM, a) + "^-", POWER, lambda v: max(-v, 0), a)),
        st.builds(
            lambda a, b, c: built(
                f"if({a[0]} < 0.123, {b[0]}, {c[0]})", ATOM, lambda p, q, r: q if p < 0.123 else r, a, b, c
            ),
            *[terms] * 3,
        ),
    )


TERMS = st.recursive(st.sampled_from([(text, value, ATOM) for text, value in LEAVES.items()]), grown, max_leaves=8)


@settings(derandomize=True, max_examples=200, deadline=None)
@given(TERMS)
def test_a_formula_has_the_value_that_it_was_built_with(term):
    text, value, _ = term
    assume(math.isfinite(value))
    formula = parse(text, SCOPE, "driver").bind(NUMBERS)
    for form in (formula, *formula.entries):
        assert form.at(0.25, [X] * 2, [Y] * 2, [Z] * 2) == pytest.approx(value, rel=1e-7, abs=1e-9), text
    assert formula.latex.count("{") == formula.latex.count("}")


@settings(derandomize=True, max_examples=200, deadline=None)
@given(st.lists(st.sampled_from([*"()|+-^/,[]{}2Sxyκ_⁺ ", "if(", "sum(", "np.", "y_", "dy"]), max_size=9).map("".join))
def test_any_text_is_a_formula_or_a_formula_error(text):
    try:
        formula = parse(text, SCOPE, "driver", allowed="txyz")
    except FormulaError as error:
        assert 0 <= error.position <= len(text)
    else:
        assert isinstance(formula.bind(NUMBERS).at(0.25, X, Y, Z), float)
        assert formula.latex
