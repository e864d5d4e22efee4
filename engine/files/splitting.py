"""From a table as some program printed it to rows of cells, with all that surrounds the table taken away."""

import csv
import re
from collections.abc import Iterator
from itertools import pairwise

from engine.errors import ScenarioError
from engine.files.cells import is_entry, is_missing, is_number
from engine.files.labels import only_count, same_state
from engine.files.masking import with_repeated_names_masked
from engine.files.units import without_units
from engine.spelling import plain

Rows = list[list[str]]

_PREFIX = re.compile(r"\s*(#+[>']?|>+|//|%+)")
_NOT_DATA = re.compile(r'\s*(#(?![A-Z/0]+[!?]|N/A)|"?sep=)')  # a spreadsheet's #DIV/0! is a bad cell, not a comment
_RULE = re.compile(r"[\s|:+=-]*(---|===)[\s|:+=-]*|\s*\\(begin|end|hline|[a-z]+rule).*|\[\d+ rows x \d+ columns\]\s*")
_BRACKETS = re.compile(
    r"\s*(?:[\w.]+ *= *)?(?:[\w.]+\( *)?([\[{]\s*[-+.0-9\[{].*[\]}])(?:[^\[\]{}]*\))?;?\s*", re.DOTALL
)
_DEVIATIONS = re.compile(r'[\s,;|"-]*+(\([0-9.,]+ ?%?\)[\s,;|"-]*+){2,}')
_R_INDEX = re.compile(r"\[,(\d+)\]|\[(\d+),\]")


def data_lines(text: str) -> list[str]:
    """The lines that may hold cells."""
    lines = [line for line in text.split("\n") if line.strip()]
    if all(_PREFIX.match(line) for line in lines):  # as knitr, a mail or a comment quotes output
        lines = [_PREFIX.sub("", line, count=1) for line in lines]
    text = _R_INDEX.sub(r"V\1\2", "\n".join(line for line in lines if not _NOT_DATA.match(line)))
    if nested := _BRACKETS.fullmatch(text):  # as NumPy, MATLAB or Mathematica write it
        text = nested[1].replace("{", "[").replace("}", "]")
        if re.match(r"\[\s*\[", text):
            text = text.replace("\n", " ")  # a long row is wrapped
        text = re.sub(r"\] *,?|;", "\n", text).replace("[", "")
    if re.search(r"&.*\\\\", text):
        text = text.replace("&", "\t").replace("\\%", "%").replace("$", "")
    lines = [re.sub(r"\\+( *\\hline)? *$", "", line) for line in text.split("\n") if not _RULE.fullmatch(line)]
    lines = without_units([line for line in _without_markdown_rule(lines) if not _DEVIATIONS.fullmatch(line)])
    return [line for line in lines if line.strip(' \t,;"')]


def _without_markdown_rule(lines: list[str]) -> list[str]:
    """A short rule could be a row of dashes for zeros, unless it has colons or stands right under the header."""
    for index, line in enumerate(lines[1:-1], 1):
        if re.fullmatch(r"[ :-]*\|[ |:-]*", line.strip()):
            first = not any(above.count("|") >= lines[index - 1].count("|") for above in lines[: index - 1])
            if ":" in line or (first and not re.search(r"\d\.\d", lines[index - 1])):
                return lines[:index] + lines[index + 1 :]
    return lines


def splittings(lines: list[str], field: str) -> Iterator[Rows]:
    """The cells under each separator in use, likeliest first. Commas come late, as they may be decimal marks."""
    sample = max(reversed(lines), key=lambda line: min(len(re.findall(r"[0-9][0-9.]*", line)), 2), default="").strip()
    order = ";\t| ," if re.search(r"[0-9] +[-+]?[0-9]", sample) and '",' not in sample else ";\t|, "
    for separator in [separator for separator in order if separator in sample] or [","]:
        if separator == " ":
            yield _by_spaces(lines, field)
        else:
            yield _without_row_numbers(_without_spacers(_without_prose(split(lines, separator, field)), field))


