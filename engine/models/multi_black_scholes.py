"""Any number of correlated lognormal assets."""

from functools import cached_property

from engine.arrays import Array
from engine.models.base import Coordinate
from engine.models.black_scholes import SIGMA
from engine.models.several import MU_EACH, SeveralAssets, correlation_parameter, for_each_asset, numbered


class MultiBlackScholes(SeveralAssets):
    name = "multi-black-scholes"
    label = "Black-Scholes, several assets"
    parameters = (for_each_asset(SIGMA, [0.2, 0.3]), correlation_parameter("the assets", [[1, 0.5], [0.5, 1]]), MU_EACH)
    equations = (r"dS_i = \mu_i S_i\,dt + \sigma_i S_i\,dW^i",)
    scale_free = lognormal = True

    @property
    def one_start(self) -> bool:
        return True

    @cached_property
    def coordinates(self) -> tuple[Coordinate, ...]:
        return tuple(Coordinate(numbered("S", asset), 100.0) for asset in range(self.assets))

    def volatilities(self, x: Array) -> Array:
        return self.values["sigma"] * x
