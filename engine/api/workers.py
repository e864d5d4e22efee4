"""Worker processes that end with the program that started them."""

# ruff: noqa: F401
from engine.solvers.executors import worker_pool
