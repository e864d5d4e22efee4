"""Running a program on arrays. A vector has its entries along the last axis."""

import re
from collections.abc import Callable, Mapping
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np

from engine.formulas.operations import OPERATIONS, Operation
from engine.formulas.program import Program, Step, is_jump, needed_for, per_jump


class _Instruction(NamedTuple):
    place: int
    operation: Operation | None
    """None for a sum over jumps."""
    args: tuple[int, ...]
    spent: tuple[int, ...]
    """Values not needed again. Dropping them keeps a long formula's memory that of a short one."""


class Plan:
    """The order of work: what follows from the parameters alone is done once, and the rest at each call."""

    def __init__(self, program: Program) -> None:
        self._program = program
        self._jump = next((place for place, step in enumerate(program) if is_jump(step)), None)
        self.inputs = [(i, step.name) for i, step in enumerate(program) if step.op == "input" and i != self._jump]
        varies: list[bool] = []
        for step in program:
            varies.append(step.op in ("input", "jumps") or any(varies[arg] for arg in step.args))
        inner, working = per_jump(program), [place for place, step in enumerate(program) if step.args]
        kept = {arg for place in working if inner[place] for arg in program[place].args}
        last_use = {arg: place for place in working for arg in program[place].args if arg not in kept}

        def instruction(place: int) -> _Instruction:
            step = program[place]
            spent = tuple(arg for arg in step.args if last_use.get(arg) == place and varies[place])
            return _Instruction(place, _operation(program, step), step.args, spent)

        self._once = [instruction(place) for place in working if not varies[place]]
        self._each_call = [instruction(place) for place in working if varies[place] and not inner[place]]
        self._each_jump = {
            place: [instruction(part) for part in needed_for(program, place) if inner[part] and program[part].args]
            for place in working
            if program[place].op == "jumps"
        }

    def constants(self, parameters: Mapping[str, Any]) -> list[Any]:
        """The values of the steps that no input enters."""
        values: list[Any] = [
            np.asarray(parameters[step.name], dtype=float)[()] if step.op == "parameter" else np.float64(step.value)
            for step in self._program
        ]
        with np.errstate(all="ignore"):
            self._run(self._once, values, None)
        return values

    def finish(self, values: list[Any], jumps: Callable[..., Any] | None) -> Any:
        """The result, once the inputs have been put among a copy of the constants."""
        with np.errstate(all="ignore"):
            self._run(self._each_call, values, jumps)
        return values[-1]

    def _run(self, instructions: list[_Instruction], values: list[Any], jumps: Callable[..., Any] | None) -> None:
        for place, operation, args, spent in instructions:
            if operation is None:
                assert jumps is not None
                values[place] = jumps(partial(self._summand, place, values))
            else:
                values[place] = operation(*[values[arg] for arg in args])
            for arg in spent:
                values[arg] = None

    def _summand(self, place: int, outer: list[Any], dy: Any) -> Any:
        values = outer.copy()
        if self._jump is not None:
            values[self._jump] = dy
        self._run(self._each_jump[place], values, None)
        summand = values[self._program[place].args[0]]
        return np.broadcast_to(summand, np.broadcast_shapes(np.shape(summand), np.shape(dy)))


plan_of = lru_cache(maxsize=512)(Plan)


def _operation(program: Program, step: Step) -> Operation | None:
    spread = tuple(bool(step.size) and not program[arg].size for arg in step.args)
    return partial(_mixed, OPERATIONS[step.op], spread) if any(spread) else OPERATIONS.get(step.op)


def _mixed(operation: Operation, spread: tuple[bool, ...], *operands: Any) -> Any:
    pairs = zip(operands, spread, strict=True)
    return operation(*(operand[..., None] if number and operand.ndim else operand for operand, number in pairs))


@lru_cache(maxsize=4096)
def origin(name: str) -> tuple[str, tuple[Any, ...]]:
    """Where an input is found among a driver's arguments, and the index of it there."""
    numbers = [int(number) for number in re.findall(r"[0-9]+", name)]
    if name.startswith("y["):
        return "states", (..., *numbers)
    holder = name.rstrip("0123456789") if not name.startswith("y_") else "hessian" if numbers[1:] else "gradient"
    return holder, (..., *(number - 1 for number in numbers)) if numbers else ()
