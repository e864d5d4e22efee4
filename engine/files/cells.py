"""The entries of a table: their values, and how far rounding may have moved them."""

import re
from collections.abc import Iterable
from decimal import Decimal

import numpy as np

from engine.arrays import Array
from engine.errors import ScenarioError, shown
from engine.spelling import as_number

DECIMAL = r"[.,]?[0-9][0-9.,]*(?:[eE][+-]?[0-9]+)?"
_NUMBER = re.compile(rf"[+-]? ?{DECIMAL}(?: ?%| ?/ ?{DECIMAL})?|\({DECIMAL} ?%?\)|[+-]?(?:nan|inf)", re.IGNORECASE)
_DASH = re.compile(r"-{1,3}|[.·]")
_MAY_BE_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3} ?%?")


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def is_dash(cell: str) -> bool:
    return _DASH.fullmatch(cell) is not None


def is_missing(cell: str) -> bool:
    """As R and pandas print it."""
    return cell in ("NA", "<NA>")


def is_entry(cell: str) -> bool:
    return is_number(cell) or is_dash(cell)


def has_decimal_commas(cells: Iterable[str]) -> bool:
    """Entries such as 0,25 show which mark is the decimal one, and so settle those such as 1,250."""
    clear = "".join(cell for cell in cells if is_number(cell) and not _MAY_BE_THOUSANDS.fullmatch(cell))
    return "," in clear and "." not in clear


def value_of(cell: str, place: str, decimal_comma: bool) -> float:
    if not cell:
        raise ScenarioError(place, "is empty; write 0 for no rate")
    if is_dash(cell):
        return 0.0
    if not is_number(cell):
        return as_number(cell, place)
    if cell.startswith("("):  # an accountant's minus
        return -value_of(cell[1:-1], place, decimal_comma)
    if "/" in cell:
        above, below = (value_of(part.strip(), place, decimal_comma) for part in cell.split("/"))
        if below == 0:
            raise ScenarioError(place, f"{shown(cell)} divides by zero")
        return as_number(above / below, place)
    if decimal_comma and "." in cell:
        raise ScenarioError(place, f"{shown(cell)} is ambiguous among decimal commas: the point may mark thousands")
    return as_number(cell.replace(",", ".") if decimal_comma and cell.count(",") == 1 else cell, place)


def rounding(cells: list[list[str]]) -> Array:
    """Half a unit in the last place of each entry, and 0 for a fraction, a dash or a formula.

    Programs drop trailing zeros, so 0.1 among entries of four decimals, or of four digits, is taken to have as many.
    """
    printed = {cell: _printed(cell) for row in cells for cell in row if is_number(cell) and "/" not in cell}
    finest = min((last for last, _ in printed.values()), default=0)
    digits = max([2, *(count for _, count in printed.values())])
    half = {
        cell: 0.5 * 10.0 ** min(last, max(finest, last + count - digits) if count else finest, 300)
        for cell, (last, count) in printed.items()
    }
    return np.array([[half.get(cell, 0.0) for cell in row] for row in cells])


def _printed(cell: str) -> tuple[int, int]:
    """The power of ten of the last digit, and the number of significant digits."""
    _, digits, exponent = Decimal(re.sub(r"[ %()]", "", cell).replace(",", ".")).as_tuple()
    return int(exponent) - 2 * ("%" in cell), len(digits) if any(digits) else 0
