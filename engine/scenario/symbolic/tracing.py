"""Arrays of terms that NumPy code can compute with, so that a model's own functions write out its equations."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from engine.scenario.symbolic.terms import Term, add, divide, multiply, power

_MINUS_ONE = Term.number(-1.0)


def _written(template: str, *terms: Term) -> Term:
    return Term.symbol(template.format(*terms), any(term.varies for term in terms))


def _maximum(a: Term, b: Term) -> Term:
    if b.constant != 0:
        return _written("max({}, {})", a, b)
    return a if a.positive else Term.symbol(f"{a.enclosed()}^+", a.varies)


def _where(test: Term, a: Term, b: Term) -> Term:
    if test.constant is not None:
        return a if test.constant else b
    condition = text[1:-1] if (text := str(test)).startswith("(") and text == test.enclosed() else text
    return Term.symbol(f"if({condition}, {a}, {b})", test.varies or a.varies or b.varies)


_TEMPLATES: dict[Any, str] = {
    np.minimum: "min({}, {})",
    np.less: "({} < {})",
    np.less_equal: "({} <= {})",
    np.greater_equal: "({} >= {})",
    np.equal: "({} == {})",
    np.not_equal: "({} != {})",
    **{
        function: function.__name__ + "({})"
        for function in (np.sqrt, np.exp, np.log, np.sin, np.cos, np.tan, np.sinh, np.cosh, np.tanh, np.arctan, np.sign)
    },
}
_RULES: dict[Any, Callable[..., Term]] = {
    np.add: add,
    np.subtract: lambda a, b: add(a, multiply(b, _MINUS_ONE)),
    np.negative: partial(multiply, _MINUS_ONE),
    np.multiply: multiply,
    np.divide: divide,
    np.power: power,
    np.square: lambda a: power(a, Term.number(2.0)),
    np.hypot: lambda a, b: _written(f"sqrt({a.enclosed()}^2 + {b.enclosed()}^2)", a, b),
    np.maximum: _maximum,
    np.absolute: lambda a: a if a.positive else _written("|{}|" if str(a).isidentifier() else "abs({})", a),
    np.greater: lambda a, b: Term.number(1.0) if a.positive and b.constant == 0 else _written("({} > {})", a, b),
    np.where: _where,
    np.zeros_like: lambda _: Term({}),
    np.full_like: lambda _, value: value,
    **{function: partial(_written, template) for function, template in _TEMPLATES.items()},
}


def _applied(function: Any, *terms: Term) -> Term:
    with np.errstate(all="ignore"):
        value = float(function(*(np.float64(term.value) for term in terms)))
    if all(term.constant is not None for term in terms):
        return Term.number(value)
    result = _RULES[function](*terms)
    known = result.constant if result.constant is not None else math.nan if result.varies else value
    return Term(result.parts, known, result.positive)


def _as_term(value: Any) -> Term:
    if isinstance(value, Traced):  # np.asarray has packed it
        return value.terms.item()
    return value if isinstance(value, Term) else Term.number(float(value))


class Traced(NDArrayOperatorsMixin):
    """An array of terms. A NumPy function with no rule here raises `TypeError`."""

    def __init__(self, values: Any) -> None:
        given = values.terms if isinstance(values, Traced) else values
        self.terms: np.ndarray = np.asarray(np.frompyfunc(_as_term, 1, 1)(given), dtype=object)

    def __getitem__(self, index: Any) -> "Traced":
        return Traced(self.terms[index])

    def __len__(self) -> int:
        return len(self.terms)

    def __bool__(self) -> bool:
        """A model that branches on a parameter is written out as it stands at the present value."""
        if math.isnan(value := self.terms.item().value):
            raise TypeError("a branch on the state cannot be traced")
        return bool(value)

    def __str__(self) -> str:
        return str(self.terms.item())

    def __array_ufunc__(self, function: Any, method: str, *arguments: Any, **options: Any) -> Any:
        if function not in _RULES or method != "__call__" or options:
            return NotImplemented
        each = np.frompyfunc(partial(_applied, function), len(arguments), 1)
        return Traced(each(*(Traced(value).terms for value in arguments)))

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        if function is np.concatenate:
            return Traced(np.concatenate([Traced(part).terms for part in arguments[0]], **options))
        if function is np.broadcast_to:
            return Traced(np.broadcast_to(self.terms, arguments[1]))
        return self.__array_ufunc__(function, "__call__", *arguments, **options)
