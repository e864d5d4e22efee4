"""Typed formulas: parsed against a whitelist, evaluated on arrays and typeset. No text is ever run as code."""

from engine.formulas.formula import Formula, parse
from engine.formulas.source import FormulaError

__all__ = ["Formula", "FormulaError", "parse"]
