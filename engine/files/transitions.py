"""A chain's table of rates or of probabilities, as people have it, made into a generator."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from engine.arrays import Array
from engine.chain.embedding import generator_of
from engine.errors import ScenarioError, shown
from engine.files.cells import has_decimal_commas, is_dash, is_entry, rounding, value_of
from engine.files.counts import are_counts, as_shares, without_totals
from engine.files.labels import agreed, distinct, only_count, require_readable, same_state
from engine.files.moves import table_of_moves
from engine.files.row_sums import TRANSPOSE, ByColumns, Entries, OtherKind, from_probabilities, from_rates
from engine.files.shape import NO_VALUE, absorbing_note, check_shape, with_rows_between, withdrawn_column
from engine.files.splitting import empty_column
from engine.files.table import MAX_STATES, Table, read_table, too_large
from engine.files.text import table_text
from engine.files.units import Unit
from engine.spelling import as_number, plain

_FROM_ACROSS = re.compile(r"^\W*(from\W*\n\W*to\b|from\b.*\n\W*to\W*$|to ?[/\\] ?from\b)", re.I | re.M)
_POOR_FIT = 0.02
_LAYOUTS = (
    "The layout may not be one that is read: give a row for each state and a column for each state, "
    "or a line for each move under the header from, to, rate"
)


@dataclass(frozen=True, eq=False)
class Transitions:
    states: tuple[str, ...]
    """As given, or from the table's labels, or else 1, 2, …."""
    generator: Array
    """Of the entries that are numbers."""
    formulas: dict[tuple[int, int], str]
    """The other entries, by row and column."""
    notes: tuple[str, ...]
    """What was repaired or assumed, for the user to read."""
    field: str
    diagonal: dict[int, float]
    """The numbers typed on the diagonal of rows that hold formulas."""
    probabilities: Array | None
    """If the table is of those: as they were understood."""
    period: float = 1.0
    in_periods: bool = False
    """Whether the chain moves by `probabilities` at each multiple of `period`, and not at the rates of `generator`."""
    misfit: float = 0.0
    """By how much the generator misses the probabilities, if no generator gives them back. The last note says so."""

    def place(self, row: int, column: int) -> str:
        return f"{self.field}, from {self.states[row]} to {self.states[column]}"

    def generator_with(self, values: ArrayLike, t: float | None = None) -> Array:
        """The whole generator, where `formulas`, in their order, have these values at time t."""
        rows, columns = self._cells
        rates, when = self.generator.copy(), "" if t is None else f" at t = {t:.6g}"
        rates[rows, columns] = values
        typed = self.diagonal | {row: rates[row, row] for row in rows[rows == columns].tolist()}
        np.fill_diagonal(rates, 0.0)
        leaving = rates.sum(axis=1)
        if not (rates.min() >= 0 and leaving.max() < np.inf):
            row, column = np.argwhere(~((rates >= 0) & (rates < np.inf)))[0]
            problem = f"is a rate between two states, so it must be finite and at least 0, not {rates[row, column]:g}"
            raise ScenarioError(self.place(row, column), problem + when)
        for row, value in typed.items():
            if not abs(value + leaving[row]) <= 1e-6 * leaving[row]:
                problem = f"must sum to 0, not to {value + leaving[row]:.6g}{when}; leave the diagonal blank"
                raise ScenarioError(f"{self.field}, row {self.states[row]}", problem + " to have it filled in")
        np.fill_diagonal(rates, -leaving)
        return rates

    @cached_property
    def _cells(self) -> Array:
        return np.array(list(self.formulas), dtype=int).reshape(-1, 2).T


