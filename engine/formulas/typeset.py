"""A formula as LaTeX."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from engine.formulas.greek import SPELT, as_letter
from engine.formulas.parser import Item

# How tightly a piece holds together, loosest first.
_SUM, _PRODUCT, _FRACTION, _POWER, _ATOM = range(5)
_RELATIONS = {"<": "<", "<=": r"\le", ">": ">", ">=": r"\ge", "==": "=", "!=": r"\ne"}
_COMMANDS = {"asin": r"\arcsin", "acos": r"\arccos", "atan": r"\arctan", "log10": r"\log_{10}", "sign": r"\mathrm{sgn}"}
_ESCAPES = {"\\": r"\textbackslash{}", "^": r"\textasciicircum{}", "~": r"\textasciitilde{}"}


class _Piece(NamedTuple):
    text: str
    binding: int
    condition: str = ""
    """For a comparison, what it says."""

    def within(self, binding: int) -> str:
        return self.text if self.binding >= binding else rf"\left({self.text}\right)"

    def after_operator(self, binding: int) -> str:
        return self.within(_ATOM if self.text.startswith("-") else binding)


def typeset(syntax: Sequence[Item], rename: Callable[[Item], str | None] | None = None, factor: bool = False) -> str:
    """`rename` may give its own LaTeX for any name. As a `factor`, a sum is put in brackets."""
    stack: list[_Piece] = []
    for item in syntax:
        start = len(stack) - item.arity
        own = rename(item) if rename and not item.arity else None
        stack[start:] = [
            _Piece(own, _POWER if r"\partial" in own or "^" in own else _ATOM) if own else _piece(item, stack[start:])
        ]
    return stack[0].within(_PRODUCT if factor else _SUM)


def number(value: float) -> str:
    return _number(f"{value:.6g}").text


def symbol(name: str, index: str = "") -> str:
    r"""A declared name: `sigma_1` and `σ1` are \sigma_{1}, and a word stands upright. `index` joins the subscript."""
    stem, _, below = name.partition("_") if "_" in name.strip("_") and name[0] != "_" else (name, "", "")
    if not below and (match := re.fullmatch(r"(.*[^0-9_])([0-9]+)", stem)):
        stem, below = match.groups()
    subscript = ",".join(filter(None, [below and _word(below), index]))
    return _word(stem) + (f"_{{{subscript}}}" if subscript else "")


def words(text: str) -> str:
    """Any text, such as a state's name, made safe to stand in LaTeX."""
    return r"\text{" + re.sub(r"[\\^~{}$&#_%]", lambda m: _ESCAPES.get(m[0], "\\" + m[0]), text) + "}"


def _word(word: str) -> str:
    word = as_letter(word)
    if any(letter in SPELT for letter in word) and "_" not in word:
        return "".join(rf"\{SPELT[letter]} " if letter in SPELT else _word(letter) for letter in word).strip()
    if not (word.isascii() and word.isalnum()):
        return words(word)
    return word if len(word) == 1 or word.isdigit() else rf"\mathrm{{{word}}}"


def _piece(item: Item, parts: list[_Piece]) -> _Piece:
    if item.kind == "number":
        return _number(item.name.lower())
    if item.kind == "input":
        return _Piece(_input(item), _ATOM)
    if item.kind in ("parameter", "definition"):
        return _Piece(symbol(item.name), _ATOM)
    if item.kind == "negate":
        return _Piece("-" + parts[0].after_operator(_PRODUCT), _PRODUCT)
    if item.kind == "part":
        return _Piece(f"{parts[0].within(_ATOM)}^{{{item.name}}}", _POWER)
    if item.kind == "compare":
        links = (f" {_RELATIONS[s]} {part.text}" for s, part in zip(item.name.split(), parts[1:], strict=True))
        condition = parts[0].text + "".join(links)
        return _Piece(rf"\mathbf{{1}}_{{\{{{condition}\}}}}", _ATOM, condition)
    return _operator(item.name, *parts) if item.kind == "operator" else _function(item.name, parts)


def _input(item: Item) -> str:
    if item.name.startswith("y["):
        return f"y_{{{words(item.spelt)}}}"
    if item.name.startswith("y_"):
        letters = re.findall(r"[^\W\d_]_?[0-9]*", item.spelt[2:])
        return "y_{" + " ".join(symbol(letter) for letter in letters) + "}"
    if item.name == "dy":
        return r"\Delta y"
    return symbol(item.spelt if item.name[0] == "x" else item.name if item.name in "tyJ" else item.spelt.lower())


def _number(text: str) -> _Piece:
    if text in ("pi", "e", "d"):
        return _Piece(r"\pi" if text == "pi" else text, _ATOM)
    digits, _, exponent = text.removesuffix("%").partition("e")
    suffix = (rf" \times 10^{{{int(exponent)}}}" if exponent else "") + (r"\%" if text.endswith("%") else "")
    return _Piece(digits.removesuffix(".0") + suffix, _PRODUCT if suffix else _ATOM)


def _function(name: str, parts: list[_Piece]) -> _Piece:
    arguments = ", ".join(part.text for part in parts)
    if name == "sqrt":
        return _Piece(rf"\sqrt{{{arguments}}}", _ATOM)
    if name in ("abs", "norm"):
        tall = re.search(r"\\frac|\\begin|\|", arguments)  # browsers space a stretchy bar like an operator
        return _Piece(rf"\left|{arguments}\right|" if tall else f"|{arguments}|", _ATOM)
    if name == "floor":
        return _Piece(rf"\left\lfloor {arguments}\right\rfloor", _ATOM)
    if name == "if":
        condition = parts[0].condition or rf"{parts[0].text} \ne 0"
        rows = rf"{parts[1].text} & \text{{if }} {condition} \\ {parts[2].text} & \text{{otherwise}}"
        return _Piece(rf"\left(\begin{{array}}{{ll}} {rows} \end{{array}}\right)", _ATOM)
    if name == "jumps":
        return _Piece(rf"\int {parts[0].after_operator(_PRODUCT)}\,\mathrm{{d}}\nu", _PRODUCT)
    command = _COMMANDS.get(name, rf"\mathrm{{{name}}}" if name in ("erf", "mean") else rf"\{name}")
    return _Piece(rf"{command}\left({arguments}\right)", _POWER)


def _operator(sign: str, left: _Piece, right: _Piece) -> _Piece:
    if sign == "^":
        return _Piece(f"{left.within(_ATOM)}^{{{right.text}}}", _POWER)
    if sign == "/":
        return _Piece(rf"\frac{{{left.text}}}{{{right.text}}}", _FRACTION)
    if sign == "*":
        factor = right.after_operator(_PRODUCT)
        gap = r" \cdot " if re.match(r"[0-9.]|\\frac", factor) else r"\,"
        return _Piece(left.within(_PRODUCT) + gap + factor, _PRODUCT)
    return _Piece(f"{left.text} {sign} {right.after_operator(_SUM if sign == '+' else _PRODUCT)}", _SUM)
