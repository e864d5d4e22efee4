"""A driver and its slopes at every node, from a flat program that is interpreted in one compiled pass.

Only what depends on y or the gradient is in the program. The rest, its fields, is worked out beforehand by NumPy.
"""

from collections.abc import Callable, Sequence
from functools import cache, lru_cache
from typing import Any, NamedTuple

import numpy as np

from engine.arrays import Array
from engine.formulas import Formula
from engine.formulas.derivatives import FLAT, derivative
from engine.formulas.evaluation import origin
from engine.formulas.program import Builder, Program, Step, needed_for
from engine.kernels.loops import programs
from engine.kernels.sharing import in_parts
from engine.terms.drivers import TwoRates, Typed
from engine.terms.slopes import Slopes


class Code(NamedTuple):
    value: Array
    slopes: Array
    constants: list[float]
    affine: bool


class Pointwise:
    """`program` reads the inputs `y`, `gradient` and `field`, whose `value` is an index. A field is one number, or one
    for each node. `fields(t)` gives them all, and is asked only once if they are `steady`."""

    def __init__(
        self, program: Program, dimension: int, fields: Callable[[float], Sequence[Any]], steady: bool
    ) -> None:
        self._program, self._dimension, self._fields, self.steady = program, dimension, fields, steady
        self._bound: dict[float, tuple[Code, Array, Array]] = {}

    @property
    def affine(self) -> bool:
        """Whether its slopes are the same at any y and gradient."""
        return _code(self._program, self._dimension, ()).affine

    def __call__(self, t: float, y: Array, gradient: Array, around: object = None, /) -> Array:
        return self._run(t, y, gradient, False)[0]

    def slopes(self, t: float, y: Array, gradient: Array) -> Slopes:
        """Zero where they are not finite."""
        rows = self._run(t, y, gradient, True)
        return Slopes(rows[0], rows[1:].T)

    def _run(self, t: float, y: Array, gradient: Array, slopes: bool) -> Array:
        code, numbers, fields = self._at(0.0 if self.steady else t)
        instructions, out = code.slopes if slopes else code.value, np.empty((1 + slopes * self._dimension, len(y)))
        y, rows = np.ascontiguousarray(y), np.ascontiguousarray(gradient.T)

        def work(first: int, last: int) -> None:
            registers = np.empty((len(instructions), programs.CHUNK))
            programs.interpret(instructions, numbers, fields, y, rows, out, registers, first, last)

        in_parts(work, len(y), len(y))
        return out

    def _at(self, t: float) -> tuple[Code, Array, Array]:
        if t not in self._bound:
            given = self._fields(t)
            varying = tuple(index for index, field in enumerate(given) if np.ndim(field))
            code = _code(self._program, self._dimension, varying)
            numbers = np.array([0.0 if np.ndim(field) else field for field in given] + code.constants, dtype=float)
            fields = np.array([given[index] for index in varying] or [[]], dtype=float)
            self._bound = dict([*list(self._bound.items())[-1:], (t, (code, numbers, fields))])  # a step's two ends
        return self._bound[t]


def two_rate_driver(pieces: TwoRates) -> Pointwise:
    lending = np.subtract(pieces.rate * pieces.position, pieces.carry, order="F")
    fields = [-pieces.rate, pieces.borrow_rate - pieces.rate, *map(_brief, (*pieces.position.T, *lending.T))]
    return Pointwise(_two_rate_program(lending.shape[1]), lending.shape[1], lambda t: fields, steady=True)


def typed_driver(typed: Typed) -> Pointwise | None:
    """None if it reads more than t, x, y and z."""
    formula, state, moving, weights = typed
    if not formula.uses <= {"t", "x", "y", "z"}:
        return None
    formula, (dimension, noises) = formula.entries[0], weights.shape[1:]
    cells = [(i, j) for j in range(noises) for i in range(dimension)] if "z" in formula.uses else []
    entries = {cell: entry for cell in cells if np.any(entry := _brief(weights[:, cell[0], cell[1]]))}
    program, places = _split(formula.program, tuple(entries))
    parts = _parts(formula, places)
    changing = [bool("t" in part.uses or (moving and "x" in part.uses)) for part in parts]
    fixed = [
        None if changes else part.at(0.0, state(0.0) if part.uses else None)
        for part, changes in zip(parts, changing, strict=True)
    ]

    def fields(t: float) -> list[Any]:
        x = state(t) if any(changing) and "x" in formula.uses else None
        own = [part.at(t, x) if known is None else known for part, known in zip(parts, fixed, strict=True)]
        return [*entries.values(), *own]

    return Pointwise(program, dimension, fields, steady=not any(changing))


