"""A chain given as a line for each move: from which state, to which, and its rate, probability or count."""

import re
import unicodedata
from collections.abc import Iterator
from typing import NamedTuple

from engine.errors import ScenarioError, shown
from engine.files.cells import is_dash, is_entry, is_number
from engine.files.labels import require_readable
from engine.files.masking import masked, unmasked, without_intervals
from engine.files.splitting import Rows, data_lines, split
from engine.files.table import MAX_STATES, Table, too_large, with_unit

_FROM = re.compile(r"(state.?)?from(.?state)?|source|src|origin|var1|de|von", re.I)
_TO = re.compile(r"(state.?)?to(.?state)?|target|dst|dest(ination)?|var2|vers|nach", re.I)
_OTHER_ENDS = (["i", "j"], ["start", "end"])
"""These may as well be the names of states."""
_VALUE = re.compile(r"(rate|intensit|hazard|prob|freq|count|estimate|value|baseline)\w*|[qpn]", re.I)
_ARROW = r" ?(?:-{1,3}>|=>|→|⟶) ?| - | to "
_MOVE = re.compile(
    rf"\s*(?P<source>[^\t,;|]{{1,100}}?)(?:{_ARROW})"
    r"(?P<target>(?:[^\W_]|[⟮⟦])[^\t,;|:=]{0,99}?(?: [0-9]+(?= +-?[0-9.]))?+)"
    r"(?: *[\t,;:=] *(?P<formula>\S.*?)| +(?P<number>[^\s,;:=]+|-?[0-9]+,[0-9]+%?)(?P<more>(?: +-?[0-9]\S*)*))\s*"
)
_IN_BRACKETS = re.compile(r"(?<![\w*/^+-])[(\[][\w .+-]+, ?[\w ,.+-]+[)\]]")
_NAME = re.compile(r"[^\W\d][\w .+-]*|[⟮⟦].*")


class _Moves(NamedTuple):
    rows: Rows
    """Each is from, to and the entry."""
    heading: str = ""
    note: str = ""


def table_of_moves(text: str, field: str) -> Table | None:
    """The square table that the lines state, with the states in order of first appearance; None for another layout."""
    whole = _IN_BRACKETS.sub(lambda name: masked(name[0]), without_intervals(text))
    lines = data_lines(whole if whole.lstrip()[0] not in "[{" and "array(" not in text else text)
    found = _with_arrows(lines, without_intervals(text) != text, field) or _in_columns(lines, field)
    if found is None:
        return None
    moves = [
        [*(re.sub(r"^([0-9]+)\.0$", r"\1", unmasked(end)) for end in row[:2]), unmasked(row[2])] for row in found.rows
    ]
    names = list(dict.fromkeys(name for move in moves for name in move[:2]))
    if len(names) > MAX_STATES:
        raise too_large(field)
    require_readable(names, field)
    alike: dict[str, str] = {}
    for name in names:  # no second side of the table would show up such a slip
        if (first := alike.setdefault(unicodedata.normalize("NFKC", name).casefold().rstrip(".,:"), name)) != name:
            raise ScenarioError(field, f"has both {shown(first)} and {shown(name)}; spell each state in one way")
    entries: dict[tuple[str, str], str] = {}
    for source, target, entry in moves:
        if (source, target) in entries or not entry:
            problem = "stands on two lines; give each move once" if entry else "is empty; write 0 for no rate"
            raise ScenarioError(f"{field}, from {source} to {target}", problem)
        entries[source, target] = entry
    cells = [[entries.get((row, column), "0" * (row != column)) for column in names] for row in names]
    notes = (found.note,) if found.note else ()
    return with_unit(Table(cells, names, names, heading=found.heading, notes=notes, listed=True), text, field)


def _with_arrows(lines: list[str], had_intervals: bool, field: str) -> _Moves | None:
    """Such as A -> B: 0.1, or State 1 - State 2 0.1."""
    if not any(re.search(_ARROW, line) for line in lines):
        return None
    matches = {index: match for index, line in enumerate(lines) if (match := _move(line, had_intervals))}
    if not matches:
        return None
    first, last = min(matches), max(matches)
    strays = [line for index, line in enumerate(lines) if index not in matches and _is_data(line)]
    if len(strays) >= len(matches) or (len(matches) == 1 and not re.search(r">|→|⟶| - ", lines[first])):
        return None
    for line in [*(lines[index] for index in range(first, last) if index not in matches), *strays][:1]:
        raise ScenarioError(field, f"the layout has a line for each move, but {shown(unmasked(line))} is not one")
    rows = [[match["source"], match["target"], match["formula"] or match["number"]] for match in matches.values()]
    several = any(match["more"] for match in matches.values())
    note = "Only the first number of each move is read, and not those beside it, such as hazard ratios." * several
    return _Moves(rows, " ".join(lines[:first]), note)


