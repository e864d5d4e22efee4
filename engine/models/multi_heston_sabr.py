"""Any number of Heston-SABR assets, each with its own variance. The state is the prices, then the variances."""

import numpy as np

from engine.arrays import Array
from engine.models.base import Coordinate, absorbed_power
from engine.models.heston import KAPPA, THETA, XI, SquareRootVariance
from engine.models.several import MU_EACH, SeveralAssets, correlation_parameter, for_each_asset, numbered
from engine.models.slv import BETA

# Kaneko (2023), the basket example.
_CORRELATION = [[1, 0.5, 0.65, 0.3], [0.5, 1, -0.1, 0.05], [0.65, -0.1, 1, 0.7], [0.3, 0.05, 0.7, 1]]


class MultiHestonSabr(SeveralAssets, SquareRootVariance):
    name = "multi-heston-sabr"
    label = "Heston-SABR, several assets"
    parameters = (
        for_each_asset(BETA, [0.6, 0.6]),
        for_each_asset(KAPPA, [0.9, 0.2]),
        for_each_asset(THETA, [0.02, 0.3]),
        for_each_asset(XI, [0.65, 0.3]),
        correlation_parameter("the assets, then the variances", _CORRELATION),
        MU_EACH,
    )
    equations = (
        r"dS_i = \mu_i S_i\,dt + \sqrt{v_i}\,S_i^{\beta_i}\,dW^{S,i}",
        r"dv_i = \kappa_i(\theta_i - v_i)\,dt + \xi_i\sqrt{v_i}\,dW^{v,i}",
    )

    @property
    def coordinates(self) -> tuple[Coordinate, ...]:
        prices = (Coordinate(numbered("S", i), 100.0, elasticity=beta) for i, beta in enumerate(self.values["beta"]))
        return *prices, *(Coordinate(numbered("v", i), 0.4, elasticity=0.5) for i in range(self.assets))

    def local(self, prices: Array) -> Array:
        return absorbed_power(prices, np.asarray(self.values["beta"]))