def _brief(values: Array) -> Array | float:
    """One number, if they are all the same."""
    same = values[0] == values[-1] == values[len(values) // 3] and (values == values[0]).all()
    return float(values[0]) if same else values


def _input(builder: Builder, name: str, index: int = 0) -> int:
    return builder.add(Step("input", name=name, value=index))


def _weighted_gradient(builder: Builder, fields_and_axes: Sequence[tuple[int, int]]) -> int:
    terms = [
        builder.apply("*", _input(builder, "field", field), _input(builder, "gradient", axis))
        for field, axis in fields_and_axes
    ]
    return builder.repeat("+", terms) if terms else builder.number(0)


@cache
def _two_rate_program(dimension: int) -> Program:
    builder = Builder()
    apply, y = builder.apply, _input(builder, "y")
    held, lending = (
        _weighted_gradient(builder, [(first + axis, axis) for axis in range(dimension)]) for first in (2, 2 + dimension)
    )
    borrowing = apply("*", _input(builder, "field", 1), apply("max", apply("-", held, y), builder.number(0)))
    return builder.program(builder.repeat("+", [apply("*", _input(builder, "field", 0), y), lending, borrowing]))


@lru_cache(maxsize=64)
def _parts(formula: Formula, places: tuple[int, ...]) -> list[Formula]:
    return [formula.part(place) for place in places]


@lru_cache(maxsize=256)
def _split(program: Program, cells: tuple[tuple[int, int], ...]) -> tuple[Program, tuple[int, ...]]:
    """The part that depends on y or z, and the steps that are its fields after the weights in `cells`."""
    builder, moved, fields = Builder(), dict[int, int](), list[int]()

    def operand(place: int) -> int:
        if place in moved:
            return moved[place]
        if program[place].op == "number":
            return builder.add(program[place])
        if place not in fields:
            fields.append(place)
        return _input(builder, "field", len(cells) + fields.index(place))

    for place, step in enumerate(program):
        holder, index = origin(step.name) if step.op == "input" else ("", ())
        if holder == "y":
            moved[place] = _input(builder, "y")
        elif holder == "z":
            moved[place] = _weighted_gradient(builder, [(n, i) for n, (i, j) in enumerate(cells) if j == index[-1]])
        elif any(arg in moved for arg in step.args):
            args = [operand(arg) for arg in step.args]
            power = builder.steps[args[-1]] if step.op == "^" else step
            whole = power.op == "number" and power.value in (2, 3, 4)
            moved[place] = builder.repeat("*", args[:1] * int(power.value)) if whole else builder.apply(step.op, *args)
    return builder.program(operand(len(program) - 1)), tuple(fields)


def _fused(steps: list[Step], step: Step) -> Step:
    """A sum with a product as one instruction."""
    for product, other in (step.args[::-1], step.args) if step.op == "+" else ():
        if steps[product].op == "*":
            return Step("*+", (*steps[product].args, other))
    return step


@lru_cache(maxsize=256)
def _code(program: Program, dimension: int, varying: tuple[int, ...]) -> Code:
    """`varying` lists the fields that have an entry for each node."""
    builder, result = Builder(program), len(program) - 1
    unknowns = [_input(builder, "y"), *(_input(builder, "gradient", axis) for axis in range(dimension))]
    slopes = [derivative(builder, result, unknown) for unknown in unknowns]
    steps, constants = [_fused(builder.steps, step) for step in builder.steps], list[float]()

    def instructions(results: list[int], store: str) -> Array:
        needed = sorted({place for own in results for place in needed_for(steps, own)})
        rows = [instruction(steps[place], needed.index) for place in needed]
        rows += [(store, needed.index(place), row) for row, place in enumerate(results)]
        return np.array([[programs.CODES.index(op), *operands, -1, -1][:4] for op, *operands in rows], dtype=np.int64)

    def instruction(step: Step, register: Callable[[int], int]) -> tuple[Any, ...]:
        if step.op == "number":
            constants.insert(0, step.value)
            return "number", -len(constants)
        if step.name == "field":
            return ("field", varying.index(int(step.value))) if step.value in varying else ("number", int(step.value))
        return (step.name, int(step.value)) if step.op == "input" else (step.op, *map(register, step.args))

    affine = not any(set(unknowns) & set(needed_for(steps, slope)) for slope in slopes)
    jumps = any(step.op in FLAT for step in program)
    return Code(instructions([result], "store"), instructions(slopes, "store finite"), constants, affine and not jumps)
