"""What a table's title, header or footnote says that its numbers are in."""

import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

from engine.errors import ScenarioError, shown
from engine.spelling import plain

_NAMES = {
    r"%|\b(?:per[ -]?cent(?:ages?)?|pct|pro[cz]ent|pour ?cent|por ciento|per hundred)\b": 100.0,
    r"‰|\b(?:per[ -]?mille?|promille|per thousand)\b": 1000.0,
    r"‱|\b(?:bps?|basis[ -]points?)\b": 10_000.0,
    r"\bper million\b": 1e6,
}
# After a number other than a year, as in "a 200 bp shock" or an entry, it is the unit of that number alone.
_UNIT = re.compile(
    rf"(?P<amount>(?<![\d.,])(?!(?:19|20)\d\d )[\d.,]*\d\.?[ -]?\\?)?(?P<name>{'|'.join(_NAMES)})"
    r"|\bper (?P<count>1(?:[, ]?0){2,})\b"
    r"|(?<![\w.])(?<![\d.] )[x×*] ?10\^?[{(]?[-−⁻](?P<power>[1-9¹²³⁴⁵⁶])(?!\d)",
    re.IGNORECASE,
)
_SPAN = r"years?|yrs?|y|a|annum|quarters?|months?|weeks?|days?|hours?|h|min|s"
_UNITS_ALONE = re.compile(
    rf"(?:units?:?)?(?:[\s,;|\"()\[\]]|<[a-z0-9]+>|in\b|p\.a\.?|(?:per |1?/)(?:{_SPAN})\b|{'|'.join(_NAMES)})++",
    re.IGNORECASE,
)


class Unit(NamedTuple):
    words: str
    per: float
    """So many of it make 1."""


def unit_of(text: str, labels: Sequence[str], field: str) -> Unit | None:
    """The unit that is named anywhere but in the `labels` of the states."""
    if re.search(r"&.*\\\\", text):
        text = re.sub(r"(?<!\\)%", "", text)  # LaTeX's comment mark
    lines = [plain(line) for line in text.split("\n") if line.strip()]
    quoted, units = all(line.startswith("%") for line in lines), dict[float, Unit]()
    named = [label for label in labels if _units_in(label)]
    if len(named) == len(labels):
        named = []  # it is the unit of every column
    for line in lines:
        corner = labels and line[1:].split()[:1] == labels[0].split()[:1]
        if quoted or (re.match(r"%+ ?(?!per\b|p\.a)[^\s,;|/]|%%", line) and not corner):
            line = line.lstrip("%")  # MATLAB's
        for label in named:
            line = line.replace(label, "")
        units |= {unit.per: unit for unit in _units_in(line)}
    if len(units) > 1:
        both = " and ".join(shown(unit.words) for unit in units.values())
        raise ScenarioError(field, f"its text names the units {both}; keep only the one that the entries are in")
    return next(iter(units.values()), None)


def without_units(lines: list[str]) -> list[str]:
    """With no row of units or of R's column types, and no unit in brackets after a name."""
    kept = []
    for line in lines:
        spans = set(re.findall(rf"(?:per |/)({_SPAN})\b", line))
        if len(spans) > 1 or not _UNITS_ALONE.fullmatch(line.strip()):
            kept.append(re.sub(r" ?[(\[][^()\[\]]*[)\]]", lambda part: "" if _is_unit(part[0]) else part[0], line))
    return kept


def _is_unit(text: str) -> bool:
    return _UNITS_ALONE.fullmatch(text) is not None and bool(_units_in(text))


def _units_in(text: str) -> list[Unit]:
    units = []
    for match in _UNIT.finditer(text):
        if match[0] == "BP" and not text[: match.start()].lower().endswith(("(", "in ")):
            continue  # a firm, or blood pressure
        if match["count"]:
            units.append(Unit(match[0], float(re.sub(r"\D", "", match["count"]))))
        elif match["power"]:
            units.append(Unit(match[0], 10.0 ** unicodedata.digit(match["power"])))
        elif not match["amount"]:
            units += [Unit(match[0], per) for name, per in _NAMES.items() if re.fullmatch(name, match[0], re.I)]
    return units
