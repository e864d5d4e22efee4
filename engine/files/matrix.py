"""Square matrices from CSV files, spreadsheet cells or typed rows."""

from functools import partial

import numpy as np

from engine.arrays import Array
from engine.errors import ScenarioError, shown
from engine.files.cells import has_decimal_commas, value_of
from engine.files.labels import agreed
from engine.files.table import Table, read_table


def read_matrix(data: bytes | str, field: str = "Q") -> tuple[Array, list[str] | None]:
    """A square matrix, and its states' names if a header row or a label column gives them."""
    return read_table(data, field, partial(_square, field=field))


def _square(table: Table, field: str) -> tuple[Array, list[str] | None]:
    count = len(table.cells)
    if table.width > count:
        raise ScenarioError(field, f"{table.column_name(count)} has no row; delete the column, or add its row")
    if table.width < count:
        raise ScenarioError(field, f"must be square, but it has {count} rows of {table.width} entries")
    if table.unit:
        problem = f"its text says {shown(table.unit.words)}; divide the entries by {table.unit.per:g} and delete that"
        raise ScenarioError(field, problem)
    comma = has_decimal_commas(cell for row in table.cells for cell in row)
    values = [
        [value_of(cell, f"{field}, row {i}, column {j}", comma) for j, cell in enumerate(row, 1)]
        for i, row in enumerate(table.cells, 1)
    ]
    return np.array(values), agreed(table.across, table.down, field)
