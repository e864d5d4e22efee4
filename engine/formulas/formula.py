"""A parsed formula and its evaluation."""

import dataclasses
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from engine.formulas.operations import Step, operation
from engine.formulas.parser import Parser
from engine.formulas.source import Source
from engine.formulas.typeset import typeset


@dataclasses.dataclass(frozen=True)
class Formula:
    """Made by `parse`. `variables` holds only the names that the text uses."""

    text: str
    variables: frozenset[str]
    latex: str = dataclasses.field(repr=False)
    _program: tuple[Step, ...] = dataclasses.field(repr=False)

    def __call__(self, values: Mapping[str, float | np.ndarray]) -> float | np.ndarray:
        """The value, broadcast over the variables used. Where it is undefined it is NaN or infinite, silently."""
        result = self._evaluate(values, None)
        if np.ndim(result) == 0:
            return float(result)
        return result.copy() if len(self._program) == 1 else result  # never the caller's own array

    def with_comparisons(self, values: Mapping[str, float | np.ndarray]) -> list[float | np.ndarray]:
        """The value, and then the outcome of each comparison in the formula."""
        outcomes: list[Any] = []
        return [self._evaluate(values, outcomes), *outcomes]

    def _evaluate(self, values: Mapping[str, float | np.ndarray], outcomes: list[Any] | None) -> Any:
        stack: list[Any] = []
        with np.errstate(all="ignore"):
            for step in self._program:
                if step.arity:
                    stack[-step.arity :] = [operation(step)(*stack[-step.arity :])]
                else:
                    stack.append(step.value if step.kind == "number" else np.asarray(values[step.text], dtype=float))
                if outcomes is not None and step.kind == "compare":
                    outcomes.append(stack[-1])
        return stack[0]


def parse(text: str, variables: Sequence[str], field: str) -> Formula:
    """Parse `text`, in which only `variables` may appear. A fault raises `FormulaError`, naming `field`."""
    return _parse(Source(text, field), tuple(variables))


@lru_cache(maxsize=256)
def _parse(source: Source, variables: tuple[str, ...]) -> Formula:
    steps = Parser(source, variables).steps()
    used = frozenset(step.text for step in steps if step.kind == "variable")
    return Formula(source.text, used, typeset(steps), _fold_constants(steps, source))


def _fold_constants(steps: list[Step], source: Source) -> tuple[Step, ...]:
    program: list[Step] = []
    for step in steps:
        operands = program[len(program) - step.arity :]
        if step.text == "/" and operands[-1].kind == "number" and operands[-1].value == 0:
            raise source.error(step.position, "division by zero")
        if not operands or any(operand.kind != "number" for operand in operands):
            program.append(step)
            continue
        with np.errstate(all="ignore"):
            value = float(operation(step)(*(operand.value for operand in operands)))
        if not np.isfinite(value):
            fault = "is undefined" if np.isnan(value) else "overflows or is infinite"
            raise source.error(step.position, f"a constant part {fault}")
        program[-step.arity :] = [Step("number", "", step.position, value=value)]
    return tuple(program)
