"""What is solved: problems, models and formulas."""

# ruff: noqa: F401
from engine.formulas import FormulaError
from engine.models import MODELS
from engine.models.custom import Custom
from engine.problem import BSDE
from engine.scenario.equation import Equation, equation_of
