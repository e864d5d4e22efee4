"""From a formula's syntax to its program: definitions are joined in, and the sizes and uses of names checked."""

import math
from collections.abc import Callable, Collection
from typing import NamedTuple

from engine.formulas.parser import Item, syntax_of
from engine.formulas.program import Builder, Program, Step
from engine.formulas.scope import Scope
from engine.formulas.source import FormulaError, Source

MAX_STEPS = 20_000
_HOMES = {
    "t": "formulas that may vary in time",
    "x": "formulas that may vary with the state",
    "y": "the driver, the drift and the diffusion",
    "z": "the driver and the drift",
    "y[]": "the driver",
    "y_x": "the driver",
    "jumps": "the driver of a problem with rates or jumps",
    "J": "jumps.to",
}
EVERYTHING = frozenset(_HOMES)
"""The families of inputs. A formula is allowed some of them."""


def family(name: str) -> str:
    return "y[]" if name.startswith("y[") else "y_x" if name.startswith("y_") else name.rstrip("0123456789")


class _Value(NamedTuple):
    place: int
    uses: frozenset[str] = frozenset()
    fault: FormulaError | None = None
    """An undefined constant is held back, since it does no harm in a branch of `if`."""


class Linker:
    def __init__(self, scope: Scope) -> None:
        self._scope = scope
        self._builder = Builder()
        self._texts = dict(scope.definitions)
        self._defined: dict[str, _Value] = {}
        self._pending: list[str] = []

    def program(self, source: Source, allowed: Collection[str], vector: bool) -> Program:
        result = self._link(source, frozenset(allowed))
        if result.fault:
            raise result.fault
        if "dy" in result.uses:
            item = self._first(source, lambda value: "dy" in value.uses)
            raise source.error(item.position, "dy stands outside jumps(...)", "write jumps(dy), or the like")
        if (size := self._size(result)) and not (vector and size == self._scope.dimension):
            item = self._first(source, self._size)
            advice = "reduce it with sum, mean, prod, min, max or norm, or take one entry, such as x1 or z1"
            raise source.error(item.position, f"the result must be a number, but {item.spelt} is a vector", advice)
        return self._builder.program(result.place)

    def check_definitions(self) -> None:
        for name in self._texts:
            if fault := self._definition(name).fault:
                raise fault

    def _link(self, source: Source, allowed: frozenset[str]) -> _Value:
        stack: list[_Value] = []
        for item in syntax_of(source, self._scope):
            if item.kind == "definition" and item.name in self._pending:
                circle = " → ".join([*self._pending[self._pending.index(item.name) :], item.name])
                raise source.error(item.position, f"the definitions go in a circle, {circle},", "write one of them out")
            start = len(stack) - item.arity
            stack[start:] = [self._combined(item, stack[start:], source) if item.arity else self._leaf(item)]
            for used in sorted(stack[-1].uses - allowed - {"dy"})[:1]:
                what = f"{item.spelt} uses {used}, which" if item.kind == "definition" else _as_typed(item)
                home = "the driver" if used == "y" and not self._scope.dimension else _HOMES[used]
                raise source.error(item.position, f"{what} cannot be used here,", f"it belongs in {home}")
        if len(self._builder.steps) > MAX_STEPS:
            raise FormulaError(source.field, f"with its definitions it has more than {MAX_STEPS:,} operations")
        return stack[0]

    def _leaf(self, item: Item) -> _Value:
        if item.kind == "definition":
            return self._definition(item.name)
        if item.kind == "number":
            return _Value(self._builder.number(item.value))
        place = self._builder.add(Step(item.kind, name=item.name, size=item.size))
        return _Value(place, frozenset([family(item.name)] if item.kind == "input" else []))

    def _definition(self, name: str) -> _Value:
        if name not in self._defined:
            self._pending.append(name)
            self._defined[name] = self._link(Source(self._texts[name], f"definitions.{name}"), EVERYTHING)
            self._pending.pop()
        return self._defined[name]

    def _combined(self, item: Item, operands: list[_Value], source: Source) -> _Value:
        if len(sizes := sorted({self._size(operand) for operand in operands} - {0})) > 1:
            raise source.error(item.position, f"vectors of {sizes[0]} and {sizes[1]} entries meet")
        place = self._operate(item, [operand.place for operand in operands], source)
        uses = frozenset[str]().union(*(operand.uses for operand in operands))
        if item.name == "jumps":
            uses = uses - {"dy"} | {"jumps"}
        faults = [operand.fault for operand in operands[: 1 if item.name == "if" else None] if operand.fault]
        result, last = self._builder.steps[place], self._builder.steps[operands[-1].place]
        if item.name == "/" and last.op == "number" and last.value == 0:
            faults.append(source.error(item.position, "division by zero"))
        elif not math.isfinite(result.value):
            fault = "is undefined" if math.isnan(result.value) else "overflows or is infinite"
            faults.append(source.error(item.position, f"a constant part {fault}"))
        return _Value(place, uses, faults[0] if faults else None)

    def _operate(self, item: Item, args: list[int], source: Source) -> int:
        builder, first = self._builder, self._builder.steps[args[0]]
        if item.kind == "compare":  # a chain such as 0 < x <= 1 holds where every link does
            links = zip(item.name.split(), args, args[1:], strict=False)
            return builder.repeat("*", [builder.apply(*link) for link in links])
        if item.kind == "part":
            return builder.apply(
                "max", args[0] if item.name == "+" else builder.apply("negate", *args), builder.number(0)
            )
        if item.kind == "negate":
            return builder.apply("negate", *args)
        if item.name in ("min", "max") and len(args) > 1:
            return builder.repeat(item.name, args)
        if item.name in ("min", "max", "sum", "mean", "prod", "norm"):
            return self._reduced(item, args[0], source)
        if item.name == "jumps" and first.size:
            raise source.error(item.position, "jumps takes a number, not a vector")
        if item.name == "^" and first.op == "sqrt" and builder.steps[args[1]] == Step("number", value=2):
            total = builder.steps[first.args[0]]
            if (
                total.op == "sum"
                and len(set((squares := builder.steps[total.args[0]]).args)) == 1
                and squares.op == "*"
            ):
                return first.args[0]  # |z|^2 is smooth, and should not look as if it had a root in it
        return builder.apply(item.name, *args)

    def _reduced(self, item: Item, arg: int, source: Source) -> int:
        builder, scope, operand = self._builder, self._scope, self._builder.steps[arg]
        if operand.size:
            if item.name == "norm":
                return builder.apply("sqrt", builder.apply("sum", builder.apply("*", arg, arg)))
            if item.name == "mean":
                return builder.apply("/", builder.apply("sum", arg), builder.number(operand.size))
            return builder.apply({"min": "least", "max": "greatest"}.get(item.name, item.name), arg)
        if item.name == "norm":
            return builder.apply("abs", arg)
        single = 1 in (scope.dimension, scope.noises)  # then x or z is a vector of one entry
        if item.name in ("min", "max"):
            if not (single and (scope.any_dimension or operand.name in ("x1", "z1"))):
                raise source.error(item.position, f"{item.name} takes a vector, or two or more arguments, but has 1")
        elif not single:
            raise source.error(item.position, f"{item.name} takes a vector, such as x or z, but has a number")
        return arg

    def _size(self, value: _Value) -> int:
        return self._builder.steps[value.place].size

    def _first(self, source: Source, test: Callable[[_Value], object]) -> Item:
        return next(item for item in syntax_of(source, self._scope) if not item.arity and test(self._leaf(item)))


def _as_typed(item: Item) -> str:
    return f"y[{item.spelt}]" if item.name.startswith("y[") else item.spelt or f"{item.name}(...)"
