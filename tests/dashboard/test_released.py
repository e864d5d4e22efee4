"""What people made with each release keeps working. Its files are in tests/data/released*: never edit them."""

import io
import json
import math
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest

import engine
from dashboard import address, old_links, solving
from dashboard.exports import data
from dashboard.lessons.library import FOLDER_VARIABLE
from dashboard.tabs.learn.exhibit import Source
from dashboard.views import registry
from dashboard.views.switching import Tabs
from engine.scenario import build, resolve
from tests.engine.test_promises import RELEASES, holds, rows

FIRST, SECOND = RELEASES


def pages(folder):
    _, *parts = re.split(r"^## (.+)$", (folder / "manual.md").read_text(encoding="utf-8"), flags=re.M)
    return {f"{folder.name}/{name}": text for name, text in zip(parts[::2], parts[1::2], strict=True)}


MANUAL = {page: text for folder in RELEASES for page, text in pages(folder).items()}


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", MANUAL[page], re.M | re.S)


def run_examples(page):
    """Returns the names that they define. A line `print(…)  # figures` must print those figures."""
    source, printed = "\n".join(blocks(page, "python")), []
    names = {"print": lambda *values: printed.append(" ".join(map(str, values)))}
    exec(compile(source, page, "exec"), names)
    assert [text for text in re.findall(r"^print\(.*\)  # ([-\d[].*)$", source, re.M) if text not in printed] == []
    return names


def same_problem(now, then):
    """A preset may be spelled anew, as long as its value is the same."""
    return holds(now, then) or engine.run(now).y == pytest.approx(engine.run(then).y, rel=1e-4, abs=1e-5)


def keeps_its_value(scenario, then):
    """Where both answers are estimated, each may be off by what its estimate allows."""
    result = engine.run(scenario)
    return result.stable and abs(result.y - then["y"]) <= then["within"] + (result.error_estimate or 0)


@pytest.mark.parametrize("page", MANUAL)
def test_the_manuals_examples_run(page):
    run_examples(page)
    for language, read in (("json", json.loads), ("toml", tomllib.loads)):
        assert all(engine.run(read(text)).stable for text in blocks(page, language))


_AFTER_ADDING = """
import engine
contract = {"maturity": 1, "payoff": "call", "strike": 100}
problem = {"model": {"type": "cev", "level": 0.2, "beta": 1}, "market": {"rate": 0.03}, "contract": contract}
for method in ({"type": "auto"}, {"type": "grid", "integrator": "etd-midpoint"}):
    print(engine.run(problem | {"at": [100], "method": method}).y)
"""


