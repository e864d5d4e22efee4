"""Equations as they are printed: names, vectors, positive parts, and the errors that go with them."""

import math
import pickle
from types import SimpleNamespace

import numpy as np
import pytest

from engine.errors import ScenarioError
from engine.formulas import FormulaError, Scope, UnknownName, parse
from engine.formulas.declarations import COORDINATES, DEFINITIONS, PARAMETERS, Declarations
from engine.formulas.typeset import symbol
from engine.models.states import STATES

LINE = Scope(1, 1, ("S",), ("Calm", "AA+"), ("r", "R", "sigma"), definitions=(("cash", "y - z/sigma"),))
SPACE = Scope(3, 3, ("S", "v", "w"), parameters=("s",), per_coordinate=("s",))
VALUES = {"r": 0.1, "R": 0.3, "sigma": 0.5, "T": 4, "s": [1, 2, 3]}


def on_line(text, **options):
    return parse(text, LINE, "driver", **options).bind(VALUES)


def in_space(text, **options):
    return parse(text, SPACE, "driver", **options).bind(VALUES)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("R - r + T - t", 3.2),
        ("σ*S + X + x_1", 7.5),
        ("(R - r)*(-cash)^+", 1.2),
        ("(S - 1)^+ - 2", 0),
        ("(S)^+-2", 1),
        ("(y)^- - 2", 0),
        ("y^- + y^+ + y⁻ + y^{-} + S^(+)", 9),
        ("(y)^-^2", 4),
        ("x^-2", 1 / 9),
        ("x^+2", 9),
        ("x^--2", 9),
        ("(x)^ - -2", 9),
        ("x^-|y|", 1 / 9),
        ("|y^-| + ||y| - 5| + 2|y|", 9),
        ("2x^2 + 2(x + 1) - 2 sin(0)", 26),
        ("2e-3 + 2e", 0.002 + 2 * math.e),
        ("e^{-r*T}", math.exp(-0.4)),
        ("if(y > 0, log(y), 7) + where(1, 1, 1/0)", 8),
        ("np.maximum(y, 0) + math.log10(100) + LN(np.e) + floor(-0.5) + sign(y)", 1),
        ("Φ(0) + Phi(1)", 1.3413447460685429),
        ("sum(x) + max(x) + norm(y) + mean(z) + d", 11),
    ],
)
def test_values_in_one_dimension(text, value):
    assert on_line(text).at(1.0, [3.0], -2.0, [2.0]) == pytest.approx(value)


def test_vectors_mix_with_numbers_point_by_point():
    x, y = np.arange(9.0).reshape(3, 3), np.array([1.0, 2, 3])
    np.testing.assert_allclose(
        in_space("sum(s*x*y) + |x| - v").at(0, x, y), (x @ y) * y + np.hypot.reduce(x, 1) - x[:, 1]
    )
    np.testing.assert_allclose(in_space("s*(x - mean(x))", vector=True).at(0, x), [[-1, 0, 3]] * 3)
    assert [entry.at(0, x[1]) for entry in in_space("s*x", vector=True).entries] == [3, 8, 15]
    assert in_space("max(x) + |s*x|^2").at(0, x[1]) == 5 + 298


def test_the_fifth_argument_gives_states_derivatives_and_jumps():
    dy = np.array([[1.0, -1], [2, -3]])
    u = SimpleNamespace(states=np.array([[1.0, 2], [3, 4]]), jumps=lambda f: np.array([0.5, 2]) @ f(dy))
    value = on_line("y[calm] + 10*y['AA+'] + jumps(y*dy^+) + jumps(1) + jumps(dy*jumps(dy))").at(
        y=np.array([2, 3]), u=u
    )
    np.testing.assert_allclose(value, [21 + 9 + 2.5 + 4.5**2, 43 + 2.5 + 6.5**2])
    u = SimpleNamespace(gradient=np.array([1.0, 2, 3]), hessian=np.arange(9.0).reshape(3, 3))
    assert in_space("y_v + 10*y_vS + 100*y_x2x3 + 1000*sum(y_x)").at(u=u) == 6512


def test_a_parameter_changes_the_value_and_not_the_program():
    low, high = (parse("r*x", LINE, "drift").bind({"r": r}) for r in (1, 2))
    assert low.program is high.program
    assert low != high
    assert (low.at(x=[3]), pickle.loads(pickle.dumps(high)).at(x=[3])) == (3, 6)


def test_definitions_cost_no_more_than_their_text():
    doubling = {"a0": "x", **{f"a{i + 1}": f"a{i} + a{i}" for i in range(99)}}
    formula = Declarations({"definitions": dict(reversed(doubling.items()))}, 1, 1).parse("a99", "terminal", "x")
    assert (len(formula.program), formula.at(x=[1]), formula.latex) == (100, 2**99, "a_{99}")