def _move(line: str, had_intervals: bool) -> re.Match[str] | None:
    match = (
        _MOVE.fullmatch(re.sub(" +(?=[-=]+>|→|⟶)|(?<=[>→⟶]) +", "", line.replace('"', "")).rstrip(",;"))
        if len(line) < 1000
        else None
    )
    if match is None or any(re.search(r"(^| )(-|\S*[0-9]\.[0-9]\S*)( |$)|  |:", name) for name in match.groups()[:2]):
        return None  # a row of a square table, with dashes for zeros
    entry = match["formula"] or match["number"]
    if "," in (match["number"] or "") and re.search(r" [0-9]+$", match["source"]) and not match["target"][-1].isdigit():
        return None  # in Stage 1 -> Stage 2,5 the comma may not be a decimal one
    if re.search(r"[-=]>|→|⟶", line):
        return match if is_number(entry) or re.fullmatch(r"[^,;\t]+|.*\(.*", entry) else None
    # A dash or "to" may as well stand inside the label of a row, as in 5 to 9.
    alone = (had_intervals or not match["more"]) and len(re.findall("[.,]", entry)) < 2
    return match if alone and is_number(entry) and (had_intervals or _NAME.match(match["source"])) else None


def _is_data(line: str) -> bool:
    return re.search(r"[\s,;|\"](-|-?[0-9.]*[0-9]%?)[\s,;|\"]*$", line) is not None and not re.search(
        r"likelihood|(19|20)\d\d\W*$", line
    )


def _in_columns(lines: list[str], field: str) -> _Moves | None:
    """Only a few lines are split at first, since most tables are square."""
    for read in (_under_header, _bare):
        for top, whole in zip(_splittings(lines[:12], field), _splittings(lines, field), strict=True):
            if any(2 < len(row) <= 20 for row in top) and (found := read(list(whole), field)):
                return found
    return None


def _splittings(lines: list[str], field: str) -> Iterator[Iterator[list[str]]]:
    def rows(separator: str) -> Iterator[list[str]]:
        spaced = {"  ": r"\s{2,}", " ": r"\s+", "|": r"\|"}.get(separator)
        cut = [re.sub(spaced, "\t", line.strip().strip("|")) for line in lines] if spaced else lines
        found = split(cut, "\t" if spaced else separator, field)
        used = {index for row in found for index, cell in enumerate(row) if cell}
        yield from ([cell for index, cell in enumerate(row) if index in used] for row in found)

    return map(rows, [";", "\t", "|", ",", " ", "  "])


def _under_header(rows: Rows, field: str) -> _Moves | None:
    for place, header in enumerate(rows[:-1][:12]):
        ends = [[index for index, name in enumerate(header) if end.fullmatch(name)] for end in (_FROM, _TO)]
        if [name.casefold() for name in header[-3:-1]] in _OTHER_ENDS and _VALUE.fullmatch(header[-1]):
            ends = ends if any(header[:-3]) else [[len(header) - 3], [len(header) - 2]]
        if list(map(len, ends)) != [1, 1] or any(map(is_number, header)):
            continue
        (source,), (target,) = ends
        body = [row for row in rows[place + 1 :] if not all(is_dash(cell) for cell in row if cell)]
        while body and not _holds_a_move(body[-1]):  # footnotes
            del body[-1]
        if body and all(len(row) == len(header) + 1 and re.fullmatch("[0-9]+:?", row[0]) for row in body):
            body = [row[1:] for row in body]  # R's row numbers
        # A square table may have states named Source and Target, or sides that pandas has named from and to.
        square = any(
            {row[index] for row in body} <= set(header) for index in (0, 1) if all(row[index:] for row in body)
        )
        fitting = [len(row) == len(header) and bool(row[source] and row[target]) for row in body]
        if square or 2 * sum(fitting) <= len(body):
            continue
        for row in (row for row, fits in zip(body, fitting, strict=True) if not fits):
            raise ScenarioError(field, f"the layout has a line for each move, but {shown(' '.join(row))} is not one")
        others = [index for index, name in enumerate(header) if name and index not in (source, target)]
        named = others if len(others) == 1 else [index for index in others if _VALUE.fullmatch(header[index])]
        if len(named) != 1:
            problem = f"the layout has a line for each move, but which of {shown([header[i] for i in others])} to read"
            raise ScenarioError(field, f"{problem} is not clear; keep only from, to and that column")
        left = [header[index] for index in others if index != named[0]]
        note = f"The column {shown(header[named[0]])} is read, and not {shown(left)}." * bool(left)
        return _Moves([[row[source], row[target], row[named[0]]] for row in body], header[named[0]], note)
    return None


def _holds_a_move(row: list[str]) -> bool:
    """Any row that may be one, so that a faulty last line is refused and not dropped."""
    return sum(map(bool, row)) > 1 and not re.match(r"(source|notes?)\b.*:|\*|.{60}", row[0], re.I)


def _bare(rows: Rows, field: str) -> _Moves | None:
    """Three columns, perhaps under a header of other words, that cannot be a square table."""
    heading = rows[0][-1] if len(rows) > 1 and not any(map(is_entry, rows[0])) else ""
    body = rows[bool(heading) :]
    if not all(len(row) == 3 and is_number(row[2]) for row in body) or (heading and body[0][0] in rows[0]):
        return None
    names = {name for row in body for name in row[:2]}
    if all(_NAME.fullmatch(name) and name != "NA" for name in names):
        return _Moves(body, heading)
    counted = any(names == {str(first + index) for index in range(len(names))} for first in (0, 1))
    no_diagonal = len(body) > 1 and body[1][1] != "0" and not all(row[2].isdigit() for row in body)
    if (
        counted
        and not heading
        and (len(body) > 3 or no_diagonal)
        and len({tuple(row[:2]) for row in body}) == len(body)
    ):
        return _Moves(body, note="Each line is read as a move: from, to, and its entry.")
    return None
