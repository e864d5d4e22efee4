"""The times at which formulas switch, read from their own comparisons."""

from collections.abc import Iterable
from functools import lru_cache

import numpy as np

from engine.formulas.formula import Formula
from engine.zeros import zeros


def switch_times(formulas: Iterable[Formula], maturity: float) -> tuple[float, ...]:
    """From 0 to `maturity`, for formulas whose parameters are bound. A switch that moves with the state has no time."""
    switches = (switch for formula in formulas for switch in formula.switches if switch.uses == {"t"})
    return _times(tuple(dict.fromkeys(switches)), maturity)


@lru_cache(maxsize=64)
def _times(switches: tuple[Formula, ...], maturity: float) -> tuple[float, ...]:
    # A hair past the maturity, where rounding may put the last step of floor(12*t).
    samples = np.append(np.linspace(0, maturity, 1025), maturity * (1 + 1e-14))
    return tuple(min(time, maturity) for time in zeros((switch.at for switch in switches), samples))
