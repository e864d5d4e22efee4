"""BSDEs driven by a finite Markov chain: U′ + Q·U + f = 0, with no grid to build."""

from engine.solvers.chain.solution import ChainSolution
from engine.solvers.chain.solve import solve_chain

__all__ = ["ChainSolution", "solve_chain"]
