"""An array that records what NumPy does to it, so that a user's function gives up its gradient and its parts.

Typed formulas and Python functions are read alike. Whatever cannot be recorded raises TypeError.
"""

from collections.abc import Callable, Iterable, Sequence
from functools import partialmethod
from itertools import count
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from engine.arrays import Array
from engine.solvers.gridless import rules
from engine.solvers.gridless.rules import Rule

_serial = count()


class Traced(NDArrayOperatorsMixin):
    def __init__(self, value: Array, rule: Rule | None = None, operands: tuple[Any, ...] = ()) -> None:
        self.value, self.rule, self.operands, self.serial = value, rule, operands, next(_serial)
        self.shape, self.ndim, self.size, self.dtype = value.shape, value.ndim, value.size, value.dtype

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *operands: Any, out: Any = None, **options: Any) -> Any:
        # `out` is dropped: `a += b` then binds the name to a new value, which is all that most callers mean by it.
        if method != "__call__" or options:
            return NotImplemented
        if ufunc is np.matmul:
            return applied(rules.PRODUCT, *operands)
        squared = ufunc is np.power and isinstance(operands[1], int | float) and operands[1] == 2
        if squared or (ufunc is np.multiply and operands[0] is operands[1]):
            return applied(rules.elementwise(np.square), operands[0])
        return applied(rules.elementwise(ufunc), *operands)

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        return _FUNCTIONS[function](*arguments, **options) if function in _FUNCTIONS else NotImplemented

    def __array__(self, *_: Any, **__: Any) -> Array:
        raise TypeError("a traced array cannot become a plain one")

    def __bool__(self) -> bool:
        raise TypeError("a traced array cannot decide a branch")

    def __len__(self) -> int:
        return len(self.value)

    def __getitem__(self, key: Any) -> "Traced":
        return applied(rules.indexing(key), self)

    def __copy__(self) -> "Traced":
        return self

    copy = __copy__

    @property
    def T(self) -> "Traced":
        return applied(rules.TRANSPOSE, self)

    def astype(self, kind: Any) -> "Traced":
        if np.dtype(kind).kind != "f":
            raise TypeError("only a cast to real numbers can be traced")
        return self * 1.0

    def reshape(self, *shape: Any) -> "Traced":
        return applied(rules.reshaping(self.value.reshape(*shape).shape[1:]), self)

    def _reduced(self, name: str, axis: int, keepdims: bool = False) -> "Traced":
        return applied(rules.reduction(name, axis, keepdims), self)

    sum = partialmethod(_reduced, "sum")
    prod = partialmethod(_reduced, "prod")
    max = partialmethod(_reduced, "max")
    min = partialmethod(_reduced, "min")

    def mean(self, axis: int, keepdims: bool = False) -> "Traced":
        return self.sum(axis, keepdims) / self.shape[axis]

    def dot(self, other: Any) -> "Traced":
        return self @ other

    def clip(self, low: Any = None, high: Any = None) -> Any:
        raised = self if low is None else np.maximum(self, low)
        return raised if high is None else np.minimum(raised, high)


_FUNCTIONS: dict[Any, Callable[..., Any]] = {
    **{getattr(np, name): getattr(Traced, name) for name in ("sum", "prod", "max", "min", "mean", "clip", "copy")},
    np.amax: Traced.max,
    np.amin: Traced.min,
    np.reshape: Traced.reshape,
    np.dot: np.matmul,
    np.where: lambda *operands: applied(rules.WHERE, *operands),
    np.einsum: lambda subscripts, *operands: applied(rules.contraction(subscripts), *operands),
    np.stack: lambda parts, axis=0: applied(rules.stacking(np.stack, axis), *parts),
    np.concatenate: lambda parts, axis=0: applied(rules.stacking(np.concatenate, axis), *parts),
    np.linalg.norm: lambda a, *, axis, keepdims=False: np.sqrt(np.square(a).sum(axis, keepdims)),
    np.broadcast_to: lambda a, shape: a if a.shape == tuple(shape) else a + np.zeros(shape),
    np.shape: lambda a: a.shape,
    np.ndim: lambda a: a.ndim,
    np.zeros_like: lambda a: np.zeros(a.shape),
    np.ones_like: lambda a: np.ones(a.shape),
}


def value_of(operand: Any) -> Any:
    return operand.value if isinstance(operand, Traced) else operand


def applied(rule: Rule, *operands: Any) -> Any:
    operands = tuple(np.asarray(operand) if isinstance(operand, list | tuple) else operand for operand in operands)
    result = rule.apply(*map(value_of, operands))
    traced = any(isinstance(operand, Traced) for operand in operands)
    return Traced(np.asarray(result), rule, operands) if traced else result


def ancestry(results: Iterable[Traced]) -> list[Traced]:
    """These values and all that they were made from, earliest first."""
    pending = list(results)
    found = {node.serial: node for node in pending}
    while pending:
        for operand in pending.pop().operands:
            if isinstance(operand, Traced) and operand.serial not in found:
                found[operand.serial] = operand
                pending.append(operand)
    return [found[serial] for serial in sorted(found)]


def gradients(weighted: Sequence[tuple[Traced, Array]], inputs: Sequence[Traced]) -> list[Array | None]:
    """Of the weighted sum of some results, path by path. None for an input that does not enter; never NaN."""
    found = _swept(weighted, inputs, careful=False)
    if all(gradient is None or np.isfinite(gradient.sum()) for gradient in found):
        return found
    return _swept(weighted, inputs, careful=True)


def _swept(weighted: Sequence[tuple[Traced, Array]], inputs: Sequence[Traced], careful: bool) -> list[Array | None]:
    """`careful` drops undefined terms as they arise: those of a branch not taken, or of a root at zero."""
    adjoints: dict[int, Array] = {}

    def add(node: Traced, adjoint: Array) -> None:
        adjoint = np.nan_to_num(adjoint, posinf=0, neginf=0) if careful else adjoint
        adjoint = _unbroadcast(adjoint, node.shape)
        adjoints[node.serial] = adjoints[node.serial] + adjoint if node.serial in adjoints else adjoint

    for result, weight in weighted:
        add(result, weight)
    for node in reversed(ancestry(result for result, _ in weighted)):
        if node.rule is None or node.rule.pull is None or node.serial not in adjoints:
            continue
        adjoint, values = adjoints.pop(node.serial), [value_of(operand) for operand in node.operands]
        for index, operand in enumerate(node.operands):
            if isinstance(operand, Traced):
                add(operand, node.rule.pull(adjoint, index, node.value, *values))
    return [adjoints.get(node.serial) for node in inputs]


def _unbroadcast(adjoint: Array, shape: tuple[int, ...]) -> Array:
    if adjoint.shape == shape:
        return adjoint
    adjoint = adjoint.sum(tuple(range(adjoint.ndim - len(shape))))
    return adjoint.sum(tuple(axis for axis, length in enumerate(shape) if length == 1), keepdims=True)
