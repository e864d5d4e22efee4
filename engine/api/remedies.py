"""How far off an answer is, and what puts a warning or a refusal right."""

# ruff: noqa: F401
from engine.advice import off_by
from engine.scenario.remedies import Remedy, for_failure, for_refusal, for_warning
from engine.solvers.coarseness import noticeable
