"""Finite chains: their tables, paths and solutions."""

# ruff: noqa: F401
from engine.chain.paths import Path as ChainPath
from engine.files.row_sums import OtherKind
from engine.files.text import table_text
from engine.files.transitions import read_transitions
from engine.solvers.chain.solution import ChainSolution
