"""The manual's examples run, its links lead somewhere, and its parameter tables match the code."""

import json
import re
import tomllib
from pathlib import Path

import pytest

import engine
from tests import parameter_tables

ROOT = Path(__file__).parents[1]
PAGES = {page.name: page for page in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]}
# The example tab and the example lesson need a page, and are run by tests/dashboard.
EXAMPLE_PAGES = [name for name in PAGES if name not in ("dashboard.md", "teaching.md")]


def blocks(name, language):
    return re.findall(rf"^```{language}\n(.*?)^```", PAGES[name].read_text(encoding="utf-8"), re.M | re.S)


@pytest.mark.parametrize("name", [name for name in EXAMPLE_PAGES if blocks(name, "python")])
def test_python_examples_print_what_their_comments_say(name):
    """A line `print(…)  # figures` must print those figures."""
    source, printed = "\n".join(blocks(name, "python")), []
    exec(compile(source, name, "exec"), {"print": lambda *values: printed.append(" ".join(map(str, values)))})
    stated = re.findall(r"^print\(.*\)  # ([-\d[].*)$", source, re.M)
    assert printed and [text for text in stated if text not in printed] == []


@pytest.mark.parametrize(
    ("name", "language"),
    [(name, language) for name in EXAMPLE_PAGES for language in ("json", "toml") if blocks(name, language)],
)
def test_scenario_examples_solve(name, language):
    for text in blocks(name, language):
        assert engine.run((json.loads if language == "json" else tomllib.loads)(text)).stable


@pytest.mark.parametrize("name", PAGES)
def test_links_lead_to_files(name):
    targets = re.findall(r"\]\((?!http)([^)#]+)[^)]*\)", PAGES[name].read_text(encoding="utf-8"))
    assert [target for target in targets if not (PAGES[name].parent / target).exists()] == []


def test_the_parameter_tables_are_current():
    assert parameter_tables.PAGE.read_text(encoding="utf-8") == parameter_tables.render()
