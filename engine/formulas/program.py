"""A formula as a flat program, in which each value is computed once."""

from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from engine.formulas.operations import OPERATIONS, REDUCTIONS


class Step(NamedTuple):
    """One value of a program. The last step's is the result."""

    op: str
    """number, input, parameter, jumps, or a key of `OPERATIONS`."""
    args: tuple[int, ...] = ()
    """The earlier steps that it works on."""
    name: str = ""
    """Of a parameter (T is one), or of an input: t, x, x1…, y, z, z1…, y[0]…, y_x, y_x1…, y_x1x1…, dy or J."""
    value: float = 0.0
    size: int = 0
    """A vector's length, and 0 for a number. Numbers and vectors mix entry by entry."""


Program = tuple[Step, ...]


class Builder:
    """Collects steps, sharing equal ones and working out those on plain numbers."""

    def __init__(self, steps: Sequence[Step] = ()) -> None:
        self.steps = list(steps)
        self._places = {step: index for index, step in enumerate(steps)}

    def add(self, step: Step) -> int:
        place = self._places.setdefault(step, len(self.steps))
        if place == len(self.steps):
            self.steps.append(step)
        return place

    def number(self, value: float) -> int:
        return self.add(Step("number", value=float(value)))

    def apply(self, op: str, *args: int) -> int:
        operands = [self.steps[arg] for arg in args]
        if op != "jumps" and all(operand.op == "number" for operand in operands):
            with np.errstate(all="ignore"):
                return self.number(OPERATIONS[op](*(np.float64(operand.value) for operand in operands)))
        return self.add(Step(op, args, size=0 if op in REDUCTIONS else max(operand.size for operand in operands)))

    def repeat(self, op: str, args: Sequence[int]) -> int:
        return reduce(lambda left, right: self.apply(op, left, right), args)

    def program(self, result: int) -> Program:
        """Only the steps that `result` needs."""
        places = {old: new for new, old in enumerate(needed_for(self.steps, result))}
        return tuple(
            self.steps[old]._replace(args=tuple(places[arg] for arg in self.steps[old].args)) for old in places
        )


def needed_for(steps: Sequence[Step], result: int) -> list[int]:
    needed, pending = {result}, [result]
    while pending:
        fresh = set(steps[pending.pop()].args) - needed
        needed |= fresh
        pending += fresh
    return sorted(needed)


def is_jump(step: Step) -> bool:
    return step.op == "input" and step.name == "dy"


def per_jump(program: Program) -> list[bool]:
    """Which steps have a value for each jump: those between a `dy` and its `jumps`."""
    marks: list[bool] = []
    for step in program:
        marks.append(is_jump(step) or (step.op != "jumps" and any(marks[arg] for arg in step.args)))
    return marks


def unrolled(program: Program) -> list[Program]:
    """A program with no vectors for each entry of the result. Entry 0 of x is x1, and that of a parameter s is s[0]."""
    builder = Builder()
    entries: list[list[int]] = []
    for step in program:
        operands = [entries[arg] for arg in step.args]
        if step.op in REDUCTIONS:
            entries.append([builder.repeat(REDUCTIONS[step.op], operands[0])])
        elif operands:
            rows = ([operand[i % len(operand)] for operand in operands] for i in range(step.size or 1))
            entries.append([builder.apply(step.op, *row) for row in rows])
        elif step.size:
            names = (f"{step.name}{i + 1}" if step.op == "input" else f"{step.name}[{i}]" for i in range(step.size))
            entries.append([builder.add(Step(step.op, name=name)) for name in names])
        else:
            entries.append([builder.add(step)])
    return [builder.program(entry) for entry in entries[-1]]
