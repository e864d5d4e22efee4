"""A finite chain beside the diffusion: its states' names, and the rates between them."""

from collections.abc import Sequence
from numbers import Integral
from typing import Any

import numpy as np

from engine.arrays import Array, as_array
from engine.errors import ScenarioError, shown, suggestion


def state_names(states: Any) -> tuple[str, ...]:
    """From the names themselves, or their number."""
    names = [str(index) for index in range(int(states))] if isinstance(states, Integral) else states
    is_list = isinstance(names, Sequence) and not isinstance(names, str)
    if not is_list or not all(isinstance(name, str) for name in names) or len(set(names)) != len(names):
        raise ScenarioError("states", f"must be a list of different names, or their number, not {shown(states)}")
    return tuple(names)


def state_index(names: Sequence[str], state: object, field: str) -> int:
    """From a name or an index."""
    if isinstance(state, str) and state in names:
        return names.index(state)
    if isinstance(state, Integral) and 0 <= int(state) < max(len(names), 1):
        return int(state)
    advice = suggestion(state, names) if names else "this problem has no states"
    raise ScenarioError(field, f"{shown(state)} is not a state; {advice}")


def rate_matrix(rates: Any, names: Sequence[str]) -> Array:
    """The generator, with a diagonal of zeros filled in."""
    matrix = np.array(as_array(rates.toarray() if hasattr(rates, "toarray") else rates, "rates"))
    if matrix.shape != (len(names),) * 2 or not np.isfinite(matrix).all():
        raise ScenarioError("rates", f"must be {len(names)} × {len(names)} finite numbers, not {shown(rates)}")
    given = matrix.diagonal().copy()
    np.fill_diagonal(matrix, 0)
    for row, column in np.argwhere(matrix < 0)[:1]:
        raise ScenarioError("rates", f"the rate from {names[row]} to {names[column]} is negative")
    leaving = matrix.sum(axis=1)
    for row in np.flatnonzero((given != 0) & (np.abs(given + leaving) > 1e-6 * leaving))[:1]:
        raise ScenarioError("rates", f"the row of {names[row]} must sum to 0, not {given[row] + leaving[row]:g}")
    np.fill_diagonal(matrix, -leaving)
    return matrix
