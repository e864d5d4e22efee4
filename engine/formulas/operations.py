"""Everything a formula can do."""

from collections.abc import Callable
from functools import partial, reduce
from typing import Any, NamedTuple

import numpy as np

Operation = Callable[..., Any]


class Step(NamedTuple):
    """One instruction of a formula in postfix order: it replaces the last `arity` values by one."""

    kind: str  # number, variable, function, operator, negate or compare
    text: str
    position: int
    arity: int = 0
    value: float = 0.0


def _power(base: Any, exponent: Any) -> Any:
    # Cubes are common in drivers, and the general power is many times slower on negative bases.
    if np.ndim(exponent) == 0 and exponent == 3:
        return base * base * base
    return np.power(base, exponent)


def _compare(symbols: list[str], *values: Any) -> Any:
    """A chain such as ``0 < x <= 1`` holds where every link does."""
    links = (COMPARISONS[symbol](a, b) for symbol, a, b in zip(symbols, values, values[1:], strict=False))
    return reduce(np.logical_and, links).astype(float)


UNARY: dict[str, Operation] = {
    "exp": np.exp,
    "log": np.log,
    "sqrt": np.sqrt,
    "abs": np.abs,
    "sin": np.sin,
    "cos": np.cos,
    "tanh": np.tanh,
}
FUNCTIONS: dict[str, Operation] = UNARY | {
    "min": lambda *values: reduce(np.minimum, values),
    "max": lambda *values: reduce(np.maximum, values),
}
OPERATORS: dict[str, Operation] = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": _power}
COMPARISONS: dict[str, Operation] = {
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    "==": np.equal,
    "!=": np.not_equal,
}


def operation(step: Step) -> Operation:
    if step.kind == "negate":
        return np.negative
    if step.kind == "compare":
        return partial(_compare, step.text.split())
    return (FUNCTIONS if step.kind == "function" else OPERATORS)[step.text]
