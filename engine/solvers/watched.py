"""A number that stands in for t in a caller's function, and notes how far t is from each place where that switches."""

import math
import operator
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

_SLOPES: dict[str, Callable[..., Any]] = {
    "add": lambda a, da, b, db: da + db,
    "subtract": lambda a, da, b, db: da - db,
    "multiply": lambda a, da, b, db: da * b + a * db,
    "divide": lambda a, da, b, db: (da - a / b * db) / b,
    "power": lambda a, da, b, db: (da and da * b * a ** (b - 1)) + (db and db * np.log(a) * a**b),
    "remainder": lambda a, da, b, db: da - db * (a // b),
    "fmod": lambda a, da, b, db: da - db * np.trunc(a / b),
    "maximum": lambda a, da, b, db: da if a > b else db,
    "minimum": lambda a, da, b, db: da if a < b else db,
    "negative": lambda a, da: -da,
    "positive": lambda a, da: da,
    "absolute": lambda a, da: -da if a < 0 else da,
}
_COMPARING = {"less", "less_equal", "equal", "not_equal", "greater", "greater_equal", "maximum", "minimum"}
_AT_ZERO = {"absolute", "sign", "heaviside"}
_DIVIDING = {"remainder", "fmod", "floor_divide"}
_ROUNDING = {"floor": 0.0, "ceil": 0.0, "trunc": 0.0, "rint": 0.5}  # where each steps, past a whole number


@dataclass
class Notes:
    finest: float
    """Stairs closer in time than this are noise, such as rounding t to ten digits."""
    most_entries: int
    """An array with more is not taken for a list of times."""
    ties: list[float] = field(default_factory=list)
    """What must be added to t to reach each switch, were all else linear."""

    def crossing(self, value: float, slope: float, levels: Any) -> None:
        if slope and (np.ndim(levels) == 0 or np.size(levels) <= self.most_entries):
            self.ties += ((np.ravel(levels) - value) / slope).tolist()

    def stairs(self, value: float, slope: float) -> None:
        if 0 < abs(slope) * self.finest < 1 and math.isfinite(value):
            self.ties += [(math.floor(value) + up - value) / slope for up in (0, 1)]


class Watched(float):
    """It knows its slope in t. Whatever it cannot follow gives a plain result."""

    plain: float
    """As the function would have had it: NumPy's float or Python's."""
    slope: float
    notes: Notes

    @classmethod
    def of(cls, value: float, slope: float, notes: Notes) -> "Watched":
        number = cls(value)
        number.plain, number.slope, number.notes = value, slope, notes
        return number

    def through(self, name: str, operation: Callable[..., Any], *given: Any) -> Any:
        """The result of `operation`, which NumPy calls `name`. This number is among those `given`."""
        plain = [_plain(each) for each in given]
        result, slopes = operation(*plain), [each.slope if isinstance(each, Watched) else 0.0 for each in given]
        if not all(isinstance(each, int | float | np.integer | np.floating | np.bool_) for each in plain):
            if name in _COMPARING and isinstance(other := plain[given[0] is self], np.ndarray):
                self.notes.crossing(self.plain, self.slope, other)
            return result
        terms = [np.float64(term) for pair in zip(plain, slopes, strict=True) for term in pair]
        self._note(name, *terms[:4])
        if name in _SLOPES and isinstance(result, float):
            return Watched.of(result, float(_SLOPES[name](*terms)), self.notes)
        return result

    def _note(self, name: str, a: float, da: float, b: float = 0.0, db: float = 0.0) -> None:
        if name in _COMPARING:
            self.notes.crossing(a, da - db, b)
        elif name in _AT_ZERO:
            self.notes.crossing(a, da, 0.0)
        elif name in _DIVIDING:
            self.notes.stairs(float(a / b), float(_SLOPES["divide"](a, da, b, db)))
        elif name in _ROUNDING:
            self.notes.stairs(float(a + _ROUNDING[name]), float(da))

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *given: Any, **options: Any) -> Any:
        if method != "__call__" or options:
            return getattr(ufunc, method)(*map(_plain, given), **{key: _plain(each) for key, each in options.items()})
        return self.through(ufunc.__name__, ufunc, *given)

    def __array_function__(self, function: Any, types: Any, given: Any, options: Any) -> Any:
        if function in (np.searchsorted, np.digitize) and len(given) > 1:
            for level in np.ravel(given[given[0] is self]).tolist():
                self.notes.crossing(self.plain, self.slope, level)
        elif function in (np.round, np.around):
            return np.float64(round(self, given[1] if len(given) > 1 else options.get("decimals", 0)))
        return np.empty(0).__array_function__(function, (), given, options)

    def __round__(self, digits: Any = None) -> Any:
        scale = 10.0 ** (digits or 0)
        if abs(self.slope) * scale * self.notes.finest >= 1 and digits is not None:
            return self
        self.notes.stairs(self.plain * scale + 0.5, self.slope * scale)
        return round(self.plain, digits)

    def __divmod__(self, other: Any) -> tuple[float, float]:
        return self // other, self % other

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name == "plain":
            raise AttributeError(name)
        return getattr(self.plain, name)

    def __copy__(self) -> float:
        return self

    __hash__ = float.__hash__


def _plain(value: Any) -> Any:
    return value.plain if isinstance(value, Watched) else value


def _method(name: str, operation: Callable[..., Any], reflected: bool = False) -> Callable[..., Any]:
    return lambda self, *other: self.through(name, operation, *((*other, self) if reflected else (self, *other)))


_ARITHMETIC = {"add": "add", "sub": "subtract", "mul": "multiply", "truediv": "divide", "pow": "power"}
_ORDER = {"lt": "less", "le": "less_equal", "eq": "equal", "ne": "not_equal", "gt": "greater", "ge": "greater_equal"}
for _own, _name in (_ARITHMETIC | {"mod": "remainder", "floordiv": "floor_divide"}).items():
    setattr(Watched, f"__{_own}__", _method(_name, getattr(operator, _own)))
    setattr(Watched, f"__r{_own}__", _method(_name, getattr(operator, _own), reflected=True))
for _own, _name in (_ORDER | {"neg": "negative", "pos": "positive", "abs": "absolute"}).items():
    setattr(Watched, f"__{_own}__", _method(_name, getattr(operator, _own)))
for _own, _name in {"floor": "floor", "ceil": "ceil", "trunc": "trunc", "int": "trunc"}.items():
    setattr(Watched, f"__{_own}__", _method(_name, getattr(math, _name)))
