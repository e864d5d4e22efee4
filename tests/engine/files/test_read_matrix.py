import numpy as np
import pytest

from engine.errors import ScenarioError
from engine.files import read_matrix

RATES = [[-0.5, 0.5], [1.125, -1.125]]


@pytest.mark.parametrize(
    ("data", "labels"),
    [
        ("-0.5,0.5\n1.125,-1.125", None),
        (" -0.5 ,  0.5,\r\n\r\n1.125, −1.125,\r\n,,\r\n", None),
        ("-0,5;0,5\n1,125;-1,125", None),
        ("-0,5\t0,5\n1,125\t-1,125".encode("utf-16"), None),
        ("-0,5   0,5\n1,125 -1,125", None),
        ('"-0,5","0,5"\n"1,125","-1,125"', None),
        ("-50% 50%\n112.5% -112.5%", None),
        ("[[-0.5, 0.5], [1.125, -1.125]]", None),
        ("```csv\n-０．５,0.5\n1.125,-1.125\n```", None),
        ("[-0.5 0.5; 1.125 -1.125]", None),
        ("\ufeffUp,Down\n-0.5,0.5\n1.125,-1.125", ["Up", "Down"]),
        ("Up -0.5 0.5\nDown 1.125 -1.125", ["Up", "Down"]),
        ("  Up Down\nUp -0.5 0.5\nDown 1.125 -1.125", ["Up", "Down"]),
        ("sep=;\nRates, 2024;;\nfrom;a b;C\nA B;-0,5;0,5\nC;1,125;-1,125", ["A B", "C"]),
        ("Données;;\n;Sain;Mort\nSain;–0,5;0,5\nMort;1,125;-1,125".encode("cp1252"), ["Sain", "Mort"]),
        (",Sain,De\u0301faut\nSain,-0.5,0.5\nDéfaut,1.125,-1.125", ["Sain", "Défaut"]),
        (",,,Up,Down\n,Up,,-0.5,0.5\n,Down,,1.125,-1.125", ["Up", "Down"]),
        (",0,1\n0,-0.5,0.5\n1,1.125,-1.125", ["0", "1"]),
        ("# rates\n1,2\n-0.5,0.5\n1.125,-1.125", ["1", "2"]),
    ],
)
def test_every_spelling_gives_the_same_matrix(data, labels):
    matrix, names = read_matrix(data)
    np.testing.assert_array_equal(matrix, RATES)
    assert names == labels


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ("-0,5,0,5\n1,5,-1,5", "commas mark decimals"),
        ("-1,250;1,250\n0;0", "row 1, column 1.*ambiguous"),
        ("-0,5;0,5\n1.250;-1.250", "row 2, column 1.*ambiguous"),
        ("-1,1\n0", "row 2 has 1 entries"),
        ("-1,1\n1,-1\n0,0", "must be square"),
        ("-1,1\n,0", "row 2, column 1: is empty"),
        ("-l,1\n0,0", "row 1, column 1: must be a number"),
        ("#DIV/0!,1\n0,0", "row 1, column 1: must be a number"),
        ("-1,,1\n0,,0\n0,,0", "must be square"),
        ("A,B,Sum\n-1,1,0\n0,0,0", "column 'Sum' has no row"),
        ("-1,nan\n0,0", "row 1, column 2"),
        (",B,A\nA,-1,1\nB,0,0", "same order"),
        ("A,B,C\n-1,1\n0,0", "3 names for 2 states"),
        ("A,A\n-1,1\n0,0", "name of its own"),
        ("# nothing", "no numbers"),
        pytest.param("0\n" * 5000, "limit of 300", id="too many"),
    ],
)
def test_refusals_name_the_cause(data, cause):
    with pytest.raises(ScenarioError, match=f"^Q.*{cause}"):
        read_matrix(data)
