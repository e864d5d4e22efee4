"""What the models of several assets share: a list for each parameter, and a correlation matrix."""

from dataclasses import replace
from typing import Any

from engine.arrays import Array
from engine.errors import ScenarioError
from engine.models.base import MU, MarketModel, checked_correlation
from engine.parameters import Parameter

MU_EACH = replace(MU, rank=1, or_single=True)
_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")


def for_each_asset(parameter: Parameter, default: list[float]) -> Parameter:
    return replace(parameter, rank=1, default=default)


def correlation_parameter(order: str, default: list[list[float]]) -> Parameter:
    return Parameter(
        "correlation", "Correlation", f"Between the moves of {order}.", default, rank=2, low=-1, high=1, required=True
    )


def numbered(symbol: str, index: int) -> str:
    return symbol + str(index + 1).translate(_SUBSCRIPTS)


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
        self._correlation = checked_correlation(values["correlation"], len(self.coordinates))

    @property
    def assets(self) -> int:
        return len(self.values[self.parameters[0].name])

    @property
    def correlation(self) -> Array:
        return self._correlation
