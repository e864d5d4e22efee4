"""BSDE Lab's engine. The names exported here are its public interface; the submodules are internal."""

from engine.constraints.barrier import Barrier
from engine.errors import Cancelled, ScenarioError
from engine.grids.axes import tavella_randall
from engine.problem import BSDE
from engine.scenario.own_functions import solve_auto
from engine.scenario.runner import Result, run
from engine.solvers.chain import solve_chain
from engine.solvers.full import solve
from engine.solvers.monte_carlo.estimate import solve_lsmc
from engine.solvers.solution import Solution
from engine.solvers.sparse.combining import solve_sparse
from engine.terms.diagonal import Diagonal
from engine.terms.jumps import Jumps

__all__ = [
    "BSDE",
    "Barrier",
    "Cancelled",
    "Diagonal",
    "Jumps",
    "Result",
    "ScenarioError",
    "Solution",
    "run",
    "solve",
    "solve_auto",
    "solve_chain",
    "solve_lsmc",
    "solve_sparse",
    "tavella_randall",
]
