"""Names that hold brackets, commas or spaces, kept in one piece while a table's lines are split into cells."""

import re

from engine.files.cells import DECIMAL

_MARKS, _STAND_INS = "()[],; ", "⟮⟯⟦⟧⸲⸵␣"
_MASK, _UNMASK = str.maketrans(_MARKS, _STAND_INS), str.maketrans(_STAND_INS, _MARKS)
# Not R's [,1] and [1,], and not a row of a nested list.
_BRACKETED = re.compile(r"(?<![(\[])[(\[](?!,|\d+,\])[^()\[\]\n\t\"|]{1,40}[)\]]")
_ROW_LABEL = re.compile(rf"[\s\"|,;#>]*+(?:[^\W\d][\w ]*)?({_BRACKETED.pattern})(?=[\s\"|,;]+(?:-|NA\b|[+]?{DECIMAL}))")
_SIGNED = rf"(?:[+-]?(?:{DECIMAL}|Inf)|NaN?|NA)"
_INTERVAL = re.compile(rf"(?<=[0-9%]) *+[(\[](?=.{{3,60}}?[)\]]) *{_SIGNED} ?%? *(?:[,;-]|to) *{_SIGNED} ?%? *[)\]]")
_ESTIMATE = re.compile(rf"(?<![\w.]){DECIMAL} ?%?$")


def masked(name: str) -> str:
    return name.translate(_MASK)


def unmasked(text: str) -> str:
    return text.translate(_UNMASK)


def with_names_masked(text: str) -> str:
    """Such as (0), (5, 10] and (1,1), which would pass for an accountant's negative numbers, or for two cells."""
    lines = text.split("\n")
    labelled = {index: match for index, line in enumerate(lines) if (match := _ROW_LABEL.match(line))}
    names = {match[1] for match in labelled.values()}
    entries_from = next((index for index, line in enumerate(lines) if _has_entries(line)), len(lines))
    for index, line in enumerate(lines):
        across = _BRACKETED.findall(line)
        # Unlike a row of deviations, the header stands above every entry, or names the rows.
        alone = not re.search(r"[0-9(\[]", _BRACKETED.sub("", line)) and not re.search(r"[0-9] +-?[0-9.]", line)
        first = len(set(across)) == len(across) > 1 and index <= entries_from
        if alone and index not in labelled and (names & {*across} or (first and "%" not in line)):
            lines[index] = _BRACKETED.sub(lambda name: masked(name[0]), line)
    # One alone may be a negative number, unless it ends a name or stands in the header by itself.
    worded = any(re.search(r"\w", match[0].removesuffix(match[1])) for match in labelled.values())
    before = "" if worded else r"(?<!\w )"
    if len(names) > 1 or (names and re.search(before + re.escape(masked(*names)), "\n".join(lines))):
        for index, match in labelled.items():
            lines[index] = lines[index].replace(match[1], masked(match[1]), 1)
    return "\n".join(lines)


def _has_entries(line: str) -> bool:
    return len(re.findall(r"[0-9]*[.][0-9]+|(?<!\w)[0-9]{1,3}(?!\w)", line)) > 1


def with_repeated_names_masked(lines: list[str]) -> list[str]:
    """A table printed in blocks of columns repeats its rows' names, and the headers show where such as State 1 end."""
    headers = "  ".join(f" {line} " for line in lines if line.startswith(" "))
    names = []
    for words in (line.split()[:4] for line in lines if re.match(r"[^\W\d]", line)):
        starts = (" ".join(words[:count]) for count in range(len(words) - 1, 1, -1))
        names += [name for name in starts if f" {name} " in headers][:1]
    if len(set(names)) == len(names):
        return lines
    anywhere = re.compile(rf"(?<!\S)(?:{'|'.join(map(re.escape, sorted(set(names), key=len, reverse=True)))})(?!\S)")
    return [anywhere.sub(lambda name: masked(name[0]), line) for line in lines]


def without_intervals(text: str) -> str:
    """The estimates alone, where each has its confidence interval behind it, as R's msm prints them."""
    return _INTERVAL.sub(
        lambda match: "" if _ESTIMATE.search(text[max(match.start() - 40, 0) : match.start()]) else match[0], text
    )
