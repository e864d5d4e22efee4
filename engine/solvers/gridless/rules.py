"""NumPy's operations, each with the rule that carries a derivative back through it."""

import operator
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from engine.arrays import Array


class Rule(NamedTuple):
    name: str
    apply: Callable[..., Any]
    pull: Callable[..., Any] | None
    """`pull(adjoint, index, result, *operands)` is the adjoint of operand `index`. None where the result is flat."""


def _compact(adjoint: Array) -> Array:
    """A sum hands back one number a path, broadcast; scaling that before it is spread saves a pass."""
    return adjoint[..., :1] if adjoint.ndim > 1 and adjoint.strides[-1] == 0 else adjoint


_FLAT = {
    *("less", "less_equal", "greater", "greater_equal", "equal", "not_equal", "isfinite", "isnan", "isinf"),
    *("logical_and", "logical_or", "logical_not", "bitwise_and", "bitwise_or", "invert"),
    *("sign", "floor", "ceil", "rint", "heaviside"),
}
_PULLS: dict[str, Callable[..., Any]] = {
    "add": lambda g, i, out, a, b: g,
    "subtract": lambda g, i, out, a, b: -g if i else g,
    "negative": lambda g, i, out, a: -g,
    "multiply": lambda g, i, out, a, b: np.broadcast_to(_compact(g) * (a if i else b), out.shape),
    "divide": lambda g, i, out, a, b: -g * out / b if i else g / b,
    "square": lambda g, i, out, a: _compact(g) * 2 * a,
    "power": lambda g, i, out, a, b: g * (out * np.log(a) if i else b * a ** (b - 1)),
    "sqrt": lambda g, i, out, a: g / (2 * out),
    "exp": lambda g, i, out, a: g * out,
    "log": lambda g, i, out, a: g / a,
    "sin": lambda g, i, out, a: g * np.cos(a),
    "cos": lambda g, i, out, a: -g * np.sin(a),
    "tanh": lambda g, i, out, a: g * (1 - out * out),
    "absolute": lambda g, i, out, a: g * np.sign(a),
    "maximum": lambda g, i, out, a, b: g * (b > a if i else a >= b),
    "minimum": lambda g, i, out, a, b: g * (b < a if i else a <= b),
}


def elementwise(ufunc: np.ufunc) -> Rule:
    """A function with no rule of its own is differenced, which costs two calls whatever the dimension."""

    def differenced(adjoint: Array, index: int, result: Array, *operands: Any) -> Array:
        step = 1e-6 * (np.abs(operands[index]) + 1e-3)
        up, down = (ufunc(*operands[:index], operands[index] + s, *operands[index + 1 :]) for s in (step, -step))
        return adjoint * (up - down) / (2 * step)

    name = ufunc.__name__
    return Rule(name, ufunc, None if name in _FLAT else _PULLS.get(name, differenced))


def reduction(name: str, axis: int, keepdims: bool) -> Rule:
    """`name` is sum, prod, max or min."""

    def pull(adjoint: Array, index: int, result: Array, operand: Array) -> Array:
        if not keepdims:
            adjoint, result = np.expand_dims(adjoint, axis), np.expand_dims(result, axis)
        if name == "sum":
            return np.broadcast_to(adjoint, operand.shape)
        if name == "prod":
            return adjoint * result / operand
        chosen = operand == result
        return chosen * (adjoint / chosen.sum(axis, keepdims=True))

    return Rule(name, lambda operand: getattr(operand, name)(axis=axis, keepdims=keepdims), pull)


def indexing(key: Any) -> Rule:
    parts = key if isinstance(key, tuple) else (key,)
    plain = all(part is None or part is Ellipsis or isinstance(part, int | np.integer | slice) for part in parts)

    def pull(adjoint: Array, index: int, result: Array, operand: Array) -> Array:
        whole = np.zeros(operand.shape)
        if plain:
            whole[key] = adjoint
        else:  # a list may name one entry twice
            np.add.at(whole, key, adjoint)
        return whole

    return Rule("index", operator.itemgetter(key), pull)


def reshaping(trailing: tuple[int, ...]) -> Rule:
    return Rule("index", lambda a: a.reshape(-1, *trailing), lambda g, i, out, a: g.reshape(a.shape))


def stacking(join: Callable[..., Array], axis: int) -> Rule:
    """For `np.stack` or `np.concatenate`."""

    def pull(adjoint: Array, index: int, result: Array, *operands: Array) -> Array:
        if join is np.stack:
            return adjoint.take(index, axis)
        return np.split(adjoint, np.cumsum([operand.shape[axis] for operand in operands]), axis)[index]

    return Rule("index", lambda *operands: join(operands, axis), pull)


def contraction(subscripts: str) -> Rule:
    """For `np.einsum`, with its result's subscripts spelt out."""
    inputs, output = subscripts.replace(" ", "").split("->")
    terms = inputs.split(",")

    def pull(adjoint: Array, index: int, result: Array, *operands: Array) -> Array:
        others = [place for place in range(len(terms)) if place != index]
        backwards = ",".join([output, *(terms[place] for place in others)]) + "->" + terms[index]
        return np.einsum(backwards, adjoint, *(operands[place] for place in others), optimize=len(terms) > 2)

    return Rule("sum", lambda *operands: np.einsum(subscripts, *operands, optimize=len(terms) > 2), pull)


def _pull_product(adjoint: Array, index: int, result: Array, left: Array, right: Array) -> Array:
    if index:
        return np.multiply.outer(left, adjoint) if left.ndim == 1 else left.T @ adjoint
    return np.multiply.outer(adjoint, right) if right.ndim == 1 else adjoint @ right.T


PRODUCT = Rule("sum", np.matmul, _pull_product)
TRANSPOSE = Rule("index", np.transpose, lambda g, i, out, a: g.T)
WHERE = Rule("where", np.where, lambda g, i, out, c, a, b: g * (0 if i == 0 else c != 0 if i == 1 else c == 0))