def read_transitions(
    given: Any, key: str = "rates", states: Sequence[str] | None = None, period: float = 1.0, in_periods: bool = False
) -> Transitions:
    """`given` is a table as text or bytes, or rows of numbers and formulas. `key` is rates or probabilities."""
    read = partial(_transitions, key=key, states=states, period=period, in_periods=in_periods)
    if not isinstance(given, str | bytes):
        return read(Table(_as_cells(given, key)))
    moves = table_of_moves(table_text(given, key), key)
    return read_table(given, key, read, _LAYOUTS) if moves is None else read(moves)


def transposed(given: Any, key: str) -> Any:
    """A table that is refused as written by columns, written by rows with the same digits."""
    if not isinstance(given, str | bytes):
        return [list(column) for column in zip(*as_rows(given, key), strict=True)]

    def turned(table: Table) -> str:
        try:
            _transitions(table, key, None, 1.0, True)
        except ByColumns:
            return table.transposed_text()
        raise ScenarioError(key, "is not written by columns")

    return read_table(given, key, turned)


def read_states(given: Any, field: str = "states") -> list[str]:
    """Names, from a list or from text with commas between them."""
    if isinstance(given, str):
        given = re.split(r"[,;\t\n]", given.strip())
    if not isinstance(given, list | tuple | np.ndarray) or not 1 <= len(given) <= MAX_STATES:
        raise ScenarioError(field, f"must be a list of 1 to {MAX_STATES} names, not {shown(given)}")
    names = [state_name(name, f"{field}[{index}]") for index, name in enumerate(given)]
    distinct(names, field)
    return names


def state_name(given: Any, field: str) -> str:
    if not isinstance(given, str):
        return f"{as_number(given, field):.15g}"
    require_readable([given], field)
    if not (name := plain(given)) or not name.isprintable() or len(name) > 100:
        raise ScenarioError(field, f"must be a name of 1 to 100 printable characters, not {shown(given)}")
    return name


def _as_cells(rows: Any, field: str) -> list[list[str]]:
    def text(cell: float | str | None) -> str:
        return repr(cell).removesuffix(".0") if isinstance(cell, float) else plain(cell or "")

    return [list(map(text, row)) for row in as_rows(rows, field)]


def as_rows(rows: Any, field: str) -> list[list[float | str | None]]:
    """Lists of one length, of finite numbers, texts and blanks."""

    def cell(value: Any, i: int, j: int) -> float | str | None:
        if type(value) in (float, int) and abs(value) < 1e300:  # the usual case, and many times quicker
            return float(value)
        return value if value is None or isinstance(value, str) else as_number(value, f"{field}[{i}][{j}]")

    rows = rows.tolist() if isinstance(rows, np.ndarray) else rows
    if not isinstance(rows, list | tuple) or not rows:
        raise ScenarioError(field, f"must be a list of rows, or a table as text, not {shown(rows)}")
    if len(rows) > MAX_STATES:
        raise too_large(field)
    for index, row in enumerate(rows):
        if not isinstance(row, list | tuple | np.ndarray) or not 1 <= len(row) <= MAX_STATES:
            raise ScenarioError(f"{field}[{index}]", f"must be a row of entries, not {shown(row)}")
        if len(row) != len(rows[0]):
            raise ScenarioError(f"{field}[{index}]", f"has {len(row)} entries, where the first row has {len(rows[0])}")
    return [[cell(value, i, j) for j, value in enumerate(row)] for i, row in enumerate(rows)]


