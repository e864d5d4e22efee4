"""Arrays of formulas that NumPy code can compute with, so that a model's own functions write out its equations."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin


class Term:
    """A sum of coefficient × factor, where each factor is a formula's text and the empty one stands for 1."""

    def __init__(self, parts: dict[str, float]) -> None:
        self.parts = {factor: coefficient for factor, coefficient in parts.items() if coefficient}

    @property
    def constant(self) -> float | None:
        return self.parts.get("", 0.0) if self.parts.keys() <= {""} else None

    def __str__(self) -> str:
        parts = list(self.parts.items())
        if len(parts) == 2 and parts[0][1] < 0 < parts[1][1]:
            parts.reverse()
        text = ""
        for factor, coefficient in parts:
            size = f"{abs(coefficient):.13g}"
            text += (" - " if coefficient < 0 else " + ") + (
                factor if size == "1" and factor else f"{size}*{factor}".rstrip("*")
            )
        return re.sub(r"^ \+ |^ (-) ", r"\1", text) or "0"

    def split(self) -> tuple[float, str]:
        """As one coefficient times one factor."""
        if len(self.parts) > 1:
            return 1.0, f"({self})"
        factor, coefficient = next(iter(self.parts.items()), ("", 0.0))
        return coefficient, factor

    def enclosed(self) -> str:
        """As a base or a divisor."""
        text = str(self)
        outside = text
        while (shorter := re.sub(r"\([^()]*\)", "", outside)) != outside:
            outside = shorter
        return text if re.fullmatch(r"[\w.]*", outside) else f"({text})"


def _add(a: Term, b: Term) -> Term:
    parts = dict(a.parts)
    for factor, coefficient in b.parts.items():
        total = parts.get(factor, 0.0) + coefficient
        parts[factor] = total if abs(total) > 1e-14 * abs(coefficient) else 0.0
    return Term(parts)


def _scaled(a: Term, by: float) -> Term:
    return Term({factor: by * coefficient for factor, coefficient in a.parts.items()})


def _multiply(a: Term, b: Term) -> Term:
    for one, other in ((a, b), (b, a)):
        if one.constant is not None:
            return _scaled(other, one.constant)
    (first, left), (second, right) = a.split(), b.split()
    return Term({f"{left}*{right}": first * second})


def _divide(a: Term, b: Term) -> Term:
    if b.constant is not None:
        return _scaled(a, 1 / b.constant)
    (top, above), (bottom, below) = a.split(), b.split()
    return Term({"": top / bottom} if above == below else {f"{above or 1}/{b.enclosed()}": top})


def _power(a: Term, b: Term) -> Term:
    if b.constant in (0, 1):
        return a if b.constant else Term({"": 1.0})
    return Term({f"{a.enclosed()}^{b.enclosed()}": 1.0})


def _written(function: Any, template: str) -> Callable[..., Term]:
    def rule(*terms: Term) -> Term:
        constants = [term.constant for term in terms]
        return Term({template.format(*terms): 1.0} if None in constants else {"": float(function(*constants))})

    return rule


_TEMPLATES: dict[Any, str] = {
    np.maximum: "max({}, {})",
    np.minimum: "min({}, {})",
    np.absolute: "abs({})",
    np.greater: "({} > {})",
    np.less: "({} < {})",
    np.equal: "({} == {})",
    **{function: function.__name__ + "({})" for function in (np.sqrt, np.exp, np.log, np.sin, np.cos, np.tanh)},
}
_RULES: dict[Any, Callable[..., Term]] = {
    np.add: _add,
    np.subtract: lambda a, b: _add(a, _scaled(b, -1)),
    np.negative: lambda a: _scaled(a, -1),
    np.multiply: _multiply,
    np.divide: _divide,
    np.power: _power,
    np.hypot: lambda a, b: Term({f"sqrt({a.enclosed()}^2 + {b.enclosed()}^2)": 1.0}),
    np.where: lambda test, a, b: _add(b, _multiply(test, _add(a, _scaled(b, -1)))),
    np.zeros_like: lambda _: Term({}),
    np.full_like: lambda _, value: value,
    **{function: _written(function, template) for function, template in _TEMPLATES.items()},
}
_as_terms = np.frompyfunc(lambda value: value if isinstance(value, Term) else Term({"": float(value)}), 1, 1)


class Traced(NDArrayOperatorsMixin):
    """An array of terms. A NumPy function with no rule here raises `TypeError`."""

    def __init__(self, values: Any) -> None:
        self.terms: np.ndarray = np.asarray(
            _as_terms(values.terms if isinstance(values, Traced) else values), dtype=object
        )

    @classmethod
    def variables(cls, letter: str, count: int) -> "Traced":
        return cls([Term({f"{letter}{index + 1}": 1.0}) for index in range(count)])

    def __getitem__(self, index: Any) -> "Traced":
        return Traced(self.terms[index])

    def __str__(self) -> str:
        return str(self.terms.item())

    def __array_ufunc__(self, function: Any, method: str, *arguments: Any, **options: Any) -> Any:
        if function not in _RULES or method != "__call__" or options:
            return NotImplemented
        return Traced(np.frompyfunc(_RULES[function], len(arguments), 1)(*(Traced(value).terms for value in arguments)))

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        if function is np.concatenate:
            return Traced(np.concatenate([Traced(part).terms for part in arguments[0]], **options))
        return self.__array_ufunc__(function, "__call__", *arguments, **options)
