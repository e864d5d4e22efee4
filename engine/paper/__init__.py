"""The results of Kaneko (2023), recomputed beside the published figures."""

from engine.paper.cells import Cell, Comparison, Figure, Outcome
from engine.paper.discrepancies import DISCREPANCIES, Discrepancy, Version
from engine.paper.tables import SOURCE, TABLES, Table

__all__ = [
    "DISCREPANCIES",
    "SOURCE",
    "TABLES",
    "Cell",
    "Comparison",
    "Discrepancy",
    "Figure",
    "Outcome",
    "Table",
    "Version",
]
