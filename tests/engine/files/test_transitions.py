import numpy as np
import pytest
from scipy.linalg import expm

from engine.errors import ScenarioError
from engine.files import read_scenario
from engine.files.row_sums import OtherKind
from engine.files.transitions import read_transitions

Q = np.array([[-0.1, 0.08, 0.02], [0.05, -0.15, 0.1], [0, 0, 0]])
ROWS = "-0.1,0.08,0.02", "0.05,-0.15,0.1", "0,0,0"


def table(header, side, separator=",", rows=ROWS):
    lines = [f"{label}{separator}{row.replace(',', separator)}" for label, row in zip(side, rows, strict=False)]
    return "\n".join([header] * bool(header) + lines)


def prefixed(prefix, text):
    return "\n".join(prefix + line for line in text.split("\n"))


@pytest.mark.parametrize(
    ("given", "states"),
    [
        (Q, "123"),
        (Q.astype(np.float32), "123"),
        ([[None, 0.08, "2%"], [0.05, "", "1/10"], [0, "-", 0]], "123"),
        (",0.08,0.02\n0.05,,0.1\n0,0,", "123"),
        ("- 0.08 0.02\n0.05 - 0.1\n- - -", "123"),
        ("(0.10)\t0.08\t0.02\n0.05\t(0.15)\t0.10\n–\t–\t–", "123"),
        ("-0.1,0.08,0.02\n0.05,-0.15,0.1", "123"),
        ("0,1,2\n-0.1,0.08,0.02\n0.05,-0.15,0.1", "012"),
        (repr(Q.astype(np.float32)), "123"),
        (f"Q = np.array({Q.tolist()})", "123"),
        (str(Q).replace("0.08", "0.08\n"), "123"),
        ("{{-1/10, 2/25, 1/50}, {1/20, -3/20, 1/10}, {0, 0, 0}}", "123"),
        ("Q =\n\n" + "\n".join(ROWS).replace(",", "   "), "123"),
        ("3×3 Matrix{Float64}:\n" + "\n".join(ROWS).replace(",", "   "), "123"),
        (prefixed("## ", table("  [,1] [,2] [,3]", ["[1,]", "[2,]", "[3,]"], " ")), "123"),
        (prefixed("#> ", table("  A B D", "ABD", " ")), "ABD"),
        ("# 1,2,3\n" + table(",A,B,D", "ABD") + "\n# 4,5,6", "ABD"),
        (table('"","V1","V2","V3"', ['"A"', '"B"', '"D"']), "ABD"),
        (table('"A" "B" "D"', ['"1"', '"2"', '"3"'], " "), "ABD"),
        (table(",0,1,2", "ABD"), "ABD"),
        (table("  0 1 2", "012", "  "), "012"),
        (table("id,A,B,D", "123"), "ABD"),
        (table("", "123"), "123"),
        (table(",10,20,50", ["10", "20"]), ["10", "20", "50"]),
        (table(",001,NA,1e3", ["001", "NA", "1e3"]), ["001", "NA", "1e3"]),
        (table(",AA.,AA..1,X1y", ["AA+", "AA-", "1y"]), ["AA+", "AA-", "1y"]),
        (table("to A B D\nfrom", "ABD", "  "), "ABD"),
        (table("to,A,B,D\nfrom,,,", "ABD"), "ABD"),
        (table("  State 1 State 2 State 3", ["State 1", "State 2"], " "), ["State 1", "State 2", "State 3"]),
        (table("From/To Well Very ill Dead", ["Well", "Very ill", "Dead"], " "), ["Well", "Very ill", "Dead"]),
        (table("", ["State 1", "State 2", "State 3"], " "), ["State 1", "State 2", "State 3"]),
        ("Rates, 1981 to 2020\n" + table(",A,B,D", "ABD") + "\nSource: made up, 2024", "ABD"),
        ("Rates for 2024\n" + table("A B D", "ABD", " ") + "\nSource: made up", "ABD"),
        (",A,B,D\nA,-0.1,0.08,0.02\nB,0.05,-0.15,0.1\nD,,,", "ABD"),
        (table("| |A|B|D\n|:-|-:|-:|-:", ["|**A**", "|**B**", "|**D**"], "|"), "ABD"),
        (table(" & A & B & D", "ABD", " & ").replace("\n", " \\\\\n"), "ABD"),
        ("  A B\nA -0.1 0.08\nB 0.05 -0.15\nD 0 0\n  D\nA 0.02\nB 0.1\nD 0", "ABD"),
    ],
)
def test_every_form_gives_the_same_generator(given, states):
    read = read_transitions(given)
    np.testing.assert_allclose(read.generator, Q, atol=1e-8)
    assert read.states == tuple(states) and not read.formulas


@pytest.mark.parametrize("form", ["{:.2f}", "{:.4f}", "{:.3g}", "{:.2e}", "{:.1%}", "{:.7g}"])
@pytest.mark.parametrize("key", ["rates", "probabilities"])
def test_any_rounding_is_repaired_and_said(form, key):
    random, notes = np.random.default_rng(1), ""
    for _ in range(10):
        rates = random.random((6, 6)) ** 4 / 4
        np.fill_diagonal(rates, rates.diagonal() - rates.sum(axis=1))
        shown = rates if key == "rates" else expm(rates)
        read = read_transitions("\n".join(" ".join(map(form.format, row)) for row in shown), key)
        assert np.abs(read.generator - rates).max() < 0.03 and np.abs(read.generator.sum(axis=1)).max() < 1e-15
        notes += " ".join(read.notes)
    assert "diagonal is repaired" in notes and "shortfall" not in notes


