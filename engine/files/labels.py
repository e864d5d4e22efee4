"""The names along a table's two sides, and whether they agree."""

import re
from collections.abc import Sequence

from engine.errors import ScenarioError, shown

UNREADABLE = "\ufffd"


def only_count(labels: Sequence[str]) -> bool:
    """Whether they are what a program writes for want of names: 1, 2, … or V1, V2, …, from 0 or from 1."""
    stems = ("", "v", "x", "var", "col", "column", "column ", "row", "row ")
    folded = [label.casefold() for label in labels]
    return any(
        folded == [f"{stem}{first + index}" for index in range(len(labels))] for stem in stems for first in (0, 1)
    )


def same_state(one: str, other: str) -> bool:
    return one.casefold() == other.casefold() or _mangles_to(one, other) or _mangles_to(other, one)


def _mangles_to(name: str, mangled: str) -> bool:
    """R's make.names turns AA+ into AA., 1y into X1y, and a second AA. into AA..1."""
    stem = re.sub(r"[^\w.]", ".", name if re.match(r"[^\W\d_]|\.(?!\d)", name) else "X" + name)
    return re.fullmatch(re.escape(stem) + (r"(\.\d+)?" if stem != name else r"\.?"), mangled, re.IGNORECASE) is not None


def agreed(across: list[str] | None, down: list[str] | None, field: str) -> list[str] | None:
    """A name for each column. The last columns may have no row."""
    if across is None or down is None:
        return distinct(across or down, field)
    # Numbers that stand on both sides in different orders are names, and do not merely count.
    shuffled = set(down) <= set(across) and down != across[: len(down)]
    if not shuffled and only_count(down) and (not only_count(across) or len(across) > len(down)):
        return distinct(across, field)
    if not shuffled and only_count(across) and not all(map(same_state, across, down)):
        return distinct(down, field)
    for number, (column, row) in enumerate(zip(across, down, strict=False), 1):
        if not same_state(column, row):
            problem = f"column {number} is {shown(column)} but row {number} is {shown(row)}"
            raise ScenarioError(field, f"{problem}; name the states in the same order across and down")
    spelt = [column if column != row and _mangles_to(column, row) else row for column, row in zip(across, down)]  # noqa: B905
    return distinct(spelt + across[len(down) :], field)


def distinct(labels: list[str] | None, field: str) -> list[str] | None:
    if labels is not None and len({label.casefold() for label in labels if label}) < len(labels):
        raise ScenarioError(field, f"every state needs a name of its own, not {shown(labels)}")
    return labels


def require_readable(labels: Sequence[str], field: str) -> None:
    for label in labels:
        if UNREADABLE in label:
            problem = f"the name {shown(label.replace(UNREADABLE, '?'))} is not in UTF-8, and its code page is unknown"
            raise ScenarioError(field, f"{problem}; save the file as UTF-8 (in Excel, as CSV UTF-8)")
