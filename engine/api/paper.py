"""The paper's tables, and where its text departs from them."""

# ruff: noqa: F401
from engine.paper import DISCREPANCIES, SOURCE, TABLES, Cell, Comparison, Discrepancy, Figure, Table, Version
from engine.paper.tables import table_for