@pytest.mark.parametrize("release", [FIRST.name, pytest.param(SECOND.name, marks=pytest.mark.long)])
def test_adding_a_model_and_an_integrator_as_the_manual_says(release, tmp_path):
    shutil.copytree(Path(engine.__file__).parent, tmp_path / "engine")
    model, integrator = blocks(f"{release}/extending", "python")
    for folder, file, source, entry in (
        ("models", "cev", model, "from engine.models.cev import Cev\nMODELS[Cev.name] = Cev"),
        (
            "integrators",
            "methods/midpoint",
            "import numpy as np\n" + integrator,  # which the page imported once, above
            "from engine.integrators.methods.midpoint import MIDPOINT\nINTEGRATORS[MIDPOINT.name] = MIDPOINT",
        ),
    ):
        (tmp_path / "engine" / folder / f"{file}.py").write_text(source, encoding="utf-8")
        with (tmp_path / "engine" / folder / "__init__.py").open("a", encoding="utf-8") as listing:
            print(entry, file=listing)
    done = subprocess.run([sys.executable, "-c", _AFTER_ADDING], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert list(map(float, done.stdout.splitlines()[-2:])) == pytest.approx([9.4134] * 2, abs=5e-3)  # Black-Scholes


@pytest.mark.parametrize("release", [folder.name for folder in RELEASES])
def test_adding_a_tab(release, monkeypatch, visit, visitor):
    monkeypatch.setitem(registry.TABS, "decay", run_examples(f"{release}/dashboard")["DecayTab"])
    tabs = Tabs(session := visit())
    session.open("decay", points=7)
    visitor.until(lambda: not session.busy)
    assert (tabs.open.job.status, session.message, session.options) == ("idle", ("", "info"), {"decay": {"points": 7}})
    assert not tabs.open.plot.message


@pytest.mark.parametrize("saved", rows("scenarios"), ids=lambda saved: saved["name"])
def test_a_saved_scenario_opens_whole_and_keeps_its_value(saved):
    assert holds(resolve(saved["scenario"]), saved["scenario"])
    assert "y" not in saved or keeps_its_value(saved["scenario"], saved)


@pytest.mark.parametrize("link", rows("links"), ids=lambda link: link["query"][:60])
def test_a_link_opens_the_same_problem_on_the_same_tab(link, visit):
    opened = address.read(address.arguments_of(link["query"]), registry.TABS)
    assert (opened.problems, opened.tab) == ([], link["tab"])
    if "chain.view=own" in link["query"]:  # now a model: the jump that loses is 1.5 times as likely
        assert engine.run(opened.setup.scenario).y == pytest.approx(math.exp(-0.3) * 2 / 3.5, rel=1e-5)
    else:
        assert same_problem(opened.setup.scenario, link["scenario"])
    assert "within" not in link or keeps_its_value(opened.setup.scenario, link)
    for name, options in opened.options.items():
        assert registry.TABS[name](visit()).set_options(options) == []


@pytest.mark.parametrize("offered", rows("tabs"), ids=lambda offered: offered["tab"])
def test_links_and_lessons_can_name_every_option_and_plot(offered, visit):
    kind = registry.TABS[offered["tab"]]
    translated = offered["tab"] == "chain"
    assert set(offered["options"]) <= {*kind.options, *old_links.OPTIONS * translated}
    if offered["plots"]:
        titles = {title.replace("’", "'") for title in Source(kind(visit())).titles.values()}
        assert {old_links.PLOTS.get(title, title) for title in offered["plots"]} <= titles


def test_a_lecturers_lesson_plays(monkeypatch, open_tab, visitor):
    monkeypatch.setenv(FOLDER_VARIABLE, str(FIRST / "lessons"))
    tab = open_tab(registry.LearnTab, lesson="american-puts")
    for action, sigma in (("step:1", 0.2), ("guess:2", 0.4), ("step:2", 0.4)):
        tab._act(action)
        visitor.until(lambda: not tab.session.busy)
        assert not tab._fault.visible, tab._fault.html
        assert tab.session.solved.setup.scenario["model"]["sigma"] == sigma
        assert [card.message for card in tab.exhibit.source("solution").cards if card.visible] == [""]


def test_a_lesson_of_typed_equations_and_chains_plays(monkeypatch, open_tab, visitor):
    monkeypatch.setenv(FOLDER_VARIABLE, str(SECOND / "lessons"))
    tab = open_tab(registry.LearnTab, lesson="beyond-prices")
    for action, source, plots in (("guess:2", "solution", 2), ("step:2", "chain", 1), ("step:3", "stability", 2)):
        tab._act(action)
        visitor.until(lambda: not tab.session.busy)
        assert not tab._fault.visible, tab._fault.html
        assert [card.message for card in tab.exhibit.source(source).cards if card.visible] == [""] * plots


@pytest.mark.parametrize("exported", rows("exports"), ids=lambda exported: exported["csv"])
def test_exported_files_keep_their_columns(exported):
    solved = solving.solve(build(exported["scenario"]))
    assert data.csv(solved).decode("utf-8-sig").partition("\n")[0] == exported["csv"]
    arrays = np.load(io.BytesIO(data.npz(solved)))
    assert {name: arrays[name].ndim for name in exported["npz"]} == exported["npz"]
