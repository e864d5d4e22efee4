"""What an edit or a file makes of the sidebar's scenario. Nothing here touches the page, so a job can do it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from dashboard.address import nearest_preset
from engine.api.equations import UnknownName, undeclared
from engine.api.remedies import Remedy, for_refusal
from engine.api.scenarios import PRESET, Document, Path, Setup, build, edit
from engine.api.text import ScenarioError, as_name


@dataclass(frozen=True)
class Refusal:
    value: Any
    error: ScenarioError
    remedies: list[Remedy] = field(default_factory=list)
    undeclared: list[str] = field(default_factory=list)
    """The names that a formula lacks."""

    @classmethod
    def of(cls, scenario: Document, path: Path, value: Any, error: ScenarioError) -> "Refusal":
        names = undeclared(scenario, path, value) or [error.name] if isinstance(error, UnknownName) else []
        return cls(value, error, for_refusal(scenario, path, value, error), names)


@dataclass(frozen=True)
class State:
    setup: Setup
    preset: str
    refused: dict[Path, Refusal] = field(default_factory=dict)


def edited(state: State, path: Path, value: Any) -> State:
    """With one value changed. A refused edit is kept and tried again after later ones, which may make room for it."""
    scenario, refused = state.setup.scenario, {key: old for key, old in state.refused.items() if key != path}
    try:
        scenario = edit(scenario, path, value)
    except ScenarioError as error:
        return State(state.setup, state.preset, refused | {path: Refusal.of(scenario, path, value, error)})
    if path[-1] in ("type", "kind"):  # the controls of the earlier edits may be gone
        refused = {key: old for key, old in refused.items() if key[0] not in (path[0], "at")}
    errors = {}
    for earlier, old in refused.items():
        try:
            scenario = edit(scenario, earlier, old.value)
        except ScenarioError as error:
            errors[earlier] = error
        except (LookupError, TypeError):  # that part of the scenario no longer exists
            continue
    refused = {key: Refusal.of(scenario, key, refused[key].value, error) for key, error in errors.items()}
    return State(build(scenario), state.preset, refused)


def loaded(scenario: Mapping[str, Any] | str) -> State:
    """Under the preset that it names, or else the nearest."""
    setup = build(scenario)
    keys = {"preset": scenario} if isinstance(scenario, str) else scenario
    named = next((value for key, value in keys.items() if as_name(key, "key") == "preset"), None)
    return State(setup, PRESET.read(named, "preset") if named else nearest_preset(setup.scenario))
