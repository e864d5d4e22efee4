"""Tables in other layouts than a square of plain numbers, and squares that are the wrong way round."""

import numpy as np
import pytest

import engine
from engine.errors import ScenarioError
from engine.files.row_sums import ByColumns, OtherKind
from engine.files.transitions import read_transitions, transposed
from tests.reference_cases import TABLES, assert_passes

Q = np.array([[-0.04, 0.03, 0.01], [0.02, -0.07, 0.05], [0, 0, 0]])
SHARES = np.array([[0.812, 0.14, 0.048], [0.07, 0.804, 0.126], [0, 0, 1]])
STATES = "State 1", "State 2", "State 3"
MSM_MOVES = """Call:
msm(formula = state ~ years, subject = id, data = visits, qmatrix = Q)

Transition intensities
                  Baseline
State 1 - State 1 -0.04000 (-0.05200,-0.03200)
State 1 - State 2  0.03000 ( 0.02400, 0.03900)
State 1 - State 3  0.01000 ( 8e-03, 0.01300)
State 2 - State 1  0.02000 ( 0.01600, 0.02600)
State 2 - State 2 -0.07000 (-0.09100,-0.05600)
State 2 - State 3  0.05000 ( 0.04000, 0.06500)

-2 * log-likelihood:  3968.798
"""
MSM_IN_BLOCKS = """        State 1                      State 2
State 1 -0.04000 (-0.05200,-0.03200)  0.03000 ( 0.02400, 0.03900)
State 2  0.02000 ( 0.01600, 0.02600) -0.07000 (-0.09100,-0.05600)
State 3 0                            0
        State 3
State 1  0.01000 ( 0.00800, 0.01300)
State 2  0.05000 ( 0.04000, 0.06500)
State 3 0
"""


def moves(header, line, names="ABD"):
    lines = [line.format(names[i], names[j], Q[i, j], 100 * Q[i, j]) for i, j in np.argwhere(Q > 0)]
    return "\n".join([header] * bool(header) + lines)


@pytest.mark.parametrize("name", TABLES)
def test_reference_cases(name):
    case = TABLES[name]
    if "refused" in case:
        with pytest.raises(ScenarioError, match=case["refused"]):
            engine.run(case["scenario"])
    else:
        assert_passes(case, result := engine.run(case["scenario"]))
        assert result.error_estimate <= case["scenario"]["method"]["tolerance"]


@pytest.mark.parametrize(
    ("text", "states"),
    [
        ("NA 0.03 0.01\n0.02 NA 0.05\n0 0 NA", "123"),
        ("   NA EU AS\nNA NA 0.03 0.01\nEU 0.02 NA 0.05\nAS 0 0 NA", ["NA", "EU", "AS"]),
        ("  State 1 State 2 State 3\nState 1 NA 0.03 0.01\nState 2 0.02 <NA> 0.05\nState 3 0 0 NA", STATES),
        (moves("from,to,rate", "{},{},{}", "312"), "312"),
        (moves("", "{},{},{}", "123"), "123"),
        (moves("", "{} {} {}"), "ABD"),
        (moves("", "{} -> {}: {}"), "ABD"),
        (moves("", "{}→{} {}", STATES), STATES),
        (moves("My rates\nTo;From;Rate (%)", "{1};{0};{3:.0f},0") + "\nSource: made up, 2024", "ABD"),
        (moves('"","from","to","rate"', '"7","{}","{}",{}'), "ABD"),
        (moves("  from to rate", "7 {} {} {}"), "ABD"),
        (moves("from  to  rate", "{}  {}  {}", ["Well", "Very ill", "Dead"]), ["Well", "Very ill", "Dead"]),
        (moves("| from | to | rate |\n|---|---|---|", "| {} | {} | {} |"), "ABD"),
        (moves("from,to,estimate,lower,upper", "{},{},{},0,1", ["(0,1)", "(1,1)", "D"]), ["(0,1)", "(1,1)", "D"]),
        (moves("     Baseline  sex", "{} - {} {} (0.001,0.1) 1.5 (0.9,2.1)"), "ABD"),
        (moves("from,to,rate\n-,-,-", "{}.0,{},{}", "123"), "123"),
        (moves("", '"{} - {}",{},', STATES), STATES),
        (MSM_MOVES, STATES),
        (MSM_IN_BLOCKS, STATES),
        (",Start,Mid,End\nStart,0,0.03,0.01\nMid,0.02,0,0.05\nEnd,0,0,0", ["Start", "Mid", "End"]),
        ("i,j,k\n0,0.03,0.01\n0.02,0,0.05\n0,0,0", "ijk"),
        (moves("i,j,q", "{},{},{}", "012"), "012"),
        ("0 to 5,0,0.03,0.01\n5 to 9,0.02,0,0.05\nx - y,0,0,0", ["0 to 5", "5 to 9", "x - y"]),
        ("  A B D\nA - 0.03 0.01\nB 0.02 - 0.05\nD - - -", "ABD"),
    ],
)
def test_every_layout_gives_the_same_generator(text, states):
    read = read_transitions(text)
    np.testing.assert_allclose(read.generator, Q, atol=1e-12)
    assert read.states == tuple(states)


