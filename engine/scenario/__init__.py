"""Scenarios: one document that is the preset, the saved file, the link and the argument of `run`."""

from engine.scenario.cost import estimated_seconds
from engine.scenario.declared import Declared, declared
from engine.scenario.differences import difference
from engine.scenario.editing import edit
from engine.scenario.presets import PRESETS
from engine.scenario.setup import Setup, build, resolve

__all__ = ["PRESETS", "Declared", "Setup", "build", "declared", "difference", "edit", "estimated_seconds", "resolve"]