def test_switches_vanish_where_the_formula_switches():
    formula = on_line("(S > 2*T) + |S - r| + if(S < 1, 0, max(S, 3)) + floor(S/5) + max(r, R) + jumps(dy^+)")
    roots = {">": 8, "abs": 0.1, "<": 1, "max": 3, "floor": 5}
    assert [switch.kind for switch in formula.switches] == list(roots)
    for switch in formula.switches:
        assert switch.at(x=[roots[switch.kind] - 1e-9]) * switch.at(x=[roots[switch.kind] + 1e-9]) < 0
    assert [switch.at(x=[1, 5, 2]) for switch in in_space("max(x)").switches] == [-4, 3]


@pytest.mark.parametrize(
    ("read", "text", "position", "words"),
    [
        (on_line, "1/2x", 3, "ambiguous"),
        (on_line, "e^-2x", 4, "a^(2*x)"),
        (on_line, "rS", 0, "write r*S"),
        (on_line, "s - 1", 0, "did you mean 'S'"),
        (on_line, "r(S)", 1, "r*(...)"),
        (on_line, "phi(S)", 0, "Phi"),
        (on_line, "S_T", 0, "no time index"),
        (on_line, "|S - 1", 0, "never closed"),
        (on_line, "y[Clam]", 2, "did you mean 'Calm'"),
        (on_line, "1 + dy", 4, "outside jumps"),
        (on_line, "max(S - 1)", 0, "two or more"),
        (on_line, "if(S, 1)", 0, "three arguments"),
        (in_space, "1 + x^2", 4, "x is a vector"),
        (in_space, "sum(y)", 0, "takes a vector"),
        (in_space, "y_xx", 0, "y_x1x2"),
        (lambda text: on_line(text, allowed="tx"), "S + cash", 4, "cash uses y"),
    ],
)
def test_errors_mark_the_place_and_suggest_the_cure(read, text, position, words):
    with pytest.raises(FormulaError) as caught:
        read(text)
    assert (caught.value.position, words in str(caught.value)) == (position, True), caught.value


def test_an_unknown_name_can_be_declared():
    with pytest.raises(UnknownName) as caught:
        on_line("κ*y")
    assert pickle.loads(pickle.dumps(caught.value)).name == "κ"


def test_a_declared_name_hides_a_built_in():
    names = Declarations({"parameters": {"e": 2.0, "exp": 3.0, "Y": 5.0}}, 1, 1)
    formula = names.parse("e*exp*Y + np.exp(y)", "driver", "y").bind(names.values(1))
    assert formula.at(y=0) == 31


@pytest.mark.parametrize(
    ("given", "field", "words"),
    [
        ({"definitions": {"a": "b + 1", "b": "2a"}}, "definitions.b", "a → b → a"),
        ({"definitions": {"unused": "1 +"}}, "definitions.unused", "missing"),
        ({"parameters": {"S": 1}, "coordinates": ["S"]}, "parameters.S", "twice"),
        ({"parameters": {"a": 1}, "definitions": {"a": "2"}}, "definitions.a", "twice"),
        ({"parameters": {"µ": 1, "μ": 2}}, "parameters.μ", "twice"),
        ({"coordinates": "A, B, A"}, "coordinates[2]", "twice"),
        ({"parameters": {"T": 1}}, "parameters.T", "cannot be declared"),
        ({"parameters": {"a b": 1}}, "parameters", "cannot be a name"),
        ({"parameters": {"a": {"value": 1, "min": 2, "max": 0}}}, "parameters.a.min", "below max"),
        ({"parameters": {"a": {"value": 1, "maxi": 2}}}, "parameters.a", "did you mean 'max'"),
        ({"parameters": {"a": [1, 2, 3]}, "states": ["A", "B"]}, "parameters.a", "2, one for each state"),
    ],
)
def test_bad_declarations_name_their_field(given, field, words):
    keys = {key.name: key for key in (COORDINATES, STATES, PARAMETERS, DEFINITIONS)}
    with pytest.raises(ScenarioError) as caught:
        Declarations({name: keys[name].read(value, name) for name, value in given.items()}, 1, 1)
    assert (caught.value.field, words in caught.value.problem) == (field, True), caught.value


def test_typesetting_keeps_the_names():
    assert on_line("sigma*(S - R)^+ + |z|*y[AA+]").latex == r"\sigma\,\left(S - R\right)^{+} + |z|\,y_{\text{AA+}}"
    names = ["σ1", "sigma_max", "cash", "lam", "_a"]
    assert list(map(symbol, names)) == [
        r"\sigma_{1}",
        r"\sigma_{\mathrm{max}}",
        r"\mathrm{cash}",
        r"\lambda",
        r"\text{\_a}",
    ]
