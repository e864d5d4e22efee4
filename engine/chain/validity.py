"""Whether a matrix is the generator of a Markov chain: no negative rate between states, and rows that sum to zero."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import coo_array, csr_array, issparse, sparray

from engine.arrays import Array, as_array
from engine.errors import ScenarioError

_ROUNDING = 1e-10  # as a share of the largest rate in the row


@dataclass(frozen=True, eq=False)
class Validity:
    negative: coo_array
    """The negative rates between states."""
    unbalanced: Array
    """The rows that do not sum to zero."""

    @property
    def offending(self) -> Array:
        return np.union1d(self.negative.row, self.unbalanced)

    @property
    def valid(self) -> bool:
        return len(self.offending) == 0


def validity(Q: sparray) -> Validity:
    entries = coo_array(Q)
    row, column, rate = entries.row, entries.col, entries.data
    slack = np.zeros(Q.shape[0])
    np.maximum.at(slack, row, _ROUNDING * np.abs(rate))
    wrong = (row != column) & (rate < -slack[row])
    sums = np.bincount(row, rate, Q.shape[0])
    negative = coo_array((rate[wrong], (row[wrong], column[wrong])), shape=Q.shape)
    return Validity(negative, np.flatnonzero(np.abs(sums) > slack))


def as_square(given: Any, field: str = "Q") -> csr_array:
    """A dense or sparse square matrix of finite real numbers, as a sparse copy."""
    if not issparse(given):
        given = as_array(given, field)
    if given.ndim != 2 or given.shape[0] != given.shape[1] or given.shape[0] == 0:
        raise ScenarioError(field, f"must be a square matrix, not of shape {given.shape}")
    matrix = csr_array(given, copy=True)
    matrix.data = as_array(matrix.data, field)
    matrix.sum_duplicates()
    if not np.isfinite(matrix.data).all():
        entries = matrix.tocoo()
        first = np.argmin(np.isfinite(entries.data))
        place = f"{field}[{entries.row[first]}][{entries.col[first]}]"
        raise ScenarioError(place, f"must be a finite number, not {entries.data[first]}")
    return matrix


def as_generator(given: Any, field: str = "Q", states: list[str] | None = None) -> csr_array:
    """`given` as a sparse matrix, or an error that says why it is no generator. `states` names the rows."""
    Q = as_square(given, field)
    found = validity(Q)
    if found.negative.nnz:
        row, column, rate = found.negative.row[0], found.negative.col[0], found.negative.data[0]
        place = f"{field}, from {states[row]} to {states[column]}" if states else f"{field}[{row}][{column}]"
        raise ScenarioError(place, f"is a rate between two states, so it must be at least 0, not {rate:g}")
    if len(found.unbalanced):
        row, sums = found.unbalanced[0], Q.sum(axis=1)
        if validity(Q.T).valid:
            advice = "The columns do: transpose it, so that row i holds the rates out of state i"
        elif Q.min() >= 0 and (np.allclose(sums, 1, atol=0.01) or np.allclose(sums, 100, atol=1)):
            advice = "These look like transition probabilities; a generator holds rates, such as their matrix logarithm"
        else:
            advice = f"Set its diagonal entry to {Q.diagonal()[row] - sums[row]:.12g}"
        place = f"{field}, row {states[row]}" if states else f"{field}[{row}]"
        raise ScenarioError(place, f"every row must sum to 0, and this one sums to {sums[row]:.6g}. {advice}")
    return Q


def sufficient_spacing(drift: Array, variance: Array) -> float:
    """In one dimension the inner rows are valid if no gap exceeds this: the least σ²/|μ| (Kaneko, section 4.1.3)."""
    drifting = drift != 0
    return float((variance[drifting] / np.abs(drift[drifting])).min(initial=np.inf))
