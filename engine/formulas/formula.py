"""A parsed formula: its value, and the parts of it that solvers look for."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from engine.formulas.analysis import is_affine
from engine.formulas.evaluation import Plan, origin, plan_of
from engine.formulas.linking import EVERYTHING, Linker, family
from engine.formulas.operations import COMPARISONS
from engine.formulas.parser import Item, syntax_of
from engine.formulas.program import Builder, Program, per_jump, unrolled
from engine.formulas.scope import Scope
from engine.formulas.source import Source
from engine.formulas.typeset import typeset

SHORT_VECTOR = 8
"""Up to this length, vectors are worth writing out entry by entry."""

_CREASING = frozenset({*COMPARISONS, "min", "max", "least", "greatest", "abs", "sign", "floor", "if"})


@dataclass(frozen=True)
class Formula:
    """Made by `parse`, and given its parameters' values by `bind`. Where it is undefined it is NaN or infinite."""

    text: str
    program: Program = field(repr=False)
    parameters: tuple[tuple[str, Any], ...] = ()
    """The name and value of each parameter step, once bound."""
    syntax: tuple[Item, ...] = field(default=(), repr=False, compare=False)
    kind: str = ""
    """For one of another formula's `switches`, the operation that switches."""

    def bind(self, parameters: Mapping[str, Any]) -> "Formula":
        """With these values, T among them. A list is a vector, or else broadcasts against the inputs."""
        names = [step.name for step in self.program if step.op == "parameter"]
        return replace(self, parameters=tuple((name, _value_of(name, parameters)) for name in names))

    def at(self, t: Any = None, x: Any = None, y: Any = None, z: Any = None, u: Any = None, J: Any = None) -> Any:
        """The value for a driver's arguments; those it does not use may be left out. A constant stays one number."""
        given = {"t": t, "x": x, "y": y, "z": z, "J": J}
        values = self._constants.copy()
        for place, name in self._plan.inputs:
            holder, index = origin(name)
            whole = _floats(given[holder] if holder in given else getattr(u, holder))
            values[place] = whole[index] if index else whole
        return self._owned(self._plan.finish(values, u.jumps if "jumps" in self.uses else None))

    def __call__(self, inputs: Mapping[str, Any]) -> Any:
        """The value for inputs by the names in `variables`. `inputs["jumps"]` stands for `u.jumps`."""
        values = self._constants.copy()
        for place, name in self._plan.inputs:
            values[place] = _floats(inputs[name])
        return self._owned(self._plan.finish(values, inputs.get("jumps")))

    @cached_property
    def variables(self) -> frozenset[str]:
        """The inputs that it reads, spelt as in `Step.name`."""
        return frozenset(name for _, name in self._plan.inputs)

    @cached_property
    def uses(self) -> frozenset[str]:
        """Which of t, x, y, z, y[] (other states), y_x (any derivative), jumps and J it depends on."""
        return frozenset(map(family, self.variables)) | {step.op for step in self.program if step.op == "jumps"}

    @property
    def size(self) -> int:
        """The length of the result if that is a vector, and otherwise 0."""
        return self.program[-1].size

    @property
    def latex(self) -> str:
        return typeset(self.syntax)

    def part(self, place: int) -> "Formula":
        """The value of one step of the program."""
        return self._derived(Builder(self.program).program(place))

    @cached_property
    def entries(self) -> tuple["Formula", ...]:
        """Each entry of the result (one, for a number), with every vector written out: x1 + x2 for sum(x)."""
        if not any(step.size for step in self.program):
            return (self,)
        return tuple(replace(self._derived(program), syntax=self.syntax) for program in unrolled(self.program))

    @property
    def creased(self) -> bool:
        """Whether it has an operation that can make a kink or a jump, even where only parameters enter it."""
        return any(step.op in _CREASING for step in self.program)

    @cached_property
    def affine(self) -> bool:
        """Whether, with these parameters, it is affine in the solution."""
        return is_affine(self.program, self._constants)

    @cached_property
    def switches(self) -> tuple["Formula", ...]:
        """Numbers whose zeros are where a comparison, if, abs, min, max, sign or floor switches.

        Those in `dy`, those that no input enters, and those inside a long vector are left out.
        """
        short = max(step.size for step in self.program) <= SHORT_VECTOR
        found = (switch for entry in (self.entries if short else (self,)) for switch in entry._own_switches())
        return tuple(dict.fromkeys(switch for switch in found if switch.uses))

    def _own_switches(self) -> Iterator["Formula"]:
        builder, inner = Builder(self.program), per_jump(self.program)
        for place, step in enumerate(self.program):
            if inner[place] or step.size:
                continue
            if step.op in (*COMPARISONS, "min", "max"):
                zero = builder.apply("-", *step.args)
            elif step.op == "floor":
                zero = builder.apply("sin", builder.apply("*", builder.number(np.pi), *step.args))
            elif step.op in ("abs", "sign") or (step.op == "if" and not self._is_condition(step.args[0])):
                zero = step.args[0]
            else:
                continue
            yield replace(self._derived(builder.program(zero)), kind=step.op)

    def _is_condition(self, place: int) -> bool:
        """Whether a step varies only through comparisons, which are switches in their own right."""
        varies: list[bool] = []
        for step in self.program[: place + 1]:
            varies.append(step.op == "input" or (step.op not in COMPARISONS and any(varies[a] for a in step.args)))
        return not varies[place]

    def _derived(self, program: Program) -> "Formula":
        derived = Formula(self.text, program)
        return derived.bind(dict(self.parameters)) if self.parameters else derived

    @cached_property
    def _plan(self) -> Plan:
        return plan_of(self.program)

    @cached_property
    def _constants(self) -> list[Any]:
        return self._plan.constants(dict(self.parameters))

    def _owned(self, result: Any) -> Any:
        """Never the caller's own array, nor one that the next call will return too."""
        if not isinstance(result, np.ndarray | np.generic):
            return result
        if result.ndim == 0:
            return float(result)
        return result.copy() if len(self.program) == 1 or not self.uses else result

    def __getstate__(self) -> dict[str, Any]:
        return {own.name: getattr(self, own.name) for own in fields(self)}


def parse(text: str, scope: Scope, field: str, allowed: Collection[str] = EVERYTHING, vector: bool = False) -> Formula:
    """`text` as a formula that `uses` only what is `allowed`. With `vector`, it may give an entry for each coordinate.

    A fault raises `FormulaError`, naming `field` or the definition that it lies in.
    """
    return _parse(Source(text, field), scope, frozenset(allowed), vector)


@lru_cache(maxsize=1024)
def _parse(source: Source, scope: Scope, allowed: frozenset[str], vector: bool) -> Formula:
    return Formula(source.text, Linker(scope).program(source, allowed, vector), syntax=syntax_of(source, scope))


def _floats(value: Any) -> Any:
    """Arrays of other kinds, such as those that carry derivatives, pass through."""
    foreign = hasattr(value, "__array_ufunc__") and not isinstance(value, np.ndarray | np.generic)
    return value if foreign else np.asarray(value, dtype=float)


def _value_of(name: str, parameters: Mapping[str, Any]) -> float | tuple[float, ...]:
    stem, _, index = name.partition("[")
    value = parameters[name] if name in parameters or not index else parameters[stem][int(index[:-1])]
    return float(value) if np.ndim(value) == 0 else tuple(map(float, value))
