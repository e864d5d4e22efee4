"""A table's header, its row labels and its entries, told apart."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TypeVar

from engine.errors import ScenarioError, shown
from engine.files.cells import is_entry, is_number
from engine.files.labels import UNREADABLE, only_count, require_readable, same_state
from engine.files.splitting import Rows, data_lines, splittings
from engine.files.text import table_text

MAX_STATES = 300

Read = TypeVar("Read")


@dataclass(frozen=True)
class Table:
    """The rows of `cells` are all of one length."""

    cells: Rows
    across: list[str] | None = None
    down: list[str] | None = None

    @property
    def width(self) -> int:
        return len(self.cells[0])

    def without_column(self, index: int) -> "Table":
        across = self.across and self.across[:index] + self.across[index + 1 :]
        return Table([row[:index] + row[index + 1 :] for row in self.cells], across, self.down)

    def column_name(self, index: int) -> str:
        return f"column {shown(self.across[index]) if self.across else index + 1}"


def read_table(data: bytes | str, field: str, read: Callable[[Table], Read]) -> Read:
    """What `read` makes of the table. A wrong separator stays inside the cells, so that `read` refuses them."""
    errors = []
    for table in _tables(data, field):
        try:
            if isinstance(table, ScenarioError):
                raise table
            return read(table)
        except ScenarioError as fault:
            errors.append((isinstance(table, ScenarioError) or not _is_numeric(table), fault))
    error = min(errors, key=lambda failure: failure[0])[1]
    if UNREADABLE in table_text(data, field) and "UTF-8" not in error.problem:
        error = ScenarioError(error.field, f"{error.problem}. It is also not in UTF-8, which may be the cause")
    raise error


def too_large(field: str) -> ScenarioError:
    return ScenarioError(field, f"has more rows than the limit of {MAX_STATES} states")


def _is_numeric(table: Table) -> bool:
    return all(is_entry(cell) or not cell for row in table.cells for cell in row)


def _tables(data: bytes | str, field: str) -> Iterator[Table | ScenarioError]:
    """One for each way to split the lines; those of numbers alone come first."""
    lines = data_lines(table_text(data, field))
    if len(lines) > MAX_STATES + 10:
        raise too_large(field)
    if any(re.search(r"(^|[\s,])(\.\.\.|…)([\s,]|$)", line) for line in lines):
        raise ScenarioError(field, "has entries left out, shown as '...'; print the table in full, or save it as CSV")
    others: list[Table | ScenarioError] = []
    for rows in splittings(lines, field):
        try:
            table = _laid_out(rows, field)
        except ScenarioError as error:
            others.append(error)
            continue
        if _is_numeric(table):
            yield table
        else:
            others.append(table)
    yield from others


def _laid_out(rows: Rows, field: str) -> Table:
    header = rows.pop(0) if len(rows) > 1 and _has_header(rows) else None
    if not any(is_number(cell) for row in rows for cell in row):
        raise ScenarioError(field, "holds no numbers; separate them with commas, semicolons, tabs or spaces")
    if len(rows) > MAX_STATES:
        raise too_large(field)
    side = [row[0] for row in rows] if _has_side(header, rows) else None
    cells = [row[1:] for row in rows] if side else rows
    width = _width(cells, side, field)
    if header is not None:
        if not width <= len(header) <= width + (side is not None):
            raise ScenarioError(field, f"its header has {len(header)} names for {width} states")
        header = header[-width:]
    require_readable([*(header or ()), *(side or ())], field)
    if header and side and header == side == [f"V{index + 1}" for index in range(width)]:
        return Table(cells)
    return Table(cells, header, side)


def _width(cells: Rows, side: list[str] | None, field: str) -> int:
    lengths = [len(row) for row in cells]
    width = max(lengths, key=lambda length: (lengths.count(length), length == len(cells)))
    split = width > len(cells) + 1 and all(re.fullmatch(r"[+-]?[0-9]+%?", cell) for row in cells for cell in row)
    if split and max(lengths) <= 2 * len(cells) + 2 and any(re.fullmatch("-0|0[0-9]+", cell) for cell in cells[0]):
        problem = f"has {len(cells)} rows of up to {max(lengths)} entries"
        raise ScenarioError(field, f"{problem}; if commas mark decimals, separate the entries with semicolons")
    for index, length in enumerate(lengths):
        if length != width or not width:
            name = shown(side[index]) if side else index + 1
            raise ScenarioError(field, f"row {name} has {length} entries, where the others have {width}")
    return width


def _has_header(rows: Rows) -> bool:
    top, below = rows[0], rows[1:]
    side, width = [row[0] for row in below], len(below[-1])
    if not any(map(is_entry, top)):
        return True
    # Numbers as names: they stand down the side too, or only count.
    names = top if len(top) < width else top[1:]
    if len(names) >= len(side) and names[: len(side)] == side and (len(top) < width or not is_entry(top[0])):
        return True
    if len(top) == width and not is_entry(top[0]) and only_count(names):
        return not any(map(is_entry, side)) or (only_count(side) and len(side) > 1)
    if not only_count(top):
        return False
    zero_diagonal = all(row[index : index + 1] in ([""], ["0"], ["-"]) for index, row in enumerate(rows))
    return len(top) < width or len(below) == width or (len(rows) == width > 2 and not zero_diagonal)


def _has_side(header: list[str] | None, rows: Rows) -> bool:
    first, width = [row[0] for row in rows], len(rows[0])
    if all(cell and not is_entry(cell) for cell in first):
        return True
    if header is None:
        return width == len(rows) + 1 > 2 and only_count(first)
    names = header if len(header) < width else header[1:]
    if len(header) < width or not header[0]:
        return all(first) and (only_count(first) or all(map(same_state, names, first)) or not is_number(first[0]))
    return width > len(rows) > 1 and (only_count(first) or all(map(same_state, names, first)))