@pytest.mark.parametrize(("scale", "period"), [(1, 1), (100, 0.25)])
def test_the_logarithm_gives_back_the_generator(scale, period):
    read = read_transitions(scale * expm(period * Q), "probabilities", period=period)
    np.testing.assert_allclose(read.generator, Q, atol=1e-12)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (",A,B,WR,D\nA,81,7.2,10,1.8\nB,4,68,20,8", "column WR"),
        (",A,B,D\nA,81,7.2,1.8\nB,4,68,8\nD,0,0,0", "shortfall of up to 20% in rows A, B"),
    ],
)
def test_withdrawals_are_spread_in_proportion(text, words):
    read = read_transitions(text, "probabilities")
    np.testing.assert_allclose(expm(read.generator), [[0.9, 0.08, 0.02], [0.05, 0.85, 0.1], [0, 0, 1]], atol=1e-12)
    assert words in " ".join(read.notes)


@pytest.mark.parametrize(
    "rows", [[[0.9, 0.1, 0], [0.1, 0.8, 0.1], [0, 0, 1]], [[0.5, 0.5], [0.5, 0.5]], [[0.1, 0.9], [0.8, 0.2]]]
)
def test_the_note_says_how_closely_the_table_comes_back(rows):
    read = read_transitions(rows, "probabilities")
    gap = np.abs(expm(read.generator) - rows).max()
    assert f"within {gap:.2g}" in read.notes[-1] and ("poor" in read.notes[-1]) == (gap > 0.02)
    assert (read.generator - np.diag(np.diag(read.generator))).min() >= 0


def test_states_put_the_table_in_their_order():
    read = read_transitions(table(",A,B,D", "ABD"), states=["D", "a", "B"])
    np.testing.assert_allclose(read.generator, Q[np.ix_([2, 0, 1], [2, 0, 1])])
    with pytest.raises(ScenarioError, match="'D' where states has 'C'"):
        read_transitions(table(",A,B,D", "ABD"), states="ABC")


@pytest.mark.parametrize("given", [[["-a*t", "a*t"], [2, 0]], ",Up,Down\nUp,-a*t,a*t\nDown,2,"])
def test_formulas_are_checked_when_they_have_values(given):
    read = read_transitions(given, states=["Up", "Down"])
    assert read.formulas == {(0, 0): "-a*t", (0, 1): "a*t"}
    np.testing.assert_array_equal(read.generator_with([-3, 3]), [[-3, 3], [2, -2]])
    with pytest.raises(ScenarioError, match=r"from Up to Down.*not -3 at t = 1"):
        read.generator_with([3, -3], 1)
    with pytest.raises(ScenarioError, match="row Up: must sum to 0"):
        read.generator_with([-2, 3])


@pytest.mark.parametrize(
    ("key", "given", "words"),
    [
        ("rates", ",A,B,D\nA,-0.10,0.08,0.02\nB,0.05,-0.15,0.12\nD,0,0,0", "row B.*more than rounding"),
        ("rates", [[-3, 1, 1], [1, -1, 0], [0, 0, 0]], "row 1.*entry to -2"),
        ("rates", Q.T, "transpose"),
        ("rates", [[0, -1], [0, 0]], "from 1 to 2.*at least 0"),
        ("rates", "0,,1\n1,0,1\n1,1,0", "from 1 to 2: is empty"),
        ("rates", "0,#DIV/0!\n1,0", "from 1 to 2: must be a number"),
        ("rates", table(",A,C,D", "ABD"), "column 2 is 'C' but row 2 is 'B'"),
        ("rates", table(",AA+,AA-,D", ["AA-", "AA+", "D"]), "same order"),
        ("rates", table(",A,B,D,Total", "ABD", rows=[row + ",0" for row in ROWS]), "column 'Total' is extra"),
        ("rates", table(",A,B,D,Spread", "ABD", rows=[row + ",7" for row in ROWS]), "column 'Spread' is extra"),
        ("rates", table(",Firms,A,B,D", "ABD", rows=["70," + row for row in ROWS]), "column 'Firms' is extra"),
        ("rates", table(",A,B,D", [*"ABD", "Total"], rows=[*ROWS, "1,1,1"]), "row 'Total' has no column"),
        ("rates", table(",A,B,D,Remarks", "ABD", rows=[row + ",checked" for row in ROWS]), "'Remarks' is extra"),
        ("rates", "A ... D\nA -1 ... 1\nD 0 ... 0", "left out"),
        ("rates", table(",A,B,Défaut", ["A", "B", "Défaut"]).encode("cp1252"), "UTF-8"),
        ("rates", table(",A,B,Año", ["A", "B", "Año"]).encode("mac_roman"), "UTF-8"),
        ("rates", table(",A,B,破綻", ["A", "B", "破綻"]).encode("shift_jis"), "UTF-8"),
        ("probabilities", ",A,B\nA,70,5\nB,0,100", "row A.*sums to 75"),
        ("probabilities", ",A,B\nA,0.90,0.13\nB,0,1", "row A.*sums to 1.03"),
        ("probabilities", [[1, 1], [0, 1]], "row 1"),
    ],
)
def test_refusals_name_the_cause(key, given, words):
    with pytest.raises(ScenarioError, match=f"^{key}.*{words}"):
        read_transitions(given, key)


@pytest.mark.parametrize(
    ("key", "given"), [("rates", expm(Q)), ("rates", 100 * expm(Q)), ("probabilities", Q), ("probabilities", Q.clip(0))]
)
def test_the_other_kind_of_table_is_recognised(key, given):
    with pytest.raises(OtherKind, match="give them as"):
        read_transitions(given, key)


def test_a_scenario_in_a_code_page_does_not_garble_its_states():
    with pytest.raises(ScenarioError, match="UTF-8"):
        read_scenario('{"model": {"states": ["Zdravý", "Mrtvý"]}}'.encode("cp1250"))