def split(lines: list[str], separator: str, field: str) -> Rows:
    try:
        table = list(csv.reader(lines, delimiter=separator, skipinitialspace=True))
    except csv.Error as error:
        raise ScenarioError(field, f"cannot be split into cells: {error}") from None
    rows = [[re.sub(r"^(\*\*|`)(.+)\1$", r"\2", plain(cell)) for cell in row] for row in table]
    return [row for row in rows if any(row)]


def _without_prose(rows: Rows) -> Rows:
    """Drops titles, footnotes, and the line on which pandas names its index."""
    filled = [[cell for cell in row if cell] for row in rows]
    data = [index for index, row in enumerate(filled) if _holds_entries(row)]
    if not data:
        return rows
    widest = max(len(filled[index]) for index in data)
    while len(data) > 1 and widest > 2 and _is_sentence(filled[data[0]], widest):
        del data[0]
    while len(data) > 1 and widest > 2 and _is_sentence(filled[data[-1]], widest) and len(rows[data[-1]]) < widest:
        del data[-1]
    if any(len(row) == len(rows[data[-1]]) and row[0] in rows[0] for row in rows[data[-1] + 1 :]):
        data.append(len(rows) - 1)  # the row of an absorbing state, left blank
    while (
        data[0] > 1
        and len(filled[data[0] - 1]) > 1
        and any(rows[data[0] - 1][0] in row for row in filled[: data[0] - 1])
    ):
        data.insert(0, data[0] - 1)  # a labelled row of formulas
    above = [rows[index] for index in range(data[0]) if len(filled[index]) > 1 or widest <= 2 > len(filled[data[-1]])]
    return above[-1:] + rows[data[0] : data[-1] + 1]


def _holds_entries(row: list[str]) -> bool:
    return any(map(is_entry, row))


def _is_sentence(row: list[str], widest: int) -> bool:
    """Words with a stray number among them, such as a year."""
    return not is_entry(row[0]) and sum(map(is_entry, row)) == 1 and len(row) != widest and len(row) != widest - 1


def _without_spacers(rows: Rows, field: str) -> Rows:
    """Less the columns with no name and no entry; pandas names those itself. Amid bare numbers one may be a state's."""
    used = {index for row in rows for index, cell in enumerate(row) if cell and not cell.startswith("Unnamed: ")}
    if 0 < len(rows) <= len(used) and all(len(row) > max(used) and all(is_entry(row[i]) for i in used) for row in rows):
        for index in sorted(set(range(min(used), max(used))) - used)[:1]:
            raise empty_column(f"column {index - min(used) + 1}", field)
    return [[cell for index, cell in enumerate(row) if index in used] for row in rows]


def empty_column(name: str, field: str) -> ScenarioError:
    return ScenarioError(field, f"{name} is empty; delete it, or fill it in if it is a state")


def _without_row_numbers(rows: Rows) -> Rows:
    """A tibble, or a frame after reset_index, numbers its rows and has their labels in the next column."""
    if len(rows) < 3 or not all(len(row) > 3 and re.fullmatch(r"[0-9]+:?", row[0]) for row in rows[1:]):
        return rows
    top, body = rows[0], [row[1:] for row in rows[1:]]
    width, side = max(map(len, body)), [row[0] for row in body]
    if any(map(is_entry, side)):
        labelled = len(top) >= width and not is_entry(top[-width]) and top[1 - width :][: len(side)] == side
    else:
        spaced = all(row[:2] in map(list, pairwise(top)) for row in rows[1:])  # such as "1 month"
        labelled = not spaced and all(any(same_state(label, name) for name in top) for label in side)
    if not labelled:
        return rows
    return [top[-width:] if all(len(row) == width for row in body) and len(set(side)) == len(side) else top, *body]


