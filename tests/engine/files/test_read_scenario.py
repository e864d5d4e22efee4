import pytest

from engine.errors import ScenarioError
from engine.files import MAX_BYTES, read_scenario

DOCUMENT = {"preset": "sabr-call", "model": {"rho": -0.3}, "at": [100, 0.4]}
JSON = '{"preset": "sabr-call",\n "model": {"rho": -0.3},\n "at": [100, 0.4]}\n'
TOML = '# café\npreset = "sabr-call"\nat = [100, 0.4]\n[model]\nrho = -0.3\n'


@pytest.mark.parametrize("text", [JSON, TOML], ids=["json", "toml"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(text, encoding, ending):
    assert read_scenario(text.replace("\n", ending).encode(encoding), "saved.txt") == DOCUMENT


@pytest.mark.parametrize("text", [JSON, TOML], ids=["json", "toml"])
def test_text_pasted_from_a_document(text):
    pasted = "\ufeff" + text.replace("-", "−").replace(" ", "\u00a0").replace('"sabr−call"', "“sabr–call”")
    assert read_scenario(pasted) == DOCUMENT


def test_bare_percentages_comments_and_last_commas():
    assert read_scenario('// mine\n{"a": 3%, "b": [.5, 1e-3,], "c": "5% # ,]",}') == {
        "a": "3%",
        "b": [".5", 1e-3],
        "c": "5% # ,]",
    }
    assert read_scenario("[market]\nrate = -0.5 % # it's low") == {"market": {"rate": "-0.5 %"}}


REFUSED = {
    "is empty": b"\xef\xbb\xbf \n",
    "not plain text": b"PK\x03\x04\x14\x00",
    "damaged": JSON.encode("utf-16")[:-1],
    "'rate' appears twice": '{"market": {"rate": 1, "rate": 2}}',
    "'at' appears twice": "at = 1\nAT = 2",
    "key appears twice": "at = 1\nat = 2\nb = 3",
    "JSON.*line 2.*decimal point": '{\n"rate": 0,03}',
    "TOML.*line 1.*decimal point": "rate = 0,03",
    "must hold a table": "[1, 2]",
    "thousands of digits": '{"a": ' + "9" * 5000 + "}",
    "limit of 1,000,000 bytes": " " * (MAX_BYTES + 1),
    "limit of 16 levels": '{"a":' + "[" * 100_000,
    "nested": "a." * 100_000 + "a = 1",
    "deeply": "[" + "a." * 10 + "a]\n" + "b." * 10 + "b = 1",
}


@pytest.mark.parametrize("cause", REFUSED)
def test_refusals_name_the_file_and_the_cause(cause):
    with pytest.raises(ScenarioError, match=f"^mine.json: .*{cause}"):
        read_scenario(REFUSED[cause], "mine.json")
