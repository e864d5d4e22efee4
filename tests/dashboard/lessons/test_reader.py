import re
from dataclasses import replace
from pathlib import Path

import pytest

from dashboard.lessons.library import FOLDER_VARIABLE, read_library
from dashboard.lessons.reader import read_lesson
from engine import ScenarioError

MANUAL = (Path(__file__).parents[3] / "docs" / "teaching.md").read_text(encoding="utf-8")
EXAMPLE = re.search(r"````markdown\n(.*?)````", MANUAL, re.DOTALL)[1]


def read(text):
    return read_lesson(text.encode(), "mine.md")


def test_the_manuals_example_has_its_parts_and_settings_carry_on():
    first, second = read(EXAMPLE).steps
    assert [choice.right for choice in first.choices] == [False, True]
    assert "toml" not in first.text and "[x]" not in first.question
    assert (first.before.scenario["model"]["sigma"], first.after.scenario["model"]["sigma"]) == (0.2, 0.4)
    assert second.before.scenario == first.after.scenario
    assert (second.before.plots, second.before.options) == (("Slice",), {"quantity": "gamma"})
    assert (second.question, second.after) == ("", second.before)


@pytest.mark.parametrize(
    "data",
    [
        EXAMPLE.encode("utf-8-sig"),
        EXAMPLE.encode("utf-16"),
        EXAMPLE.encode("cp1252"),
        EXAMPLE.replace("\n", "\r\n").encode(),
        EXAMPLE.replace("\n", "\r").encode(),
        EXAMPLE.replace("## ", "##\u00a0").encode(),
        EXAMPLE.replace("### Predict", "###  PREDICT: ").replace("[x]", "[X]").replace("```toml", "```TOML").encode(),
        EXAMPLE.replace('"american-put"', "“American-Put”").replace("0.4", "40%").replace("plot =", "Plot=").encode(),
    ],
)
def test_a_file_as_people_save_it_is_the_same_lesson(data):
    assert read_lesson(data, "mine.md") == read(EXAMPLE)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("# Early", "Early", "mine.md: must start with its title"),
        ("sigma = 0.4", "sigma = -1", r"mine.md, line \d+: model.sigma"),
        ("sigma = 0.4", "sigma = = 1", r"line (\d+): .*not valid TOML"),
        ("controls =", "contrls =", "did you mean 'controls'"),
        ("american-put", "american-pot", "did you mean 'american-put'"),
        ("[x]", "[ ]", "at least one right"),
        ("### Reveal", "### Answer", "one ### Reveal, not 'Answer'"),
        ("### Predict\n", "", "needs both"),
        ('plot = "Map"', "plot = 3", "plot: must be a name"),
        ('plot = "Map"', "", "plot: is missing"),
        ("\n## ", "\n#### ", "before the first step"),
    ],
)
def test_a_fault_is_named_with_its_file(old, new, message):
    assert old in EXAMPLE
    with pytest.raises(ScenarioError, match=message) as caught:
        read(EXAMPLE.replace(old, new))
    assert str(caught.value).startswith("mine.md")


@pytest.mark.parametrize(("word", "code_page"), [("Défaut", "cp1252"), ("Цена", "cp1251")])
def test_a_code_page_is_not_guessed(word, code_page):
    with pytest.raises(ScenarioError, match=r"^mine\.md, line 2: is not UTF-8"):
        read_lesson(f"# Title\n{word}".encode(code_page), "mine.md")


def test_a_syntax_error_gives_the_line_of_the_file():
    line = EXAMPLE.splitlines().index("model.sigma = 0.4") + 1
    with pytest.raises(ScenarioError, match=f"at line {line},"):
        read(EXAMPLE.replace("sigma = 0.4", "sigma = = 1"))


def test_markup_stays_text_and_prices_are_not_formulas():
    text = read("# T\n## S\n<script>x</script> ![a](http://example.org/a.png) $5 or $6, $a<b$ — so").steps[0].text
    assert "<script" not in text and "<img" not in text
    assert '$5 or $6, <span class="tex">a&lt;b</span> — so' in text


def test_a_lecturers_folder_adds_and_replaces_lessons_and_a_faulty_file_is_left_out(tmp_path, monkeypatch):
    built_in = list(read_library().lessons)
    for name in ("10 Last.MD", "9-American puts.md", "stiffness.md"):
        (tmp_path / name).write_text(EXAMPLE, encoding="utf-8")
    (tmp_path / "broken.md").write_bytes(b"PK\x03\x04\x14\x01")
    monkeypatch.setenv(FOLDER_VARIABLE, str(tmp_path))
    library = read_library()
    assert list(library.lessons) == [*built_in, "american-puts", "last"]
    assert library.lessons["stiffness"] == replace(read(EXAMPLE), file="stiffness.md")
    assert [problem.split(":")[0] for problem in library.problems] == ["broken.md"]


def test_a_missing_folder_is_reported(tmp_path, monkeypatch):
    built_in = list(read_library().lessons)
    monkeypatch.setenv(FOLDER_VARIABLE, str(tmp_path / "absent"))
    library = read_library()
    assert built_in and list(library.lessons) == built_in
    assert FOLDER_VARIABLE in library.problems[0]
