"""The gridless solver, and what it costs beside the grids."""

# ruff: noqa: F401
from engine.scenario.without_grid import is_gridless
from engine.solvers.gridless.ladder import Mark
from engine.studies import dimension_cost
from engine.studies.dimension_cost import Cost