def _by_spaces(lines: list[str], field: str) -> Rows:
    """Spaces also stand inside labels, such as ``State 1``, which the header then tells from the entries."""
    lines = with_repeated_names_masked(lines)
    rows = split([re.sub(r"(?<=[0-9]) %", "%", plain(line)) for line in lines], " ", field)
    rows = _unwrapped(rows)
    data = [index for index, row in enumerate(rows) if _trailing_entries(row) >= min(2, len(row))]
    if not data:
        return rows
    rows = [row for row in rows[: data[0]] if len(row) > 1][-1:] + rows[data[0] : data[-1] + 1]
    while len(rows) > 2 and len(rows[1]) == 1 < len(rows[-1]):
        del rows[1]
    rows = _without_row_numbers(rows)
    top, body = rows[0], rows[1:]
    most = min(map(_trailing_entries, body), default=0)
    for width in (most, most - 1):
        labels = [row[:-width] for row in body] if width > 0 else [[]]
        spaced = all(labels) and max(map(len, labels)) > 1 and len(labels) <= width
        numbered = spaced and all(label[-1].isdigit() for label in labels)
        if spaced and (width == most or numbered) and (header := _header_for(top, labels, width, lines)):
            return [header, *([" ".join(label), *row[-width:]] for label, row in zip(labels, body, strict=True))]
    for width in (len(rows), len(rows) + 1):
        if all(width <= _trailing_entries(row) < len(row) for row in rows) and _trailing_entries(top) <= width + 1:
            ends = [row[-width - 1] for row in rows]
            named_apart = len({row[0] for row in rows if len(row) == width + 2}) == len(rows) > 1
            if width == len(rows) and named_apart and all(map(is_entry, ends)) and not only_count(ends):
                continue  # those are entries, and no part of a name such as Age 20
            return [[" ".join(row[:-width]), *row[-width:]] for row in rows]
    if not body or _trailing_entries(top) or most <= len(top) <= max(map(len, body)):
        return rows
    names = _by_gaps(top, lines)
    return [names, *body] if len(names) > 1 else body  # words with single spaces between them are a title


def _trailing_entries(row: list[str]) -> int:
    numeric = any(map(is_number, row))  # in a header, NA is a name
    others = (
        count for count, cell in enumerate(reversed(row)) if not (is_entry(cell) or (numeric and is_missing(cell)))
    )
    return next(others, len(row))


def _header_for(top: list[str], labels: Rows, width: int, lines: list[str]) -> list[str] | None:
    """The words of `top` grouped into `width` names, if that can be done."""
    words = [word.casefold() for label in labels for word in label]
    for start in range(len(top) - len(words) + 1):
        if [word.casefold() for word in top[start : start + len(words)]] == words:
            rest, missing = top[start + len(words) :], width - len(labels)
            if len(rest) == missing or (missing == 1 and rest):
                return [" ".join(label) for label in labels] + ([" ".join(rest)] if missing == 1 else rest)
            if len(rest) == 2 * missing and set(rest[::2]) == {words[0].title()}:  # State 3, State 4
                return [" ".join(label) for label in (*labels, *zip(rest[::2], rest[1::2], strict=True))]
    if len({tuple(label) for label in labels}) < len(labels):
        return None
    if _trailing_entries(top) >= width and not all(map(str.isdigit, top)):
        return None
    if any(label[-1].isdigit() for label in labels) and len({label[0] for label in labels}) == len(labels):
        return None
    return next((names for names in (_by_gaps(top, lines), top) if 0 <= len(names) - width <= 1), None)


def _by_gaps(words: list[str], lines: list[str]) -> list[str]:
    """The line of these words, cut only where two spaces or more stand together."""
    return next((re.split(r"\s{2,}", line.strip()) for line in lines if line.split() == words), words)


def _unwrapped(rows: Rows) -> Rows:
    """R and pandas print a wide table in blocks of columns, each with the header and all the row labels."""
    for height in range(3, len(rows) // 2 + 1):
        blocks = [rows[start : start + height] for start in range(0, len(rows), height)]
        if len(rows) % height:
            continue
        if all(len(block[1]) == 1 for block in blocks):  # the name of pandas' index
            blocks = [[block[0], *block[2:]] for block in blocks]
        if not is_entry(rows[0][0]) and all(block[0][0] == rows[0][0] for block in blocks):  # and of its columns
            blocks = [[block[0][1:], *block[1:]] for block in blocks]
        sides = [[row[0] for row in block[1:]] for block in blocks]
        headed = all(len(row) == len(block[0]) + 1 for block in blocks for row in block[1:])
        if headed and all(side == sides[0] for side in sides):
            header = [name for block in blocks for name in block[0]]
            body = [[cell for block in blocks for cell in block[row][1:]] for row in range(1, len(blocks[0]))]
            return [header, *([label, *row] for label, row in zip(sides[0], body, strict=True))]
    return rows
