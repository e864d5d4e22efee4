"""What is solved: problems, models and formulas."""

# ruff: noqa: F401
from engine.formulas import FormulaError, UnknownName
from engine.models import MODELS
from engine.models.custom import Custom
from engine.problem import BSDE
from engine.scenario.editing import undeclared
from engine.scenario.equation import Equation, equation_of
from engine.scenario.typed.edits import NEW_NAMES
from engine.scenario.typed.parts import PART_LABELS
