"""Spellings that have a meaning, though probably not the one intended."""

from collections.abc import Iterator

from engine.formulas.parser import syntax_of
from engine.formulas.scope import Scope
from engine.formulas.source import Source

_CAPITALS = {"E": "Euler's number", "D": "the dimension", "X": "the state"}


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
