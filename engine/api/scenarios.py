"""Scenarios: their keys and presets, editing them, and building them into problems."""

# ruff: noqa: F401
from engine.parameters import Parameter
from engine.scenario import PRESETS, Declared, Setup, build, declared, difference, edit, estimated_seconds, resolve
from engine.scenario.as_formulas import as_formulas
from engine.scenario.declared import Path
from engine.scenario.presets import TOPICS
from engine.scenario.schema import PRESET, Document
from engine.scenario.section import Section
