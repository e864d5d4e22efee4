"""Which of a table's columns are states, where it has more columns than rows, or fewer."""

import re
from dataclasses import replace

from engine.errors import ScenarioError, shown
from engine.files.cells import is_entry
from engine.files.labels import agreed, only_count, same_state
from engine.files.splitting import empty_column
from engine.files.table import Table

_WITHDRAWN = re.compile(r"(n\.?/?r|w\.?r|wd)\.?|withdrawn( ratings?)?|(ratings? )?withdrawals?|not.rated|unrated", re.I)
_NO_STATE = re.compile(
    r"(row.?|grand )?(totals?|sums?)|σ|all|check|count|n|obs\.?|issuers|notes?|comments?|remarks?|", re.I
)
NO_VALUE = re.compile(r"|\*|n/?a|<na>|nan|none", re.I)


def check_shape(table: Table, field: str) -> None:
    """Last columns with no row are absorbing states, unless their names say otherwise."""
    count, across, down = len(table.cells), table.across, table.down
    if table.width < count:
        name = shown(down[table.width]) if down else table.width + 1
        advice = "delete the row, or add its column (one that is left empty does not count: write 0 in it)"
        raise ScenarioError(field, f"row {name} has no column; {advice}")
    if table.width == count:
        return
    extra = list(range(count, table.width))
    if across and down and not only_count(down) and not only_count(across):
        extra = [index for index, name in enumerate(across) if not any(same_state(name, row) for row in down)]
    for index in extra:
        if all(NO_VALUE.fullmatch(row[index]) for row in table.cells):
            raise empty_column(table.column_name(index), field)
    stray = [index for index in extra if across and _NO_STATE.fullmatch(across[index])]
    worded = {index for row in table.cells for index, cell in enumerate(row) if cell and not is_entry(cell)}
    if worded == {count} and any(re.match(r"-[0-9.]", row[index]) for index, row in enumerate(table.cells)):
        stray.append(count)  # remarks, and not formulas: a diagonal of numbers could not balance those
    # Several with no names may be entries that decimal commas have split, unless a diagonal vouches for them.
    first = table.cells[0][0]
    named = across and (down or (first not in across and re.search("[1-9]", first)))
    vouched = named or table.width == count + 1 or re.search(r"\.[0-9]*[1-9]", first)
    if len(extra) == table.width - count and (stray or extra[0] < count or not vouched):
        early = [index for index in extra if index < count]
        name = table.column_name((stray or early or extra[-1:])[0])
        raise ScenarioError(field, f"{name} is extra: it has no row. Delete it, or add a row if it is a state")
    if table.width > count + 1:
        agreed(across, down, field)


def withdrawn_column(table: Table) -> int | None:
    """With a row of its own it is a state like any other."""
    if table.width <= len(table.cells) or any(map(_WITHDRAWN.fullmatch, table.down or ())):
        return None
    return next((index for index, name in enumerate(table.across or ()) if _WITHDRAWN.fullmatch(name)), None)


def with_rows_between(table: Table) -> Table | None:
    """With a blank row for each named column that has none, if sorting has put such a column before the last."""
    across, rows = table.across or [], dict(zip(table.down or (), table.cells, strict=False))
    names = [name for name in across if name in rows or not _WITHDRAWN.fullmatch(name)]
    absent = [name for name in names if name not in rows]
    if not rows or [name for name in names if name in rows] != table.down or names[: len(rows)] == table.down:
        return None
    diagonal = (row[across.index(name)] for name, row in rows.items())
    if any(map(_NO_STATE.fullmatch, absent)) or not all(re.search("[1-9]", cell) for cell in diagonal):
        return None
    cells = [rows.get(name, [""] * table.width) for name in names]
    return replace(table, cells=cells, down=names, notes=(*table.notes, absorbing_note(absent)))


def absorbing_note(names: list[str]) -> str:
    which = f"{', '.join(names)}, which {'are' if names[1:] else 'is'}"
    return f"The table has no row for {which} taken as absorbing: the chain stays there."