def _transitions(table: Table, key: str, states: Sequence[str] | None, period: float, in_periods: bool) -> Transitions:
    table = without_totals(table) if key == "probabilities" else table
    _refuse_by_columns(table, key)
    if filled := with_rows_between(table):
        with suppress(ScenarioError):  # if the sums do not bear that out, the column is refused below as extra
            return _transitions(filled, key, states, period, in_periods)
    withdrawn = withdrawn_column(table)
    kept = table if withdrawn is None else table.without_column(withdrawn)
    check_shape(kept, key)
    labels = agreed(kept.across, kept.down, key)
    names, order = _names(labels, states, kept, key)
    cells, headings = kept.cells, list(names)
    if withdrawn is not None and table.across:
        cells = [[*row, whole[withdrawn]] for row, whole in zip(cells, table.cells, strict=True)]
        headings.append(table.across[withdrawn])
    entries = _entries(cells, headings, len(names), key)
    entries = _in_unit(entries, cells, table.unit) if table.unit else entries
    _refuse_empty_columns(entries, table)
    _refuse_by_columns(table, key, entries)
    _refuse_other_kind(entries, table)
    probabilities, misfit = None, 0.0
    if key == "rates":
        generator, notes = from_rates(entries)
    else:
        entries, counted = as_shares(entries, table) if are_counts(entries, table) else (entries, [])
        probabilities, notes = from_probabilities(entries)
        generator, gap = generator_of(probabilities)
        generator, misfit = generator / period, gap * (gap >= 1e-10 and not in_periods)
        notes = [*counted, *notes, *[_fit_note(misfit)] * (not in_periods)]
    if table.unit and entries.per:
        notes.insert(0, f"The table says {shown(table.unit.words)}, so its entries are divided by {entries.per:,.0f}.")
    if len(cells) < len(names):
        notes.insert(0, absorbing_note(names[len(cells) :]))
    numbers = [int(match[0]) for name in names if (match := re.search(r"[0-9]+$", name))]
    if table.listed and states is None and len(numbers) == len(names) and numbers != sorted(numbers):
        notes.insert(0, f"The states are in order of first appearance, {shown(names)}; set states for another order.")
    new = np.argsort(order).tolist()
    typed = {row for row, _ in entries.formulas if entries.values[row, row]}
    return Transitions(
        tuple(names[index] for index in order),
        generator[np.ix_(order, order)],
        {(new[row], new[column]): text for (row, column), text in entries.formulas.items()},
        (*table.notes, *notes),
        key,
        {new[row]: float(entries.values[row, row]) for row in typed},
        None if probabilities is None else probabilities[np.ix_(order, order)],
        period,
        in_periods,
        misfit,
    )


def _fit_note(misfit: float) -> str:
    if not misfit:
        return "The generator is the logarithm of the probabilities, and gives the table back to within 1e-10."
    note = "The generator is the logarithm of the probabilities, repaired to have no negative rate. "
    note += f"It gives the table back to within {misfit:.2g}."
    return note + " That is poor: no chain in continuous time fits this table well." * (misfit > _POOR_FIT)


def _refuse_by_columns(table: Table, key: str, entries: Entries | None = None) -> None:
    """By columns, an absorbing state may have a row and no column. Faults in such a table's entries are told later."""
    if entries is None and table.width < len(table.cells) <= 2 * table.width:
        with suppress(ScenarioError):
            entries = _entries(table.cells, [""] * len(table.cells), table.width, key)
    if entries is not None and not table.listed and _FROM_ACROSS.search(table.heading):
        untold = not np.diag(entries.values).any() or (key == "probabilities" and are_counts(entries, table))
        if untold:  # by the sums, which otherwise have the last word
            raise ByColumns(key, f"its heading puts from along the columns; {TRANSPOSE}")
    if entries is not None and table.width <= len(table.cells) and not table.listed:
        entries.refuse_by_columns((0,) if key == "rates" else (1, table.unit.per if table.unit else 100))


def _refuse_empty_columns(entries: Entries, table: Table) -> None:
    """Blanks for zeros may fill the first column of a triangle, or one that only absorbing states could lead to."""
    blank = entries.blank
    if not table.listed and (blank & ~blank.all(axis=1, keepdims=True) & entries.between).any():
        triangle = blank[np.tril_indices(len(blank), m=blank.shape[1])].all()
        for index in np.flatnonzero(blank.all(axis=0))[int(triangle) :][:1]:
            raise empty_column(f"column {shown(entries.headings[index])}", entries.field)


