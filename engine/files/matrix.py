"""Square matrices from CSV files, spreadsheet cells or typed rows."""

import csv
import re

import numpy as np

from engine.errors import ScenarioError, shown
from engine.files.text import as_text
from engine.spelling import as_number, plain

MAX_STATES = 300

Rows = list[list[str]]

_NUMERIC = re.compile(r"[+-]? ?[.,]?[0-9][0-9.,]*(?:[eE][+-]?[0-9]+)? ?%?|[+-]?(?:nan|inf)", re.IGNORECASE)
_NOT_DATA = re.compile(r'\s*(#(?![A-Z/0]+[!?]|N/A)|"?sep=)')  # a spreadsheet's #DIV/0! is a bad cell, not a comment
_MAY_BE_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3} ?%?")


def read_matrix(data: bytes | str, field: str = "Q") -> tuple[np.ndarray, list[str] | None]:
    """A square matrix, and its states' names if a header row or a label column gives them."""
    lines = _lines(as_text(data, field))
    if len(lines) > MAX_STATES + 10:
        raise _too_large(field)
    errors = []
    for separator in _separators(lines):
        try:
            # At most one separator can give a square of numbers: any other leaves it inside a cell.
            return _read(_cells(lines, separator, field), field)
        except ScenarioError as error:
            errors.append(error)
    raise errors[0]


def _too_large(field: str) -> ScenarioError:
    return ScenarioError(field, f"has more rows than the limit of {MAX_STATES} states")


def _lines(text: str) -> list[str]:
    if re.match(r"\s*\[\s*[-+.0-9\[]", text):  # as Python or MATLAB write it
        text = re.sub(r"\] *,?|;", "\n", text).replace("[", "")
    return [line for line in text.split("\n") if line.strip(' \t,;"') and not _NOT_DATA.match(line)]


def _separators(lines: list[str]) -> list[str]:
    """Those in use, likeliest first. Commas come late, as they may be decimal marks."""
    last = lines[-1].strip() if lines else ""
    order = ";\t| ," if re.search(r"[0-9] +[-+]?[0-9]", last) else ";\t|, "
    return [separator for separator in order if separator in last] or [","]


def _cells(lines: list[str], separator: str, field: str) -> Rows:
    if separator == " ":
        lines = [plain(line) for line in lines]
    try:
        table = list(csv.reader(lines, delimiter=separator, skipinitialspace=True))
    except csv.Error as error:
        raise ScenarioError(field, f"cannot be split into cells: {error}") from None
    rows = [[plain(cell) for cell in row] for row in table]
    for row in rows:
        while row and not row[-1]:
            row.pop()
    rows = [row for row in rows if row]
    while len(rows) > 1 and _is_title(rows[0], rows[-1], rows[1]):
        del rows[0]
    used = {index for row in rows for index, cell in enumerate(row) if cell}
    return [[cell for index, cell in enumerate(row) if index in used] for row in rows]


def _numeric(cell: str) -> bool:
    return _NUMERIC.fullmatch(cell) is not None


def _is_title(row: list[str], last: list[str], following: list[str]) -> bool:
    """Words above the table, rather than its header."""
    words = [cell for cell in row if cell]
    if _numeric(words[0]):
        return False
    return len(words) == 1 < sum(map(_numeric, last)) or not any(map(_numeric, following))


def _read(rows: Rows, field: str) -> tuple[np.ndarray, list[str] | None]:
    header = rows.pop(0) if len(rows) > 1 and _has_header(rows) else None
    count = len(rows)
    if not any(_numeric(cell) for row in rows for cell in row):
        raise ScenarioError(field, "holds no numbers; separate them with commas, semicolons, tabs or spaces")
    if count > MAX_STATES:
        raise _too_large(field)
    first = [row[0] for row in rows]
    labelled = not any(map(_numeric, first)) or (header is not None and first == header[-count:])
    rows = [row[1:] for row in rows] if labelled else rows
    for number, row in enumerate(rows, 1):
        if len(row) != count:
            split = len(row) > count and all(re.fullmatch(r"[+-]?[0-9]+%?", cell) for cell in row)
            advice = "; if commas mark decimals, separate the entries with semicolons" if split else ""
            problem = f"must be square, but it has {count} rows and row {number} has {len(row)} entries{advice}"
            raise ScenarioError(field, problem)
    return _numbers(rows, field), _labels(header, first if labelled else None, count, field)


def _has_header(rows: Rows) -> bool:
    top, below = rows[0], rows[1:]
    if not any(map(_numeric, top)):
        return True
    # Numbered states: the same names down the side, or one row too many that only counts.
    if not _numeric(top[0]) and top[1:] == [row[0] for row in below]:
        return True
    return any(top == [str(start + index) for index in range(len(below))] for start in (0, 1))


def _labels(header: list[str] | None, side: list[str] | None, count: int, field: str) -> list[str] | None:
    if header is not None:
        if not count <= len(header) <= count + (side is not None):
            raise ScenarioError(field, f"its header has {len(header)} names for {count} states")
        header = header[-count:]
        for number, (across, down) in enumerate(zip(header, side or header, strict=True), 1):
            if across.casefold() != down.casefold():
                problem = f"column {number} is {shown(across)} but row {number} is {shown(down)}"
                raise ScenarioError(field, f"{problem}; name the states in the same order across and down")
    labels = side or header
    if labels is not None and len({label.casefold() for label in labels if label}) < count:
        raise ScenarioError(field, f"every state needs a name of its own, not {shown(labels)}")
    return labels


def _numbers(rows: Rows, field: str) -> np.ndarray:
    # Entries such as 0,25 show which mark is the decimal one, and so settle those such as 1,250.
    clear = "".join(cell for row in rows for cell in row if not _MAY_BE_THOUSANDS.fullmatch(cell))
    decimal_comma = "," in clear and "." not in clear

    def number(cell: str, place: str) -> float:
        if not cell:
            raise ScenarioError(place, "is empty; write 0 for no rate")
        if decimal_comma and "." in cell:
            raise ScenarioError(place, f"{shown(cell)} is ambiguous among decimal commas: the point may mark thousands")
        return as_number(cell.replace(",", ".") if decimal_comma and cell.count(",") == 1 else cell, place)

    return np.array(
        [
            [number(cell, f"{field}, row {i}, column {j}") for j, cell in enumerate(row, 1)]
            for i, row in enumerate(rows, 1)
        ]
    )
