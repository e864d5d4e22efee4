"""Payoffs: calls, puts, digitals and combinations of calls, on one asset, a weighted sum, a minimum or a maximum."""

from dataclasses import dataclass
from functools import reduce

import numpy as np

from engine.arrays import Array

_MOST_TAKEN_SINGLY = 4  # along a short last axis NumPy's reductions are slow


@dataclass(frozen=True)
class Underlying:
    """The number that a payoff and a barrier look at."""

    weights: tuple[float, ...]
    on: str = "basket"
    """`basket` sums the weighted prices; `min` and `max` pick one of them."""

    def __call__(self, x: Array) -> Array:
        combine = {"basket": np.add, "min": np.minimum, "max": np.maximum}[self.on]
        if len(self.weights) > _MOST_TAKEN_SINGLY:
            weighted = x[..., : len(self.weights)] * np.array(self.weights)
            return getattr(weighted, "sum" if self.on == "basket" else self.on)(axis=-1)
        return reduce(combine, (weight * x[..., asset] for asset, weight in enumerate(self.weights)))


@dataclass(frozen=True)
class Payoff:
    """The sum over its legs of amount × (a call, put, digital-call or digital-put at that strike)."""

    kind: str
    strikes: tuple[float, ...]
    amounts: tuple[float, ...]
    underlying: Underlying

    @property
    def digital(self) -> bool:
        return self.kind.startswith("digital")

    @property
    def hedge(self) -> str | None:
        """`borrows` or `lends`, if the hedge of the payoff does the same at every price."""
        if min(self.strikes) < 0 or min(self.amounts) < 0:
            return None
        if self.kind == "digital-put":
            return "lends" if min(self.underlying.weights) >= 0 else None
        return {"call": "borrows", "put": "lends"}.get(self.kind)

    def __call__(self, x: Array, on_strike: float = 0.5) -> Array:
        """A digital pays `on_strike` on the strike itself. One half keeps a grid with a node there second order."""
        level = self.underlying(x)
        sign = 1 if self.kind.endswith("call") else -1
        total = np.zeros(np.shape(level))
        for strike, amount in zip(self.strikes, self.amounts, strict=True):
            gain = sign * (level - strike)
            total += amount * (_step(gain, strike, on_strike) if self.digital else np.maximum(gain, 0))
        return total

    def on_exercise(self, t: float, x: Array) -> Array:
        return self(x, on_strike=1.0)


def _step(gain: Array, strike: float, on_strike: float) -> Array:
    if strike == 0:  # an absorbed price rests on this strike, so the convention would decide the answer
        return (gain > 0).astype(float)
    return np.where(np.abs(gain) <= 1e-13 * abs(strike), on_strike, gain > 0)