def _refuse_other_kind(entries: Entries, table: Table) -> None:
    """What the sums of the rows cannot tell."""
    said = table.heading.casefold() if table.listed else ""
    if entries.field == "probabilities":
        if re.search("intensit|hazard", said) and "prob" not in said:
            raise OtherKind("probabilities", "its heading says that these are rates; give them as rates")
    elif re.match(r"prob|(p|n|counts?|freq)$", said) or are_counts(entries, replace(table, heading="")):
        raise OtherKind("rates", "these look like probabilities or counts; give them as probabilities")


def _in_unit(entries: Entries, cells: list[list[str]], unit: Unit) -> Entries:
    """All in the table's own unit, in which its faults are then told. Probabilities that sum to 1 are in none."""
    for row, column in entries.formulas:
        place = f"{entries.field}, from {entries.headings[row]} to {entries.headings[column]}"
        problem = f"is not a number, in a table that says {shown(unit.words)}"
        raise ScenarioError(place, f"{problem}; with formulas, delete that and divide the entries by {unit.per:g}")
    sums = entries.values.sum(axis=1)
    if entries.field == "probabilities" and sums.max() < 1.05 and not np.diag(entries.blank).any():
        return entries
    scale = np.array([[unit.per if "%" in cell else 1.0 for cell in row] for row in cells])
    return replace(entries, values=scale * entries.values, rounding=scale * entries.rounding, per=unit.per)


def _names(
    labels: list[str] | None, states: Sequence[str] | None, table: Table, field: str
) -> tuple[list[str], list[int]]:
    """The name of each column, and the column of each state."""
    width = table.width
    order = list(range(width))
    if states is None:
        labels = [state_name(label, field) for label in labels or ()]
        return labels + [str(index + 1) for index in range(len(labels), width)], order
    if len(states) == len(table.cells) < width:
        raise ScenarioError(field, f"{table.column_name(width - 1)} is extra: states names only {len(states)}")
    if len(states) != width:
        raise ScenarioError(field, f"must have a row and a column for each of {len(states)} states, not {width}")
    if labels is None or all(map(same_state, labels, states)):
        return list(states), order
    folded = [label.casefold() for label in labels]
    if sorted(folded) == sorted(name.casefold() for name in states):
        order = [folded.index(name.casefold()) for name in states]
        return [states[index] for index in np.argsort(order)], order
    if only_count(labels):
        return list(states), order
    label, name = next(pair for pair in zip(labels, states, strict=False) if not same_state(*pair))
    raise ScenarioError(field, f"the table has {shown(label)} where states has {shown(name)}; use the same names")


def _entries(cells: list[list[str]], headings: list[str], count: int, field: str) -> Entries:
    comma = has_decimal_commas(cell for row in cells for cell in row)
    values, blank = np.zeros((len(cells), len(cells[0]))), np.zeros((len(cells), len(cells[0])), dtype=bool)
    formulas = {}
    for i, row in enumerate(cells):
        for j, cell in enumerate(row):
            if not cell or (i == j and (is_dash(cell) or NO_VALUE.fullmatch(cell))):
                blank[i, j] = True
            elif field == "rates" and j < count and not is_entry(cell) and _may_be_formula(cell):
                formulas[i, j] = cell
            elif cell != "0":
                values[i, j] = value_of(cell, f"{field}, from {headings[i]} to {headings[j]}", comma)
    entries = Entries(values, np.zeros_like(values), blank, formulas, headings, count, field)
    numbers = [["" if blank[i, j] else cell for j, cell in enumerate(row)] for i, row in enumerate(cells)]
    return replace(entries, rounding=rounding(numbers))


def _may_be_formula(cell: str) -> bool:
    """Not a spreadsheet's error, a missing value, or numbers that a wrong separator left in one cell."""
    return not (cell.startswith("#") or NO_VALUE.fullmatch(cell) or re.search(r"^[^(]*[,;]|[0-9] +-?[0-9]", cell))
