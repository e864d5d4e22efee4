"""An interpreter of flat programs, which takes a chunk of points through every instruction while it is in the cache.

An instruction is an operation's place in `CODES` and up to three operands. Its result is the register of its own row.
"""

import math

import numpy as np

from engine.formulas.operations import OPERATIONS
from engine.kernels.kernel import IndexTable, Table, Vector, helper, kernel

CHUNK = 128
_MOVES = ("number", "field", "y", "gradient", "store", "store finite")
_QUICK = (
    "+",
    "-",
    "*",
    "/",
    "negate",
    "abs",
    "sqrt",
    "min",
    "max",
    "if",
    "<",
    "<=",
    ">",
    ">=",
    "==",
    "!=",
    "sign",
    "floor",
)
_SLOW = ("^", "exp", "log", "log10", "sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh", "erf", "Phi")
CODES = (*_MOVES, *_QUICK, *_SLOW)
_FIRST_QUICK, _FIRST_SLOW = len(_MOVES), len(_MOVES) + len(_QUICK)


def _interpret(
    code: IndexTable,
    numbers: Vector,
    fields: Table,
    y: Vector,
    gradient: Table,
    out: Table,
    registers: Table,
    first: int,
    last: int,
) -> None:
    values: list = []
    for index, a, b, c in code.tolist():
        op = CODES[index]
        if op.startswith("store"):
            out[b, first:last] = values[a] if op == "store" else np.where(np.isfinite(values[a]), values[a], 0.0)
            values.append(None)
        elif op in _MOVES:
            values.append(numbers[a] if op == "number" else (fields, y[None], gradient)[index - 1][a, first:last])
        else:
            with np.errstate(all="ignore"):
                values.append(OPERATIONS[op](*(values[place] for place in (a, b, c) if place >= 0)))


@helper
def _quick(op: int, a: float, b: float, c: float) -> float:
    if op < 4:
        return a + b if op == 0 else a - b if op == 1 else a * b if op == 2 else a / b
    if op < 7:
        return -a if op == 4 else abs(a) if op == 5 else math.sqrt(a)
    if op < 9:  # NaN wins, as in NumPy
        return a if (a < b if op == 7 else a > b) | (a != a) else b
    if op == 9:
        return b if a != 0 else c
    if op < 14:
        return 1.0 if (a < b if op == 10 else a <= b if op == 11 else a > b if op == 12 else a >= b) else 0.0
    if op < 16:
        return 1.0 if (a == b) == (op == 14) else 0.0
    return (1.0 if a > 0 else -1.0 if a < 0 else a) if op == 16 else np.floor(a)


@helper
def _slow(op: int, a: float, b: float) -> float:
    if op < 4:
        return a**b if op == 0 else math.exp(a) if op == 1 else math.log(a) if op == 2 else math.log10(a)
    if op < 7:
        return math.sin(a) if op == 4 else math.cos(a) if op == 5 else math.tan(a)
    if op < 10:
        return math.asin(a) if op == 7 else math.acos(a) if op == 8 else math.atan(a)
    if op < 13:
        return math.sinh(a) if op == 10 else math.cosh(a) if op == 11 else math.tanh(a)
    return math.erf(a) if op == 13 else 0.5 * math.erfc(-a * math.sqrt(0.5))


@helper
def _each(op: int, result: Vector, a: Vector, b: Vector, c: Vector) -> None:
    for k in range(len(result)):
        result[k] = _quick(op, a[k], b[k], c[k])


@helper
def _vectorised(op: int, result: Vector, a: Vector, b: Vector, c: Vector) -> None:
    """A loop of its own for each common operation, so that no test is left inside it."""
    if op == 0:
        _each(0, result, a, b, c)
    elif op == 1:
        _each(1, result, a, b, c)
    elif op == 2:
        _each(2, result, a, b, c)
    elif op == 3:
        _each(3, result, a, b, c)
    elif op == 4:
        _each(4, result, a, b, c)
    elif op == 8:
        _each(8, result, a, b, c)
    elif op == 9:
        _each(9, result, a, b, c)
    elif op == 12:
        _each(12, result, a, b, c)
    else:
        _each(op, result, a, b, c)


@kernel(_interpret)
def interpret(
    code: IndexTable,
    numbers: Vector,
    fields: Table,
    y: Vector,
    gradient: Table,
    out: Table,
    registers: Table,
    first: int,
    last: int,
) -> None:
    for start in range(first, last, CHUNK):
        end = min(start + CHUNK, last)
        for row in range(len(code)):
            op, a, b, c = code[row, 0], code[row, 1], code[row, 2], code[row, 3]
            result = registers[row, : end - start]
            if op >= _FIRST_SLOW:
                for k in range(len(result)):
                    result[k] = _slow(op - _FIRST_SLOW, registers[a, k], registers[max(b, 0), k])
            elif op >= _FIRST_QUICK:
                _vectorised(op - _FIRST_QUICK, result, registers[a], registers[max(b, 0)], registers[max(c, 0)])
            elif op >= 4:
                source, target = registers[a], out[b, start:end]
                for k in range(len(target)):
                    target[k] = source[k] if (op == 4) | (abs(source[k]) < math.inf) else 0.0
            elif op > 0:
                source = fields[a, start:end] if op == 1 else y[start:end] if op == 2 else gradient[a, start:end]
                for k in range(len(result)):
                    result[k] = source[k]
            elif start == first:
                for k in range(len(result)):
                    result[k] = numbers[a]
