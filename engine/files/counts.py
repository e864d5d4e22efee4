"""A table of how often each move was seen, given in place of probabilities."""

import re
from dataclasses import replace

import numpy as np

from engine.errors import ScenarioError
from engine.files.cells import is_dash
from engine.files.row_sums import Entries
from engine.files.table import Table

_TOTAL = re.compile(r"(row.?|grand )?(totals?|sums?)|σ|all|n", re.I)
_SAYS_COUNTS = re.compile(r"\b(counts?|freq|frequenc(y|ies)|numbers? of)\b|^n$", re.I)
# As R and pandas name a table's sides, or as its corner does.


def without_totals(table: Table) -> Table:
    """Less a last column and row that are named as totals of counts, and are."""
    if table.unit or not all(cell.isdecimal() for row in table.cells for cell in row):
        return table
    values = np.array(table.cells, dtype=float)
    if table.across and _TOTAL.fullmatch(table.across[-1]) and _ends_in_totals(values):
        table = table.without_column(table.width - 1)
    if table.down and _TOTAL.fullmatch(table.down[-1]) and _ends_in_totals(values.T):
        table = replace(table, cells=table.cells[:-1], down=table.down[:-1])
    return table


def _ends_in_totals(values: np.ndarray) -> bool:
    return values.shape[1] > 2 and bool((values[:, :-1].sum(axis=1) == values[:, -1]).all())


def are_counts(entries: Entries, table: Table) -> bool:
    """Whole numbers that are said to be counts, or that are no percentages even with a slip in some rows."""
    values, sums = entries.values, entries.values.sum(axis=1)
    whole = (values == np.round(values)).all() and values.min() >= 0 and values.max() > 1
    if not whole or entries.per or entries.formulas:
        return False
    if _SAYS_COUNTS.search(table.heading):
        return True
    sums = sums[sums > 0]
    percentages = ((sums >= 75) & (sums <= 105)).all() or 2 * (abs(sums - 100) <= 1).sum() >= len(sums)
    return not percentages and bool(np.diag(values).any()) and not np.diag(entries.blank)[values.any(axis=1)].any()


def as_shares(entries: Entries, table: Table) -> tuple[Entries, list[str]]:
    """Each row divided by its total. A state that was never left is absorbing."""
    values, unseen = entries.values, entries.values.sum(axis=1) == 0
    stays = [table.cells[row][row] for row in np.flatnonzero(np.diag(entries.blank) & ~unseen)]
    if len(stays) == (~unseen).sum() or any(cell and not is_dash(cell) for cell in stays):
        raise ScenarioError(entries.field, "as counts, it needs the number of stays too, from each state to itself")
    totals = (2 * values == values.sum(axis=1, keepdims=True)).all(axis=0) & (len(values) > 1 and values.shape[1] > 2)
    for column in np.flatnonzero(totals)[:1]:
        problem = f"column '{entries.headings[column]}' holds the totals of the counts beside it; delete it"
        raise ScenarioError(entries.field, problem)
    values = values + np.eye(*values.shape) * unseen[:, None]
    notes = ["The entries are read as counts, and each row is divided by its total."]
    notes += [f"No move is counted in {entries.listed(unseen)}, where the chain then stays."] * bool(unseen.any())
    shares = values / values.sum(axis=1, keepdims=True)
    return replace(entries, values=shares, rounding=0 * shares, blank=np.zeros(shares.shape, bool), per=1.0), notes
