"""Grids, chains, integrators and solvers, for the tabs that look inside a solve."""

# ruff: noqa: F401
from engine.arrays import Array
from engine.chain.generator import GridSystem
from engine.chain.paths import MAX_JUMPS
from engine.chain.spectrum import amplified
from engine.chain.validity import as_generator
from engine.coordinates import Chart
from engine.grids.axes import Axis, Snapped, TavellaRandall, Uniform, ends, nodes_of
from engine.grids.combination import Levels, combination, shape_of, size_of
from engine.grids.tensor import Grid
from engine.integrators import INTEGRATORS
from engine.integrators.stepping import STEPS, Stepping
from engine.solvers.chain.solution import ChainSolution
from engine.solvers.full import solve_full
from engine.solvers.monte_carlo import estimate as lsmc
from engine.solvers.monte_carlo.estimate import MonteCarloEstimate
from engine.solvers.solution import Solution
from engine.solvers.sparse.combining import Component, SparseSolution, solve_combination
