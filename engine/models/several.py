"""What the models of several assets share: a list for each parameter, and a correlation matrix."""

from dataclasses import replace
from typing import Any

import numpy as np

from engine.arrays import Array
from engine.errors import ScenarioError
from engine.models.base import MU, MarketModel, checked_correlation
from engine.parameters import Parameter

MOST_ASSETS = 2000
MU_EACH = replace(MU, rank=1, or_single=True, longest=MOST_ASSETS)
_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")


def for_each_asset(parameter: Parameter, default: list[float]) -> Parameter:
    return replace(parameter, rank=1, default=default, longest=MOST_ASSETS)


def correlation_parameter(order: str, default: list[list[float]]) -> Parameter:
    meaning = f"Between the moves of {order}: a matrix, or one number for every pair."
    limits: dict[str, Any] = {"low": -1, "high": 1, "longest": MOST_ASSETS}
    return Parameter("correlation", "Correlation", meaning, default, rank=2, required=True, or_single=True, **limits)


def numbered(symbol: str, index: int) -> str:
    return symbol + str(index + 1).translate(_SUBSCRIPTS)


def _for_every_pair(correlation: float, size: int) -> Array:
    if correlation < (least := -1 / max(size - 1, 1)):
        problem = f"must be from {least:.4g} to 1 to hold between all {size} coordinates, not {correlation:g}"
        raise ScenarioError("correlation", problem)
    return np.where(np.eye(size, dtype=bool), 1.0, correlation)


class SeveralAssets(MarketModel):
    """The first parameter's list sets the number of assets."""

    lists_assets = True

    def __init__(self, values: dict[str, Any]) -> None:
        super().__init__(values)
        for parameter in self.parameters:
            value = values.get(parameter.name)
            if parameter.rank == 1 and isinstance(value, list) and len(value) != self.assets:
                raise ScenarioError(
                    parameter.name, f"must have {self.assets} entries like {self.parameters[0].name}, not {len(value)}"
                )
        given, size = values["correlation"], len(self.coordinates)
        self._correlation = (
            checked_correlation(given, size) if isinstance(given, list) else _for_every_pair(given, size)
        )

    @property
    def assets(self) -> int:
        return len(self.values[self.parameters[0].name])

    @property
    def correlation(self) -> Array:
        return self._correlation
