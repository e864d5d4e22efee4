"""Experiments of many solves: orders, stability, laws and cross-checks."""

# ruff: noqa: F401
from engine.studies.chain_steps import ChainSteps, TolerancePoint
from engine.studies.convergence import (
    GATHERED,
    MOST_EXPLICIT_STEPS,
    UNIFORM,
    Point,
    Sweep,
    fitted_order,
    node_sweep,
    quick_step_sweep,
    step_sweep,
)
from engine.studies.cross_check import CrossCheck, Simulated
from engine.studies.error_split import SOURCES, ErrorSplit, Part
from engine.studies.finite_chain import MOST_JUMPS, FiniteChain
from engine.studies.grid_chain import GridChain
from engine.studies.law import Law, law_of
from engine.studies.stability import (
    CliffPoint,
    LimitPoint,
    breaking_steps,
    classroom_nodes,
    cliff,
    cliff_steps,
    limits,
    predicted_steps,
    solve_regardless,
)
from engine.studies.variants import (
    NothingToMeasure,
    at_most,
    closed_form,
    gathered,
    hand_set,
    spread_of,
    varied,
    with_nodes,
)
from engine.studies.walks import Walk, can_walk, walks
