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
