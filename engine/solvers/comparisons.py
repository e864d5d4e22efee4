"""The times at which a Python function switches, found by watching what it compares its `t` with."""

import operator
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from engine.zeros import distinct

_MOST_CALLS = 2000
_NUDGE = 1e-9  # of the maturity


class _Watched(float):
    """A number that knows its slope in t, and at each comparison notes how far t is from a tie."""

    slope: float
    ties: list[float]

    @classmethod
    def of(cls, value: float, slope: float, ties: list[float]) -> "_Watched":
        number = cls(value)
        number.slope, number.ties = slope, ties
        return number

    def __neg__(self) -> float:
        return self * -1

    def __abs__(self) -> float:
        return -self if self < 0 else self

    def __copy__(self) -> float:
        return self

    __hash__ = float.__hash__


def _arithmetic(operation: Callable[[Any, Any], Any], reflected: bool) -> Callable[[_Watched, Any], Any]:
    def method(self: _Watched, other: Any) -> Any:
        if not isinstance(other, int | float):
            return NotImplemented
        pair = (float(self), self.slope), (float(other), getattr(other, "slope", 0.0))
        (a, da), (b, db) = pair[::-1] if reflected else pair
        step = 1e-30 * (abs(a) + abs(b) or 1.0)
        slope = operation(complex(a, step * da), complex(b, step * db)).imag / step
        return _Watched.of(operation(a, b), slope, self.ties)

    return method


def _comparison(operation: Callable[[Any, Any], Any]) -> Callable[[_Watched, Any], Any]:
    def method(self: _Watched, other: Any) -> Any:
        slope = self.slope - getattr(other, "slope", 0.0)
        if slope and np.ndim(other) == 0:
            self.ties.append((float(other) - float(self)) / slope)
        return operation(float(self), float(other) if isinstance(other, _Watched) else other)

    return method


for _name in ("add", "sub", "mul", "truediv"):
    setattr(_Watched, f"__{_name}__", _arithmetic(getattr(operator, _name), False))
    setattr(_Watched, f"__r{_name}__", _arithmetic(getattr(operator, _name), True))
for _name in ("lt", "le", "eq", "ne", "gt", "ge"):
    setattr(_Watched, f"__{_name}__", _comparison(getattr(operator, _name)))


def compared_times(function: Callable[[float], object], maturity: float) -> tuple[float, ...]:
    """The times at which a comparison in `function` of t, or of sums and products of it, is a tie.

    It finds `0.7 < t < 0.7001` and `t == 0.5`, which sampling cannot. What passes through NumPy or `math` is not seen.
    """
    found: dict[float, float] = {}
    waiting = (maturity * np.array([0.0123, 0.389, 0.9871])).tolist()
    tried = set(waiting)
    while waiting and len(tried) < _MOST_CALLS:
        t, ties = waiting.pop(), list[float]()
        with suppress(ArithmeticError, TypeError, ValueError), np.errstate(all="ignore"):
            function(_Watched.of(t, 1.0, ties))
        ahead = {float(f"{t + tie:.14g}") if abs(tie) > 1e-3 * _NUDGE * maturity else t for tie in ties}
        ahead |= {t + tie for tie in ties if abs(tie) <= 1e-3 * _NUDGE * maturity}
        if (miss := min(map(abs, ties), default=np.inf)) <= 1e-15 * maturity:
            found[t] = miss
            # Other comparisons may be reached only on one side of this one.
            ahead |= {t - _NUDGE * maturity, t + _NUDGE * maturity}
        fresh = [time for time in ahead - tried if 0 <= time <= maturity]
        tried.update(fresh)
        waiting += fresh
    return tuple(distinct(found, 1e-13 * maturity, key=found.__getitem__))
