"""A formula as LaTeX. Only whitelisted tokens get here, so none needs escaping."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from engine.formulas.operations import Step

# How tightly a piece holds together, loosest first.
_SUM, _PRODUCT, _FRACTION, _POWER, _ATOM = range(5)
_RELATIONS = {"<": r"\lt", "<=": r"\le", ">": r"\gt", ">=": r"\ge", "==": "=", "!=": r"\ne"}


class _Piece(NamedTuple):
    text: str
    binding: int

    def within(self, binding: int) -> str:
        return self.text if self.binding >= binding else rf"\left({self.text}\right)"

    def after_operator(self, binding: int) -> str:
        return self.within(_ATOM if self.text.startswith("-") else binding)


def typeset(steps: Sequence[Step]) -> str:
    stack: list[_Piece] = []
    for step in steps:
        start = len(stack) - step.arity
        stack[start:] = [_piece(step, stack[start:])]
    return stack[0].text


def _piece(step: Step, parts: list[_Piece]) -> _Piece:
    if step.kind == "number":
        return _number(step.text.lower())
    if step.kind == "variable":
        return _Piece(re.sub(r"_?([0-9]+)$", r"_{\1}", step.text), _ATOM)
    if step.kind == "negate":
        return _Piece("-" + parts[0].after_operator(_PRODUCT), _PRODUCT)
    if step.kind == "compare":
        links = (f" {_RELATIONS[s]} {part.text}" for s, part in zip(step.text.split(), parts[1:], strict=True))
        return _Piece(rf"\mathbf{{1}}_{{\{{{parts[0].text}{''.join(links)}\}}}}", _ATOM)
    if step.kind == "function":
        return _function(step.text, ", ".join(part.text for part in parts))
    return _operator(step.text, *parts)


def _number(text: str) -> _Piece:
    if text == "pi":
        return _Piece(r"\pi", _ATOM)
    digits, _, exponent = text.removesuffix("%").partition("e")
    suffix = (rf" \times 10^{{{int(exponent)}}}" if exponent else "") + (r"\%" if text.endswith("%") else "")
    return _Piece(digits + suffix, _PRODUCT if suffix else _ATOM)


def _function(name: str, arguments: str) -> _Piece:
    if name == "sqrt":
        return _Piece(rf"\sqrt{{{arguments}}}", _ATOM)
    if name == "abs":
        return _Piece(rf"\left|{arguments}\right|", _ATOM)
    return _Piece(rf"\{name}\left({arguments}\right)", _POWER)


def _operator(symbol: str, left: _Piece, right: _Piece) -> _Piece:
    if symbol == "^":
        return _Piece(f"{left.within(_ATOM)}^{{{right.text}}}", _POWER)
    if symbol == "/":
        return _Piece(rf"\frac{{{left.text}}}{{{right.text}}}", _FRACTION)
    if symbol == "*":
        factor = right.after_operator(_PRODUCT)
        gap = r" \cdot " if re.match(r"[0-9.]|\\frac", factor) else r"\,"
        return _Piece(left.within(_PRODUCT) + gap + factor, _PRODUCT)
    return _Piece(f"{left.text} {symbol} {right.after_operator(_SUM if symbol == '+' else _PRODUCT)}", _SUM)
