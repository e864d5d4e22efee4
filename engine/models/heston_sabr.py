"""Heston's variance driving an asset with constant elasticity, absorbed at zero."""

import numpy as np

from engine.arrays import Array
from engine.models.base import MU, Coordinate, absorbed_power
from engine.models.heston import KAPPA, THETA, VARIANCE_EQUATION, XI, SquareRootVariance
from engine.models.slv import BETA, RHO


class HestonSabr(SquareRootVariance):
    name = "heston-sabr"
    label = "Heston-SABR"
    parameters = (BETA, KAPPA, THETA, XI, RHO, MU)
    equations = (r"dS = \mu S\,dt + \sqrt{v}\,S^\beta\,dW^1", VARIANCE_EQUATION)

    @property
    def coordinates(self) -> tuple[Coordinate, ...]:
        return Coordinate("S", 100.0, elasticity=self.values["beta"]), Coordinate("v", 0.4, elasticity=0.5)

    def local(self, prices: Array) -> Array:
        return absorbed_power(prices, np.asarray(self.values["beta"]))
