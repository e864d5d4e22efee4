"""A table's header, its row labels and its entries, told apart."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import takewhile
from typing import TypeVar

from engine.errors import ScenarioError, shown
from engine.files.cells import is_entry, is_missing, is_number
from engine.files.labels import UNREADABLE, only_count, require_readable, same_state
from engine.files.masking import unmasked, with_names_masked, without_intervals
from engine.files.splitting import Rows, data_lines, empty_column, splittings
from engine.files.text import table_text
from engine.files.units import Unit, unit_of

MAX_STATES = 300

Read = TypeVar("Read")


@dataclass(frozen=True)
class Table:
    """The rows of `cells` are all of one length."""

    cells: Rows
    across: list[str] | None = None
    down: list[str] | None = None
    unit: Unit | None = None
    """That of the entries with no % sign of their own, if the text around them names one."""
    heading: str = ""
    """The text above the entries."""
    notes: tuple[str, ...] = ()
    """What was assumed about the layout."""
    listed: bool = False
    """Whether it was given as a line for each move."""

    @property
    def width(self) -> int:
        return len(self.cells[0])

    def without_column(self, index: int) -> "Table":
        across = self.across and self.across[:index] + self.across[index + 1 :]
        return replace(self, cells=[row[:index] + row[index + 1 :] for row in self.cells], across=across)

    def transposed_text(self) -> str:
        rows = (
            self.cells if self.down is None else [[name, *row] for name, row in zip(self.down, self.cells, strict=True)]
        )
        if self.across is not None:
            rows = [[""] * (self.down is not None) + self.across, *rows]
        title = [f"In {self.unit.words}"] if self.unit else []
        return "\n".join([*title, *map("\t".join, zip(*rows, strict=True))])

    def column_name(self, index: int) -> str:
        return f"column {shown(self.across[index]) if self.across else index + 1}"


def read_table(data: bytes | str, field: str, read: Callable[[Table], Read], layouts: str = "") -> Read:
    """What `read` makes of the table. A wrong separator stays inside the cells, so that `read` refuses them.

    `layouts` is added to an error that comes of the table's layout, and not of one of its entries.
    """
    errors = []
    for table in _tables(data, field):
        try:
            if isinstance(table, ScenarioError):
                raise table
            return read(table)
        except ScenarioError as fault:
            errors.append((isinstance(table, ScenarioError) or not _is_numeric(table), fault, table))
    _, error, table = min(errors, key=lambda failure: failure[0])
    problem = unmasked(error.problem)
    if layouts and type(error) is ScenarioError and " is empty" not in problem and _is_misread(table):
        problem = f"{problem}. {layouts}"
    error.problem, error.args = problem, (error.field, problem)
    if UNREADABLE in table_text(data, field) and "UTF-8" not in error.problem:
        error = ScenarioError(error.field, f"{error.problem}. It is also not in UTF-8, which may be the cause")
    raise error


def too_large(field: str) -> ScenarioError:
    return ScenarioError(field, f"has more rows than the limit of {MAX_STATES} states")


def _words(table: Table) -> int:
    return sum(not (is_entry(cell) or is_missing(cell)) for row in table.cells for cell in row if cell)


def _is_numeric(table: Table) -> bool:
    return not _words(table)


def _is_misread(table: Table | ScenarioError) -> bool:
    if isinstance(table, ScenarioError):
        return True
    count = len(table.cells)
    return _words(table) >= max(count, 2) or table.width < count or (table.width > count + 1 and not table.across)


def _tables(data: bytes | str, field: str) -> Iterator[Table | ScenarioError]:
    """One for each way to split the lines; those of numbers alone come first."""
    text = table_text(data, field)
    lines = data_lines(without_intervals(with_names_masked(text)))
    if len(lines) > MAX_STATES + 10:
        raise too_large(field)
    if any(re.search(r"(^|[\s,])(\.\.\.|…)([\s,]|$)", line) for line in lines):
        raise ScenarioError(field, "has entries left out, shown as '...'; print the table in full, or save it as CSV")
    if left_out := re.search(r"(?m)^#.*?(\d+ more (row|variable)s?)", text):
        raise ScenarioError(field, f"has {left_out[1]} left out; print the table in full, or save it as CSV")
    others: list[Table | ScenarioError] = []
    heading = "\n".join(takewhile(lambda line: not re.search(r"[0-9]{2,3}\W+[0-9]+\W*$", line), text.split("\n")[:8]))
    for rows in splittings(lines, field):
        try:
            table = with_unit(replace(_laid_out(rows, field), heading=heading), text, field)
        except ScenarioError as error:
            others.append(error)
            continue
        if _is_numeric(table):
            yield table
        else:
            others.append(table)
    yield from others


def with_unit(table: Table, text: str, field: str) -> Table:
    cells = [cell for row in table.cells for cell in row if re.search(r"[1-9]|[^\W\d]", cell)]
    if all("%" in cell for cell in cells):
        return table
    return replace(table, unit=unit_of(text, table.across or table.down or (), field))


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
        _check_header(header, side, width, field)
        if not width <= len(header) <= width + (side is not None):
            raise ScenarioError(field, f"its header has {len(header)} names for {width} states")
        header = header[-width:]
    require_readable([*(header or ()), *(side or ())], field)
    if header and side and header == side == [f"V{index + 1}" for index in range(width)]:
        return Table(cells)
    return Table(cells, header and list(map(unmasked, header)), side and list(map(unmasked, side)))


def _check_header(header: list[str], side: list[str] | None, width: int, field: str) -> None:
    names = header if header[0] else header[1:]
    if len(names) > width and side and names[: len(side)] == side:
        raise empty_column(f"column {shown(names[width])}", field)
    if width > 2 and len(set(header[-width:])) == 1 and header[-1]:
        problem = f"the line above the entries says {shown(header[-1])} for every column"
        raise ScenarioError(field, f"{problem}; if that is a row of units, delete it, so that the names stand there")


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
    if not any(map(is_entry, top)) or _are_numbered_names(rows):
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


def _are_numbered_names(rows: Rows) -> bool:
    """Whether the first row is a corner and then numbers in any order, above rows that each begin with a label."""
    top, side, width = rows[0], [row[0] for row in rows[1:]], len(rows[-1])
    names = top if len(top) < width else top[1:]
    if len(top) >= width:
        on_diagonal = all(row[index : index + 1] == top[:1] for index, row in enumerate(rows))
        if on_diagonal or not re.fullmatch(r"|[^\W\d][\w /\\]*", top[0]) or (top[0] and not is_entry(side[0])):
            return False
    labels = only_count(side) or set(side) <= set(names) or not any(map(is_entry, side))
    numbers = all(re.fullmatch(r"[0-9]+(\.0)?", name) for name in names) and len(set(names)) == width - 1
    return labels and numbers and 1 < len(set(side)) == len(side) < width


def _has_side(header: list[str] | None, rows: Rows) -> bool:
    first, width = [row[0] for row in rows], len(rows[0])
    if all(cell and not is_entry(cell) for cell in first) and (len(rows) > 1 or not is_missing(first[0])):
        return True
    if header is None:
        return width == len(rows) + 1 > 2 and only_count(first)
    names = header if len(header) < width else header[1:]
    shuffled = set(first) <= set(names) and len(set(first)) == len(first)
    labels = only_count(first) or all(map(same_state, names, first)) or shuffled
    if len(header) < width or not header[0]:
        return all(first) and (labels or not is_number(first[0]))
    return width > len(rows) > 1 and labels