@pytest.mark.parametrize("names", [("(0)", "(1)", "(2)"), ("(0,0)", "(0,1)", "(1,1)"), ("[0, 5)", "(5, 9]", "Dead")])
@pytest.mark.parametrize("form", [" {}", ",{}", ',"{}"', "\t{}", ";{}", "|{}"])
def test_labels_in_brackets(names, form):
    header = "".join(map(form.format, names))
    rows = [form[1:].format(name) + "".join(f"{form[0]}{q:g}" for q in row) for name, row in zip(names, Q, strict=True)]
    read = read_transitions("\n".join([header, *rows]))
    np.testing.assert_allclose(read.generator, Q, atol=1e-12)
    assert read.states == names


def test_moves_may_be_formulas_and_an_odd_order_is_told():
    assert read_transitions("Alive -> Dead: 0.001*exp(0.1*t)").formulas == {(0, 1): "0.001*exp(0.1*t)"}
    text = "from,to,rate\n1,2,0.03\n1,4,0.01\n2,3,0.05"
    assert read_transitions(text).states == tuple("1243") and "first appearance" in read_transitions(text).notes[0]
    ordered = read_transitions(text, states="1234")
    assert ordered.generator[0, 3] == 0.01 and not ordered.notes


@pytest.mark.parametrize(
    "text",
    [
        "812 140 48\n35 402 63",
        "A 812 140 48\nB 35 402 63",
        "    A   B  D Sum\nA 812 140 48 1000\nB 35 402 63 500\nD 0 0 0 0\nSum 847 542 111 1500",
        "to A B D All\nfrom\nA 812 140 48 1000\nB 35 402 63 500\nAll 847 542 111 1500",
        "  Var1 Var2 Freq\n1 A A 812\n2 B A 35\n3 A B 140\n4 B B 402\n5 A D 48\n6 B D 63",
    ],
)
def test_counts_become_shares(text):
    read = read_transitions(text, "probabilities")
    np.testing.assert_allclose(read.probabilities, SHARES)
    assert "read as counts" in " ".join(read.notes)


def test_counts_that_look_like_percentages_need_saying():
    with pytest.raises(ScenarioError, match="write Counts"):
        read_transitions("70 5\n4 100", "probabilities")
    assert read_transitions("Counts\n70 5\n4 100", "probabilities").probabilities[0, 1] == pytest.approx(5 / 75)


@pytest.mark.parametrize(
    ("text", "order"),
    [
        ("rating  A  B  Default  Paid off\nA 88.0 6.0 1.0 5.0\nB 7.0 76.0 8.0 9.0", [0, 1, 2, 3]),
        ("0.88 0.06 0.01 0.05\n0.07 0.76 0.08 0.09", [0, 1, 2, 3]),
        (",Dead,Ill,Left,Well\nIll,1.0,88.0,5.0,6.0\nWell,8.0,7.0,9.0,76.0", [1, 3, 0, 2]),
    ],
)
def test_each_column_with_no_row_is_absorbing(text, order):
    read = read_transitions(text, "probabilities")
    whole = [[0.88, 0.06, 0.01, 0.05], [0.07, 0.76, 0.08, 0.09], [0, 0, 1, 0], [0, 0, 0, 1]]
    np.testing.assert_allclose(read.probabilities[np.ix_(order, order)], whole)
    assert "are taken as absorbing" in read.notes[0]


@pytest.mark.parametrize(
    ("key", "given", "first_row"),
    [
        ("probabilities", "0.9 0.2\n0.1 0.8", [0.9, 0.1]),
        ("probabilities", [[0.9, 0.2], [0.1, 0.8]], [0.9, 0.1]),
        ("probabilities", "90 25\n10 75", [0.9, 0.1]),
        ("probabilities", ";Very ill;B\nVery ill;0,9;0,1\nB;0,08;0,8\nD;0,02;0,1", [0.9, 0.08, 0.02]),
        ("probabilities", "   from\nto  1  2\n 1 600 140\n 2 200 402", [0.75, 0.25]),
        ("rates", "-0.1 0.2\n0.1 -0.2", [-0.1, 0.1]),
        ("rates", "In per cent\n,A,B\nA,-10,20\nB,10,-20", [-0.1, 0.1]),
    ],
)
def test_a_table_by_columns_is_refused_and_can_be_transposed(key, given, first_row):
    with pytest.raises(ByColumns, match=r"column.*transpose"):
        read_transitions(given, key)
    read = read_transitions(transposed(given, key), key)
    np.testing.assert_allclose((read.generator if key == "rates" else read.probabilities)[0], first_row)


