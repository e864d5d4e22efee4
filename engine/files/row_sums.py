"""Rows that should sum to 0 or to 1: what rounding explains is repaired, and the rest is refused by name."""

from dataclasses import dataclass, replace

import numpy as np

from engine.arrays import Array
from engine.chain.embedding import balanced
from engine.errors import ScenarioError

_SINGLE_PRECISION = 2.4e-7
_NOISE = 1e-12
_SHORTFALL = 0.2
_ROUNDED_ZEROS = 8  # in a row; a large sparse table's zeros are exact
TRANSPOSE = "transpose it, so that each row holds what leaves one state"


class OtherKind(ScenarioError):
    """Probabilities given as rates, or the reverse."""


class ByColumns(ScenarioError):
    """A table in which each column, and not each row, holds what leaves one state."""


@dataclass(frozen=True, eq=False)
class Entries:
    """A row for each state but perhaps the last few; a column for each of `count` states, and any withdrawals."""

    values: Array
    rounding: Array
    blank: Array
    formulas: dict[tuple[int, int], str]
    headings: list[str]
    count: int
    field: str
    per: float | None = None
    """So many make 1, if the table says so: 100 for per cent."""

    @property
    def between(self) -> Array:
        return np.eye(len(self.values), self.values.shape[1]) == 0

    def explained(self, miss: Array, rounding: Array) -> Array:
        """For each row, whether rounding can have made its sum too large by `miss`. A zero was not rounded up."""
        zero = self.values == 0
        slack = np.where(zero, 0.0, rounding).sum(axis=1)
        slack += (miss < 0) * np.sort(np.where(zero, rounding, 0.0), axis=1)[:, -_ROUNDED_ZEROS:].sum(axis=1)
        return np.abs(miss) <= slack * (1 - 1e-9) + _SINGLE_PRECISION * np.abs(self.values).sum(axis=1)

    def listed(self, rows: Array) -> str:
        names = [self.headings[row] for row in np.flatnonzero(rows)]
        more = f" and {len(names) - 5} more" if len(names) > 5 else ""
        return ("row " if len(names) == 1 else "rows ") + ", ".join(names[:5]) + more

    def refuse_first(self, wrong: Array, problem: str) -> None:
        for row, column in np.argwhere(wrong)[:1]:
            place = f"{self.field}, from {self.headings[row]} to {self.headings[column]}"
            raise ScenarioError(place, problem.format(self.values[row, column]))

    def refuse_by_columns(self, totals: tuple[float, ...]) -> None:
        """If the columns make up one of `totals` more nearly than the rows do: exactly, or else within rounding."""
        if self.formulas or not np.diag(self.values).any() or np.diag(self.blank).all():
            return
        rounding = self.rounding * (totals != (0,) or (self.values != np.round(self.values)).any())
        turned = replace(self, values=self.values.T, rounding=rounding.T)
        for total in totals:
            rows, columns = (side._fit(total) for side in (replace(self, rounding=rounding), turned))
            if columns > rows:
                problem = f"its columns sum to {total:g}, and its rows do not"
                raise ByColumns(self.field, f"{problem}; {TRANSPOSE}")

    def _fit(self, total: float) -> int:
        """2 if the rows sum to `total`, 1 if they do but for rounding, else 0. Zeros may be an absorbing row."""
        miss = (self.values.sum(axis=1) - total) * self.values.any(axis=1)
        near = self.explained(miss, self.rounding).all()
        return (
            2
            if self.explained(miss, 0 * self.rounding).all()
            else int(near and np.abs(miss).max() <= 0.1 * (total or np.inf) + _NOISE)
        )

    def refuse_row(self, row: int, total: float, advice: str) -> None:
        square = self.values[:, : len(self.values)]
        near = 0.01 * np.abs(square).max()
        if self.count > len(square) and (np.abs(square.sum(axis=1) - total) <= near).all():
            problem = f"column '{self.headings[len(square)]}' is extra: the rows sum to {total:g} without it. Delete it"
            raise ScenarioError(self.field, problem)
        if len(square) > 1 and (np.abs(square.sum(axis=0) - total) <= 0.1 * near).all():
            raise ByColumns(self.field, f"its columns sum to {total:g}, and its rows do not; {TRANSPOSE}")
        problem = f"every row must sum to {total:g}, and this one sums to {self.values[row].sum():.6g}"
        raise ScenarioError(
            f"{self.field}, row {self.headings[row]}", f"{problem}, which is more than rounding. {advice}"
        )


