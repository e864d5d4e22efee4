"""Imports go one way: down the layers, into the engine by its named way, and never in a circle."""

import ast
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
FILES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for package in ("engine", "dashboard")
    for path in (ROOT / package).rglob("*.py")
}


def imported_by(path):
    """Imports inside functions and under TYPE_CHECKING count too."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            for alias in node.names:
                yield name if (name := f"{node.module}.{alias.name}") in FILES else node.module


IMPORTS = {module: set(imported_by(path)) for module, path in FILES.items()}


def within(module, *packages):
    return any(f"{module}.".startswith(f"{package}.") for package in packages)


def crossings(source, *targets):
    """The imports from the package `source` into any of `targets`."""
    return sorted(
        (module, other)
        for module, others in IMPORTS.items()
        for other in others
        if within(module, source) and within(other, *targets)
    )


def test_there_are_no_circles():
    try:
        TopologicalSorter({module: others - {module} for module, others in IMPORTS.items()}).prepare()
    except CycleError as error:
        pytest.fail("each of these is imported by the next: " + ", ".join(error.args[1]))


def test_the_dashboard_enters_the_engine_by_its_named_way():
    strays = [pair for pair in crossings("dashboard", "engine") if pair[1] != "engine"]
    assert [pair for pair in strays if not within(pair[1], "engine.api")] == []
    assert crossings("engine.api", "engine.cli") == []


def test_the_engine_knows_nothing_of_the_page():
    assert crossings("engine", "dashboard", "panel", "bokeh", "holoviews", "plotly", "engine.api") == [
        ("engine.cli.serve", "panel.command")
    ]


def test_tabs_are_reached_only_through_the_registry():
    def folder(module):
        return module.split(".")[:3]

    outside = {module for module, other in crossings("dashboard", "dashboard.tabs") if folder(module) != folder(other)}
    assert outside == {"dashboard.views.registry"}


def test_the_tabs_folder_holds_tabs_and_nothing_else():
    held = {module.split(".")[2] for module in FILES if module.startswith("dashboard.tabs.")}
    assert held == {other.split(".")[2] for _, other in crossings("dashboard.views.registry", "dashboard.tabs")}


@pytest.mark.parametrize("package", ["plots", "readings", "components", "jobs", "lessons"])
def test_lower_layers_know_nothing_of_a_visitors_page(package):
    above = ("views", "tabs", "exports", "session", "shell", "page")
    assert crossings(f"dashboard.{package}", *(f"dashboard.{name}" for name in above)) == []