def test_a_table_whose_rows_sum_as_well_as_its_columns_is_read_by_rows():
    assert read_transitions("0.5 0.3 0.2\n0.2 0.5 0.3\n0.3 0.2 0.5", "probabilities").probabilities[0, 1] == 0.3
    assert read_transitions("0.33 0.33 0.33\n" * 3, "probabilities").probabilities[0, 1] == 0.33


@pytest.mark.parametrize(
    ("key", "given", "words"),
    [
        ("probabilities", ",A,B,D\nA,0.9,,0.05\nB,0.2,,0.7\nD,0,,1", "column 'B' is empty"),
        ("rates", ",A,B,D\nA,-0.1,0.1,\nB,0.2,-0.2,\nD,0,0,", "column 'D' is empty"),
        ("probabilities", "0.9,,0.1\n0.2,,0.8", "column 2 is empty"),
        ("probabilities", ",A,B,X\nA,812,140,952\nB,35,402,437", "'X' holds the totals"),
        ("rates", "from,to,rate\nA,B,0.1\nA,B,0.2", "from A to B: stands on two lines"),
        ("rates", "from,to,rate\nA,B,0.1\nB,C,0.2\nB,A,", "from B to A: is empty"),
        ("rates", "from,to,rate\nA,B,0.1\nB,A\nB,C,0.2", "layout.*'B A' is not one"),
        ("rates", "A -> B 0.1\nB -> C 0.3\nC > A 0.2", "layout.*'C > A 0.2' is not one"),
        ("rates", "from,to,men,women\nA,B,0.1,0.1\nB,A,0.2,0.2", "layout.*which of"),
        ("rates", "from,to,rate\nWell.,Ill,0.1\nIll,Well,0.2", "both 'Well.' and 'Well'"),
        ("probabilities", "from,to,count\nA,A,NA\nA,B,140\nB,B,402", "number of stays"),
        ("probabilities", "from,to,count\nA,B,14\nB,A,35", "number of stays"),
        ("rates", "q12 = 0.03\nq13 = 0.01\nq21 = 0.02", "layout"),
        ("rates", '{"A": {"B": 0.03, "D": 0.01}, "B": {"A": 0.02}}', "layout"),
        ("rates", "id,time,state\n1,0,1\n1,1.5,2\n2,0,1\n2,2.5,3", "layout"),
        ("rates", "  A B\nA -0.1 ± 0.01 0.1 ± 0.01\nB 0.2 ± 0.02 -0.2 ± 0.02", "layout"),
    ],
)
def test_refusals_name_the_cause(key, given, words):
    with pytest.raises(ScenarioError, match=words):
        read_transitions(given, key)


@pytest.mark.parametrize("text", ["812 140 48\n35 402 63", "from,to,probability\nA,B,0.1\nB,A,0.2"])
def test_counts_and_listed_probabilities_are_no_rates(text):
    with pytest.raises(OtherKind):
        read_transitions(text)


@pytest.mark.parametrize(
    ("key", "text"),
    [
        ("rates", "To\\From,A,B,D\nA,,0.23,0\nB,0.12,,0\nD,0.05,0.3,"),
        ("rates", "   from\nto     A    B  D\n  A   NA 0.23  0\n  B 0.12   NA  0\n  D 0.05 0.30 NA"),
        ("probabilities", "To\\From,A,B,D\nA,,0.23,0\nB,0.12,,0\nD,0.05,0.3,"),
    ],
)
def test_with_no_diagonal_the_heading_tells_that_a_table_is_by_columns(key, text):
    with pytest.raises(engine.ScenarioError, match="along the columns"):
        read_transitions(text, key)
    turned = read_transitions(transposed(text, key), key)
    assert (turned.generator if key == "rates" else turned.probabilities)[0, 1:] == pytest.approx([0.12, 0.05])


@pytest.mark.parametrize("unit", ["x 10^-3", "×10⁻³"])
def test_a_power_of_ten_in_the_title_is_a_unit(unit):
    assert read_transitions(f"Rates ({unit})\n,A,B\nA,-170,170\nB,230,-230").generator[0, 1] == pytest.approx(0.17)