def from_rates(entries: Entries) -> tuple[Array, list[str]]:
    values, diagonal, sums = entries.values, np.diag(entries.values), entries.values.sum(axis=1)
    if values.min() >= 0 and diagonal.max() > 0 and not entries.formulas and _total(sums) is not None:
        problem = f"these look like transition probabilities, as the rows sum to about {_total(sums):g} and not to 0"
        raise OtherKind("rates", f"{problem}; give them as probabilities")
    if values.min() >= 0 and diagonal.min() > 0 and not entries.formulas and _total(values.sum(axis=0)) is not None:
        raise OtherKind(
            "rates", "these look like transition probabilities, written by columns; give them as probabilities"
        )
    entries.refuse_first(
        entries.between & (values < 0), "is a rate between two states, so it must be at least 0, not {:g}"
    )
    checked = ~np.diag(entries.blank) & diagonal.any()
    checked[[row for row, _ in entries.formulas]] = False
    # A blank is a zero only where the row's sum, or a whole row of blanks, bears that out.
    unsure = ~checked & ~entries.blank.all(axis=1)
    entries.refuse_first(entries.between & entries.blank & unsure[:, None], "is empty; write 0 for no rate")
    whole_numbers = (values == np.round(values)).all()
    for row in np.flatnonzero(checked & ~entries.explained(sums, entries.rounding * (not whole_numbers)))[:1]:
        entries.refuse_row(row, 0, f"Set its diagonal entry to {diagonal[row] - sums[row]:.12g}, or leave it blank")
    notes = _repair_note(entries, checked & (np.abs(sums) > _NOISE * np.abs(diagonal)), sums, 0)
    if values.shape[1] > entries.count:
        notes.append(f"The rates to {entries.headings[-1]} (withdrawn) are left out, as it is no state.")
    rates = np.zeros((entries.count, entries.count))
    rates[: len(values)] = values[:, : entries.count] / (entries.per or 1.0)
    return balanced(rates), notes


def from_probabilities(entries: Entries) -> tuple[Array, list[str]]:
    """The table as it was understood, and the notes."""
    values, diagonal, sums = entries.values, np.diag(entries.values), entries.values.sum(axis=1)
    open_ended, total = np.diag(entries.blank), _total(sums)
    if values[entries.between].min(initial=0) >= 0 >= diagonal.max() and total is None and not open_ended.all():
        reason = "the diagonal is negative" if diagonal.any() else "the diagonal is 0 and the rows do not sum to 1"
        raise OtherKind("probabilities", f"these look like rates, as {reason}; give them as rates")
    entries.refuse_first(values < 0, "is a probability, so it must be at least 0, not {:g}")
    total = entries.per or total or (100.0 if np.median(sums) > 10 or (open_ended.all() and sums.max() > 1) else 1.0)
    # Agencies print the row of an absorbing state as zeros, or leave it blank.
    filled = (open_ended & (sums <= total)) | (np.cumsum(sums[::-1])[::-1] == 0)
    miss = sums - total
    rounded = ~filled & entries.explained(miss, entries.rounding * (total > 1 or values.max() < 1 or sums.max() < 2))
    rounded &= diagonal >= miss
    short = ~filled & ~rounded & (miss < 0) & (miss >= -_SHORTFALL * total * (1 + _NOISE))
    scaled = ~filled & ~rounded & ~short & entries.explained(miss, entries.rounding) & (miss < 0.05 * total)
    for row in np.flatnonzero(~(filled | rounded | short | scaled))[:1]:
        advice = f"Only a shortfall of up to {_SHORTFALL:.0%} is spread over the row"
        may_be_counts = values.max() > 1 and (values == np.round(values)).all()
        entries.refuse_row(
            row, total, advice + ". If these are counts, write Counts on a line above" * bool(may_be_counts)
        )
    notes = _repair_note(entries, (rounded | scaled) & (np.abs(miss) > _NOISE * total), miss, total)
    table = np.eye(entries.count)
    table[: len(values)] = (values - np.eye(*values.shape) * ((filled | rounded) * miss)[:, None])[:, : entries.count]
    for row in np.flatnonzero(table.sum(axis=1) == 0)[:1]:
        raise ScenarioError(f"{entries.field}, row {entries.headings[row]}", "has nothing but withdrawals")
    if values.shape[1] > entries.count:
        notes.append(f"The column {entries.headings[-1]} (withdrawn) is spread over the others in proportion.")
    if short.any():
        gap = f"up to {-100 * miss[short].min() / total:.3g}%"
        notes.append(f"A shortfall of {gap} in {entries.listed(short)} is spread over the row in proportion.")
    return table / table.sum(axis=1, keepdims=True), notes


def _total(sums: Array) -> float | None:
    """1 or 100, if most rows sum to about that."""
    sums = sums[sums != 0]
    near = (total for total in (1.0, 100.0) if 2 * ((sums >= 0.75 * total) & (sums <= 1.05 * total)).sum() > len(sums))
    return next(near, None)


def _repair_note(entries: Entries, rows: Array, miss: Array, total: float) -> list[str]:
    if not rows.any():
        return []
    cause = f"rounding had left the sum up to {np.abs(miss[rows]).max():.2g} from {total:g}"
    return [f"The diagonal is repaired in {entries.listed(rows)}: {cause}."]
