"""An interpreter of flat programs, which takes a chunk of points through every instruction while it is in the cache.

An instruction is an operation's place in `CODES` and up to three operands. Its result is the register of its own row.
"""

import math

import numpy as np

from engine.formulas.operations import OPERATIONS
from engine.kernels.kernel import IndexTable, Table, Vector, helper, kernel

CHUNK = 256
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
    "*+",
)
_SLOW = ("^", "exp", "log", "log10", "sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh", "erf", "Phi")
CODES = (*_MOVES, *_QUICK, *_SLOW)
_FIRST_QUICK, _FIRST_SLOW = len(_MOVES), len(_MOVES) + len(_QUICK)
_OPERATIONS = {**OPERATIONS, "*+": lambda a, b, c: a * b + c}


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
                values.append(_OPERATIONS[op](*(values[place] for place in (a, b, c) if place >= 0)))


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
    return (1.0 if a > 0 else -1.0 if a < 0 else a) if op == 16 else np.floor(a) if op == 17 else a * b + c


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
def _one_of_five(op: int, base: int, result: Vector, a: Vector, b: Vector, c: Vector) -> None:
    """Inlined with a constant `base`, this leaves a loop for each operation, with no test inside it."""
    if op == base:
        _each(base, result, a, b, c)
    elif op == base + 1:
        _each(base + 1, result, a, b, c)
    elif op == base + 2:
        _each(base + 2, result, a, b, c)
    elif op == base + 3:
        _each(base + 3, result, a, b, c)
    elif op == base + 4:
        _each(base + 4, result, a, b, c)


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
    def operand(row: int, start: int) -> Vector:
        """Inputs are read where they are."""
        op, place = code[row, 0], code[row, 1]
        if op == 1:
            return fields[place, start:]
        return y[start:] if op == 2 else gradient[place, start:] if op == 3 else registers[row]

    for start in range(first, last, CHUNK):
        end = min(start + CHUNK, last)
        for row in range(len(code)):
            op, result = code[row, 0], registers[row, : end - start]
            if op < 4:
                for k in range(len(result) if op == 0 and start == first else 0):
                    result[k] = numbers[code[row, 1]]
                continue
            a = operand(code[row, 1], start)
            if op < _FIRST_QUICK:
                target = out[code[row, 2], start:end]
                for k in range(len(target)):
                    target[k] = a[k] if (op == 4) | (abs(a[k]) < math.inf) else 0.0
                continue
            b, c = operand(max(code[row, 2], 0), start), operand(max(code[row, 3], 0), start)
            for k in range(len(result) if op >= _FIRST_SLOW else 0):
                result[k] = _slow(op - _FIRST_SLOW, a[k], b[k])
            _one_of_five(op - _FIRST_QUICK, 0, result, a, b, c)
            _one_of_five(op - _FIRST_QUICK, 5, result, a, b, c)
            _one_of_five(op - _FIRST_QUICK, 10, result, a, b, c)
            if op < _FIRST_SLOW:
                _one_of_five(op - _FIRST_QUICK, 15, result, a, b, c)
