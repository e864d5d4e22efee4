"""Scenario files and rate matrices, as people really save, type and paste them."""

from engine.files.matrix import read_matrix
from engine.files.scenario import read_scenario
from engine.files.text import MAX_BYTES

__all__ = ["MAX_BYTES", "read_matrix", "read_scenario"]
