import numpy as np
import pytest
from scipy.linalg import expm

import engine
from engine.errors import ScenarioError
from engine.files import read_matrix
from engine.files.transitions import read_transitions

Q = np.array([[-0.1, 0.08, 0.02], [0.05, -0.15, 0.1], [0, 0, 0]])


def rows(form="{name},{row}", separator=",", values=Q, names="ABD"):
    lines = (separator.join(f"{value:.10g}" for value in row) for row in values)
    return "\n".join(form.format(i=i, name=names[i], row=line) for i, line in enumerate(lines))


@pytest.mark.parametrize(
    ("above", "below", "per"),
    [
        ("Transition intensities (% per year)\n,A,B,D", "", 100),
        ("% per year\n,A,B,D", "", 100),
        ("# In per cent\n,A,B,D", "", 100),
        ("Rates 1981-2023 %\n,A,B,D", "", 100),
        ("%,A,B,D", "", 100),
        ("From/To (%),A,B,D", "", 100),
        (",A (%),B (%),D (%)", "", 100),
        (",A,B,D\n,%,%,%", "", 100),
        (",A,B,D\nunit,bp/yr,bp/yr,bp/yr", "", 10_000),
        (",A,B,D", "All figures in basis points", 10_000),
        ("Events per 1,000 person-years\n,A,B,D", "", 1000),
        (",A,B,D\n,per year,per year,per year", "", 1),
        ("After a 200 bp shock at the 95% level\n,A,B,D", "", 1),
        ("% my rates\n,A,B,D", "", 1),
    ],
)
def test_a_unit_in_the_text_is_honoured_and_said(above, below, per):
    read = read_transitions(f"{above}\n{rows(values=per * Q)}\n{below}")
    np.testing.assert_allclose(read.generator, Q, atol=1e-12)
    assert read.states == tuple("ABD") and (f"divided by {per:,}." in " ".join(read.notes)) == (per > 1)


@pytest.mark.parametrize(
    "text", ["In %\n,A,B\nA,-8%,8%\nB,0,0", "In %\n,A,B\nA,-8%,8\nB,0,0", "Low BP,High BP\n-0.08,0.08"]
)
def test_nothing_is_divided_twice_or_for_the_name_of_a_state(text):
    assert read_transitions(text).generator[0, 1] == pytest.approx(0.08)


@pytest.mark.parametrize("row", ["99.5,0.5", ",0.5", "0.995,0.005"])
def test_probabilities_in_per_cent(row):
    assert read_transitions(f"In %\n,A,B\nA,{row}", "probabilities").probabilities[0, 1] == pytest.approx(0.005)


@pytest.mark.parametrize(
    ("text", "states"),
    [
        ("**Table 2.** Rates\n\n| From | A | B | D |\n|:--|--:|--:|--:|\n" + rows("| {name} | {row} |", " | "), "ABD"),
        ("Rates\n|From|A|B|D|\n|-|-|-|-|\n" + rows("|{name}|{row}|", "|"), "ABD"),
        ("# A tibble: 3 × 4\n  from A B D\n  <chr> <dbl> <dbl> <dbl>\n" + rows("{i} {name} {row}", " "), "ABD"),
        ("to from A B D\n" + rows("{i} {name} {row}", " "), "ABD"),
        ("  index 1 2 3\n" + rows("{i} {name} {row}", " ", names="123"), "123"),
        (",from,A,B,D\n" + rows("{i},{name},{row}"), "ABD"),
        (
            "from Up Very ill D\n" + rows("{i} {name} {row}", " ", names=["Up", "Very ill", "D"]),
            ["Up", "Very ill", "D"],
        ),
        ("to A B \\\nfrom\nA -0.1 0.08\nB 0.05 -0.15\nD 0 0\n\nto D\nfrom\nA 0.02\nB 0.1\nD 0", "ABD"),
        ("From/to A B D\n" + rows("{name} {row}\n (3.12) (2.20) (0.45)", " "), "ABD"),
        (",A,B,D\n" + rows("{name},{row}\n,(3.12),(2.20),(0.45)"), "ABD"),
        (",A,B,D,Unnamed: 4\n" + rows("{name},{row},"), "ABD"),
        (",2,1,3\n" + rows("{i},{row}"), "213"),
        ("  2 1 3\n" + rows("{i} {row}", " "), "213"),
    ],
)
def test_print_outs_are_read(text, states):
    read = read_transitions(text)
    np.testing.assert_allclose(read.generator, Q, atol=1e-12)
    assert read.states == tuple(states)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (",2,1,3\n" + rows(names="123"), "column 1 is '2' but row 1 is '1'"),
        (",1,2,3\n" + rows(names="213"), "column 1 is '1' but row 1 is '2'"),
        (",A,B,D\n,hazard,hazard,hazard\n" + rows(), "row of units"),
        (",A,B,D,E\n" + rows("{name},{row},"), "column 'E' is empty"),
        ("A B D E\n" + rows("{name} {row}", " "), "column 'E' is empty"),
        ("A B D E\n" + rows("{name} {row} NaN", " "), "column 'E' is empty"),
        ("In % or bp\n,A,B,D\n" + rows(), "names the units"),
        ("In %\n,A,B\nA,0,2*t\nB,1,0", "from A to B: is not a number"),
        ("A B\n" + rows("{name} {row}", " ", expm(Q)[:2, :2]) + "\n# 1 more variable: D <dbl>", "left out"),
    ],
)
def test_refusals_say_what_to_mend(text, words):
    with pytest.raises(ScenarioError, match=words):
        read_transitions(text)


def test_a_plain_matrix_in_per_cent_is_refused():
    with pytest.raises(ScenarioError, match="divide the entries by 100"):
        read_matrix("Volatility (%)\n20,0\n5,30")


def test_y_in_a_rate_is_sent_to_the_driver_alone():
    model = {"type": "chain", "rates": [[0, "y"], [0, 0]], "driver": "0", "terminal": [1, 0]}
    with pytest.raises(ScenarioError, match=r"belongs in the driver(?!,)"):
        engine.run({"model": model, "contract": {"maturity": 1}})
