"""Typed formulas: parsed against a whitelist, evaluated on arrays and typeset. No text is ever run as code."""

from engine.formulas.formula import Formula, parse
from engine.formulas.program import Step
from engine.formulas.scope import Scope
from engine.formulas.source import FormulaError, UnknownName

__all__ = ["Formula", "FormulaError", "Scope", "Step", "UnknownName", "parse"]
