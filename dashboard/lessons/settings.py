"""The block of settings at the head of a step, or of its answer."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from dashboard import old_links
from dashboard.lessons.lesson import Scene
from engine.api.scenarios import PRESET, Section, build, resolve
from engine.api.text import ScenarioError, as_name, plain, read_scenario, shown

OPENING = Scene("two-rate-call", resolve("two-rate-call"), "solution", ("Slice",), {}, (), 1)
_OWN = ("tab", "plot", "options", "controls")
_OF_SCENARIO = ("version", "preset", "model", "market", "contract", "at", "method")
_MOST_PLOTS = 2


def read_scene(block: str, line: int, earlier: Scene) -> Scene:
    """Settings carry on from the `earlier` scene. A `preset` starts the scenario afresh, and a `tab` the rest."""
    earlier = earlier.as_written or earlier
    section = Section("", read_scenario(block, "settings"))
    section.allow(_OF_SCENARIO + _OWN)
    given = section.given
    changes = {key: value for key, value in given.items() if key in _OF_SCENARIO}
    preset = PRESET.read(changes["preset"], "preset") if "preset" in changes else earlier.preset
    scenario = build(changes, None if "preset" in changes else earlier.scenario).scenario
    if "tab" in given:
        if "plot" not in given:
            raise ScenarioError("plot", "is missing; a step that names a tab must name one of its plots")
        earlier = Scene(preset, scenario, as_name(given["tab"], "tab"), (), {}, (), line)
    plots = _names(given, "plot") if "plot" in given else earlier.plots
    if not 1 <= len(plots) <= _MOST_PLOTS:
        raise ScenarioError("plot", f"must name one plot or two, not {len(plots)}")
    controls = tuple(map(_option, _names(given, "controls"))) if "controls" in given else earlier.controls
    options = earlier.options | section.child("options").given
    return _translated(Scene(preset, scenario, earlier.tab, plots, options, controls, line))


def _translated(scene: Scene) -> Scene:
    """The Chain tab's view `own` is now a model, and its sliders are in the sidebar."""
    options = dict(scene.options)
    if scene.tab != "chain" or not options.keys() & {"view", *old_links.OPTIONS}:
        return scene
    if (chain := old_links.own_chain(options)) is None:
        return replace(scene, options=options, as_written=scene)
    titles = {as_name(old, "plot"): new for old, new in old_links.PLOTS.items()}
    plots = tuple(titles.get(as_name(title, "plot"), title) for title in scene.plots)
    controls = tuple(name for name in scene.controls if name not in old_links.OPTIONS)
    return Scene(chain["preset"], resolve(chain), scene.tab, plots, options, controls, scene.line, scene)


def _names(given: Mapping[str, Any], key: str) -> tuple[str, ...]:
    names = given[key] if isinstance(given[key], list) else [given[key]]
    if not all(isinstance(name, str) for name in names):
        raise ScenarioError(key, f"must be a name or a list of names, not {shown(given[key])}")
    return tuple(dict.fromkeys(map(plain, names)))


def _option(name: str) -> str:
    return as_name(name, "controls").replace("-", "_").replace(" ", "_")
