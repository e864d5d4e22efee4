"""Which closed form, if any, gives a scenario's exact price."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from engine.arrays import Array
from engine.models.base import Market, Model
from engine.models.payoffs import Payoff
from engine.problem import BSDE


@dataclass(frozen=True)
class Reference:
    name: str
    exact: bool
    """False for an approximation, whose own error may be larger than the grid's."""
    _price: Callable[[Array, Array], Array]

    def __call__(self, t: ArrayLike, x: ArrayLike) -> Array:
        """The price at times `t` and points `x`, which has the coordinates last."""
        return self._price(np.asarray(t, dtype=float), np.asarray(x, dtype=float))


def find_reference(model: Model, market: Market, payoff: Payoff, bsde: BSDE) -> Reference | None:
    if (
        bsde.obstacle is not None
        or bsde.dividends
        or not model.reference_name
        or (market.trades_factors and model.factor_drift_parameters)
    ):
        return None
    name, rate, dividend, barrier = model.reference_name, market.rate, float(market.dividend[0]), bsde.barrier
    if market.borrow_rate != market.rate:
        if payoff.hedge is None or barrier is not None:
            return None
        # A hedge that only ever borrows, or only lends, sees one rate. A forward's needs no cash of its own.
        if payoff.hedge == "borrows" and not model.forward:
            name, rate = f"{name} at rate R", market.borrow_rate
        else:
            name = f"{name} at rate r"

    if barrier is not None:
        if payoff.amounts != (1.0,):
            return None
        name = f"{model.label} barrier formula"

    def leg(strike: float, t: Array, x: Array) -> Array | None:
        terms = (payoff.kind, strike, np.maximum(bsde.maturity - t, 0), x, rate, dividend)
        return model.european(*terms) if barrier is None else model.with_barrier(*terms, barrier)

    def price(t: Array, x: Array) -> Array:
        return np.tensordot(payoff.amounts, np.array([leg(strike, t, x) for strike in payoff.strikes]), axes=1)

    if leg(payoff.strikes[0], np.array(bsde.maturity), np.ones(len(model.coordinates))) is None:
        return None
    return Reference(name, not model.forward, price)
