"""A solution along sample paths, and its equation run forwards."""

# ruff: noqa: F401
from engine.studies.replay.forwards import Replay, order_of, replay, step_counts
from engine.studies.replay.local import Local
from engine.studies.replay.paths import BARRIER, EXERCISE, LOST, MATURITY, Paths, sample_paths
