"""Everything a program can do to its values, and the names under which formulas may ask for it."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy.special import erf, ndtr

Operation = Callable[..., Any]


def _power(base: Any, exponent: Any) -> Any:
    # Squares and cubes are common in drivers, and the general power is many times slower on negative bases.
    if isinstance(exponent, float) and exponent in (2, 3):
        return base * base if exponent == 2 else base * base * base
    return np.power(base, exponent)


def _compare(relation: Operation, left: Any, right: Any) -> Any:
    return relation(left, right) * 1.0


UNARY: dict[str, Operation] = {
    "exp": np.exp,
    "log": np.log,
    "log10": np.log10,
    "sqrt": np.sqrt,
    "abs": np.abs,
    "sign": np.sign,
    "floor": np.floor,
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "asin": np.arcsin,
    "acos": np.arccos,
    "atan": np.arctan,
    "sinh": np.sinh,
    "cosh": np.cosh,
    "tanh": np.tanh,
    "erf": erf,
    "Phi": ndtr,
}
BINARY: dict[str, Operation] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": _power,
    "min": np.minimum,
    "max": np.maximum,
}
COMPARISONS: dict[str, Operation] = {
    "<": partial(_compare, np.less),
    "<=": partial(_compare, np.less_equal),
    ">": partial(_compare, np.greater),
    ">=": partial(_compare, np.greater_equal),
    "==": partial(_compare, np.equal),
    "!=": partial(_compare, np.not_equal),
}
REDUCTIONS = {"sum": "+", "prod": "*", "least": "min", "greatest": "max"}
"""Each turns a vector into a number, by repeating a binary operation."""

OPERATIONS: dict[str, Operation] = {
    **UNARY,
    **BINARY,
    **COMPARISONS,
    "sum": partial(np.sum, axis=-1),
    "prod": partial(np.prod, axis=-1),
    "least": partial(np.min, axis=-1),
    "greatest": partial(np.max, axis=-1),
    "negate": np.negative,
    "if": np.where,
}

FUNCTIONS = (*UNARY, "min", "max", "if", "sum", "mean", "prod", "norm", "jumps")
"""What may stand before a bracket."""
OTHER_SPELLINGS = {
    "ln": "log",
    "fabs": "abs",
    "sgn": "sign",
    "arcsin": "asin",
    "arccos": "acos",
    "arctan": "atan",
    "minimum": "min",
    "maximum": "max",
    "where": "if",
    "Φ": "Phi",
}


def function_named(name: str) -> str | None:
    """Letter case is ignored, except that `phi` is not `Phi`: it is commonly the density."""
    for spelt in (name, name.lower()):
        if (function := OTHER_SPELLINGS.get(spelt, spelt)) in FUNCTIONS:
            return function
    return None
