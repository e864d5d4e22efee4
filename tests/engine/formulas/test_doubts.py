"""What is accepted but probably not meant is never passed over in silence."""

import pytest

import engine
from engine.scenario import build, resolve
from engine.scenario.notes import scenario_warnings


def warnings(terminal, **more):
    model = {"type": "custom", "coordinates": ["S"], "drift": ["0"], "diffusion": [["1"]], "driver": "0"}
    return scenario_warnings(
        build({"model": {**model, "terminal": terminal, **more}, "contract": {"maturity": 1}, "at": [1]})
    )


@pytest.mark.parametrize(
    ("terminal", "words"),
    [
        ("(S - 100)^+ (120 - S)^+", "^+ is read as a power"),
        ("(S - 1)^- S", "^- is read as a power"),
        ("(S - E)^+", "E is read as Euler's number"),
        ("(S - X)^+", "X is read as the state"),
        ("D*S", "D is read as the dimension"),
    ],
)
def test_a_doubtful_spelling_is_named(terminal, words):
    (warning,) = warnings(terminal)
    assert warning.startswith("model.terminal: " + words)


def test_plain_spellings_are_not_doubted():
    assert not warnings("(S - E)^+ * S^-2 + (S)^+ - e + S ^ - 2", parameters={"E": 1})


def test_a_misspelt_parameter_is_named():
    (warning,) = scenario_warnings(build({"preset": "burgers", "model": {"parameters": {"sigm": 0.3}}}))
    assert "model.parameters.sigm has no effect" in warning and "did you mean 'sigma'" in warning


def test_a_greek_letter_overrides_its_spelt_out_name():
    greek, spelt = (
        resolve({"preset": "vasicek-bond", "model": {"parameters": {name: 0.8}}}) for name in ("κ", "kappa")
    )
    assert greek == spelt != resolve("vasicek-bond")


@pytest.mark.parametrize(("terminal", "cure"), [("(S - 1)_+", r"\^\+"), ("S ∧ 1", "min"), ("1_{S > 1}", r"\(x > 1\)")])
def test_printed_notation_gets_its_cure(terminal, cure):
    with pytest.raises(engine.ScenarioError, match=cure):
        warnings(terminal)


@pytest.mark.parametrize(
    ("driver", "words"),
    [
        ("mean(S) - S", "no expectation"),
        ("mean(y)", "no expectation"),
        ("max(S)", "no running maximum"),
        ("sum(S)", "not over time"),
        ("100*(t == 0.5)", "t = 0.5, so it adds nothing"),
        ("100*(t >= T)/(1 + t)", "t = 1, so it adds nothing"),
        ("if(3*t != 1, 0, 100)", "t = 0.333333"),
        ("S^2 == 2", "S = 1.41421, which has probability 0"),
        ("y == 5", "y = 5"),
    ],
)
def test_what_reads_as_another_equation_is_named(driver, words):
    (warning,) = warnings("S", driver=driver)
    assert warning.startswith("model.driver: ") and words in warning


@pytest.mark.parametrize(
    "model",
    [
        {"driver": "sum(z^2) + norm(S) + max(S, 0)"},
        {"driver": "(floor(365*t) == 100) + (max(S, 0) == 0) + (sign(S) == 1) + (y == 0) + (t >= 0.5)"},
        {"driver": "if(t == 0, 1, sin(t)/t) + S/(S + (S == 0)) + if(t >= T, 0, 1/(T - t))"},
        {"driver": "(t < 0.5) + (t == 0.5)"},
        {"terminal": "t == T", "lower": "t == 0.5"},
        {"terminal": "S == 0", "diffusion": [["sqrt(S)"]]},
        {"terminal": "S == 3", "diffusion": [["0"]]},
        {"terminal": "mean(x) + max(x - 1)", "coordinates": None, "dimension": 1},
    ],
)
def test_legitimate_tests_and_reductions_pass(model):
    assert not warnings(**{"terminal": "S"} | model)


def test_one_jump_for_all_coordinates_is_told_unless_spelt_out():
    def told(to):
        jumps = {"rate": 1, "to": to, "law": "discrete", "values": [1]}
        model = {"type": "custom", "dimension": 2, "drift": "0", "diffusion": "1", "driver": "0", "terminal": "x1"}
        return scenario_warnings(build({"model": model | {"jumps": jumps}, "contract": {"maturity": 1}, "at": [0, 0]}))

    assert "all 2 coordinates jump together" in told("x + J")[0] and not told(["x1 + J", "x2 + J"])
