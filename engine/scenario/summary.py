"""A result as a small table, for Jupyter."""

from collections.abc import Mapping, Sequence
from html import escape

import numpy as np
from numpy.typing import ArrayLike

_MOST_ENTRIES = 6


def numbers(values: ArrayLike) -> str:
    entries = np.ravel(values)
    more = f", … ({entries.size:,} in all)" * (entries.size > _MOST_ENTRIES)
    return ", ".join(f"{entry:.6g}" for entry in entries[:_MOST_ENTRIES]) + more


def html_table(rows: Mapping[str, str], warnings: Sequence[str]) -> str:
    """A row with no text is left out."""
    pairs = [*rows.items(), *(("Warning", warning) for warning in warnings)]
    cell = '<{0} style="text-align: left">{1}</{0}>'.format
    cells = "".join(f"<tr>{cell('th', name)}{cell('td', escape(text))}</tr>" for name, text in pairs if text)
    return f"<table>{cells}</table>"
