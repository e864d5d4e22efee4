"""Where work runs, and how it reports its progress."""

# ruff: noqa: F401
from engine.environment import SCHEDULER_VARIABLE
from engine.progress import Progress, portion, report
from engine.solvers.executors import cluster, lower_worker_priority
