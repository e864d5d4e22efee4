"""Spellings that have a meaning, though probably not the one intended."""

from collections.abc import Iterator

from engine.formulas.parser import Item, syntax_of
from engine.formulas.scope import Scope
from engine.formulas.source import Source

_CAPITALS = {"E": "Euler's number", "D": "the dimension", "X": "the state"}
_REDUCTIONS = {
    "mean": "it averages the coordinates, and is no expectation",
    "sum": "it adds up the coordinates, and not over time or paths",
    "prod": "it multiplies the coordinates, and not over time or paths",
    "max": "it is the greatest coordinate, and no running maximum",
    "min": "it is the least coordinate, and no running minimum",
}


def doubts_about(text: str, scope: Scope, field: str) -> Iterator[str]:
    source = Source(text, field)
    tokens = source.tokens()
    for closer, caret, sign, operand in zip(tokens, tokens[1:], tokens[2:], tokens[3:], strict=False):
        starts_operand = operand.kind in ("number", "name") or operand.text == "("
        spaced = sign.position == caret.position + 1 and operand.position > sign.position + 1
        bracketed = sign.text == "+" or (sign.text == "-" and closer.text == ")")
        if caret.text == "^" and starts_operand and spaced and bracketed:
            part = "positive" if sign.text == "+" else "negative"
            advice = f"for a {part} part times a factor, write ^{sign.text} * ..."
            yield str(source.error(caret.position, f"^{sign.text} is read as a power", advice)) + "."
    declared = {*scope.coordinates, *scope.parameters, *(name for name, _ in scope.definitions)}
    for item in syntax_of(source, scope):
        if item.spelt in _CAPITALS and item.spelt not in declared and (item.spelt != "X" or scope.coordinates):
            advice = f"declare it if it is a parameter, or else write {item.spelt.lower()}"
            yield str(source.error(item.position, f"{item.spelt} is read as {_CAPITALS[item.spelt]}", advice)) + "."
    for item in _idle_reductions(source, scope):
        problem = f"{item.name}(...) of a single number is that number"
        yield str(source.error(item.position, problem, _REDUCTIONS[item.name])) + "."


def _idle_reductions(source: Source, scope: Scope) -> Iterator[Item]:
    """A formula that is written for every dimension may reduce the state, and any may sum over its one z."""
    texts, known = dict(scope.definitions), dict[str, frozenset[str]]()

    def vectors_in(source: Source, idle: list[Item]) -> frozenset[str]:
        """The vectors, even of one entry, that the result has an entry for."""
        stack: list[frozenset[str]] = []
        for item in syntax_of(source, scope):
            start = len(stack) - item.arity
            vectors = frozenset[str]().union(*stack[start:])
            if item.kind == "definition":
                if item.name not in known:
                    known[item.name] = vectors_in(Source(texts[item.name], source.field), [])
                vectors = known[item.name]
            elif item.size or (scope.any_dimension and item.spelt.lower() in ("x", "z", "y_x")):
                vectors = frozenset(["x"])
            elif item.kind == "input" and item.spelt.lower() == "z":
                vectors = frozenset("z")
            elif item.arity == 1 and item.kind in ("function", "bars") and item.name in (*_REDUCTIONS, "norm"):
                if item.name != "norm" and "x" not in vectors and not (vectors and item.name == "sum"):
                    idle.append(item)
                vectors = frozenset()
            stack[start:] = [vectors]
        return stack[0]

    vectors_in(source, idle := list[Item]())
    return iter(idle)
