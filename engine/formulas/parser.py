"""The grammar, by recursive descent. Postfix output keeps every later pass free of recursion."""

import re
from functools import lru_cache
from typing import NamedTuple

from engine.errors import ScenarioError, shown, suggestion
from engine.formulas.operations import COMPARISONS
from engine.formulas.scope import Scope
from engine.formulas.source import FormulaError, Source, Token, UnknownName
from engine.spelling import as_number

MAX_DEPTH = 40
_LONGEST_NAME = 60
_SIGNS = ("+", "-")
_MISPLACED = {
    "_": "write a positive part as (a)^+, and an indicator as its condition, (x > 1)",
    "and": "multiply conditions: (a < b)*(c < d)",
    "or": "take the greater of two conditions: max(a < b, c < d)",
}
_CLOSERS = {"(": ")", "{": "}", "|": "|"}


class Item(NamedTuple):
    """One piece of a formula as typed, in postfix order: it replaces the last `arity` values by one."""

    kind: str
    """A `Meaning`'s kind, or operator, negate, compare, bars or part."""
    name: str
    position: int
    arity: int = 0
    value: float = 0.0
    size: int = 0
    spelt: str = ""


@lru_cache(maxsize=1024)
def syntax_of(source: Source, scope: Scope) -> tuple[Item, ...]:
    return _Parser(source, scope).items()


class _Parser:
    def __init__(self, source: Source, scope: Scope) -> None:
        self._source = source
        self._scope = scope
        self._tokens = source.tokens()[::-1]
        self._items: list[Item] = []
        self._open = [""]
        self._depth = 0

    def items(self) -> tuple[Item, ...]:
        if self._next.kind == "end":
            raise FormulaError(self._source.field, "the formula is empty; write 0 for zero")
        self._comparison()
        if self._next.kind != "end":
            raise self._unexpected()
        return tuple(self._items)

    @property
    def _next(self) -> Token:
        return self._tokens[-1]

    def _opens_operand(self, token: Token) -> bool:
        """Directly between bars, a bar that could close them does."""
        return token.kind in ("number", "name") or token.text == "(" or (token.text == "|" and self._open[-1] != "|")

    def _comparison(self) -> None:
        self._sum()
        links = []
        while self._next.text in COMPARISONS:
            links.append(self._tokens.pop())
            self._sum()
        if links:
            symbols = " ".join(link.text for link in links)
            self._items.append(Item("compare", symbols, links[0].position, len(links) + 1))

    def _sum(self) -> None:
        self._product()
        while self._next.text in _SIGNS:
            token = self._tokens.pop()
            self._product()
            self._items.append(Item("operator", token.text, token.position, 2))

    def _product(self) -> None:
        self._signed()
        while self._next.text in ("*", "/"):
            token = self._tokens.pop()
            self._signed(after=token.text)
            self._items.append(Item("operator", token.text, token.position, 2))

    def _signed(self, after: str = "") -> None:
        # Brackets, calls, signs and powers all recurse through here.
        if self._depth > MAX_DEPTH:
            raise self._source.error(self._next.position, f"nesting passes the limit of {MAX_DEPTH} levels")
        self._depth += 1
        first = self._tokens.pop()
        if first.text in _SIGNS:
            self._signed(after)
            if first.text == "-":
                self._items.append(Item("negate", "-", first.position, 1))
        else:
            self._atom(first)
            if first.kind == "number" and self._next.kind != "number" and self._opens_operand(self._next):
                self._multiple(first, after)
            else:
                self._powers()
        self._depth -= 1

    def _multiple(self, number: Token, after: str) -> None:
        """A number's product, as in 2x."""
        position = self._next.position
        if after in ("/", "^"):
            readings = "(a/2)*x or a/(2*x)" if after == "/" else "(a^2)*x or a^(2*x)"
            problem = f"a product with no * is ambiguous after {after}"
            raise self._source.error(position, problem, f"add brackets, as in {readings}".replace("2", number.text))
        self._signed()
        self._items.append(Item("operator", "*", position, 2))

    def _powers(self) -> None:
        while self._next.kind == "part" or self._next.text == "^":
            mark = self._tokens.pop()
            if sign := mark.text if mark.kind == "part" else self._lone_sign(mark):
                self._items.append(Item("part", sign, mark.position, 1))
            else:
                self._signed(after="^")
                self._items.append(Item("operator", "^", mark.position, 2))

    def _lone_sign(self, caret: Token) -> str:
        """Takes the sign of a positive or negative part, if that is what follows `caret`."""
        if [token.text for token in self._tokens[-3:]] in ([c, s, o] for s in _SIGNS for o, c in ("()", "{}")):
            return [self._tokens.pop() for _ in range(3)][1].text
        if self._next.text not in _SIGNS or self._opens_operand(self._tokens[-2]):
            return ""
        sign, following = self._tokens[-1], self._tokens[-2]
        doubled = sign.text == following.text == "-" and following.position == sign.position + 1
        detached = self._source.text[caret.position : sign.position][-1].isspace()
        return "" if following.text in _SIGNS and (doubled or detached) else self._tokens.pop().text

    def _atom(self, token: Token) -> None:
        if token.kind == "number":
            self._number(token)
        elif token.kind == "name":
            self._name(token)
        elif token.text in _CLOSERS:
            self._arguments(token, several=False)
            if token.text == "|":
                self._items.append(Item("bars", "norm", token.position, 1))
        elif token.kind == "index":
            raise self._source.error(token.position, "'[' is not allowed", "use round brackets")
        else:
            raise self._source.error(token.position, "a number, a name or '(' is missing")

    def _number(self, token: Token) -> None:
        if re.match(r"0[0-9]", token.text):  # the tail of 1,000 or 0,05, which max(...) would take as an argument
            advice = "write numbers with a decimal point and no commas"
            raise self._source.error(token.position, f"{shown(token.text)} starts with a zero", advice)
        try:
            value = as_number(token.text, self._source.field)
        except ScenarioError:
            raise self._source.error(token.position, "a number is out of range") from None
        self._items.append(Item("number", token.text, token.position, value=value))

    def _name(self, token: Token) -> None:
        if len(token.text) > 2 * _LONGEST_NAME:
            raise self._source.error(token.position, f"unknown name {shown(token.text)}")
        meant = self._scope.meaning(token.text)
        if meant is None and token.text in _MISPLACED:
            raise self._source.error(token.position, f"{shown(token.text)} is not allowed", _MISPLACED[token.text])
        if meant is None:
            advice, declarable = self._scope.cure(token.text, called=self._next.text == "(")
            error = self._source.error(token.position, f"unknown name {shown(token.text)}", advice)
            if declarable:
                error = UnknownName(error.field, error.problem, error.position)
                error.name = token.text
            raise error
        if meant.kind == "function":
            self._call(meant.name, token)
        elif (meant.kind, meant.name) == ("input", "y") and self._next.kind == "index" and self._scope.states:
            self._other_state(token, self._tokens.pop())
        else:
            self._items.append(Item(meant.kind, meant.name, token.position, 0, meant.value, meant.size, token.text))

    def _other_state(self, name: Token, index: Token) -> None:
        typed, states = self._source.text[index.position + 1 :], self._scope.states
        place = self._scope.state(index.text[1:-1])
        if place is None:
            place = self._scope.state(typed.partition("]")[0])
        if place is None:
            advice = suggestion(index.text[1:-1], states[:20])
            raise self._source.error(index.position + 1, f"unknown state {shown(index.text[1:-1])}", advice)
        self._items.append(Item("input", f"y[{place}]", name.position, spelt=states[place]))

    def _call(self, name: str, token: Token) -> None:
        if self._next.text not in ("(", "{"):
            raise self._source.error(self._next.position, f"'(' is missing after {token.text}")
        count = self._arguments(self._tokens.pop(), several=True)
        if name not in ("min", "max") and count != (3 if name == "if" else 1):
            wanted = "three arguments (a condition and two values)" if name == "if" else "one argument"
            raise self._source.error(token.position, f"{token.text} takes {wanted} but has {count}")
        self._items.append(Item("function", name, token.position, count))

    def _arguments(self, opening: Token, several: bool) -> int:
        self._open.append(opening.text)
        self._comparison()
        count = 1
        while several and self._next.text == ",":
            self._tokens.pop()
            self._comparison()
            count += 1
        if self._next.kind == "end":
            raise self._source.error(opening.position, f"'{opening.text}' is never closed")
        if self._next.text != _CLOSERS[opening.text]:
            raise self._unexpected()
        self._tokens.pop()
        self._open.pop()
        return count

    def _unexpected(self) -> FormulaError:
        kind, text, position = self._next
        if text in (")", "}"):
            problem = f"'{self._open[-1]}' is still open" if self._open[-1] else f"'{text}' closes nothing"
            return self._source.error(position, problem)
        if text == ",":
            return self._source.error(position, "a comma stands outside min, max and if", "write decimals with a point")
        if kind == "index":
            advice = "use round brackets; a coordinate is x1, x2…, and y[Name] needs states"
            return self._source.error(position, "'[' is not allowed", advice)
        if hint := _MISPLACED.get(text):
            return self._source.error(position, f"{shown(text)} is not allowed", hint)
        last = self._items[-1]
        if text == "(" and last.kind in ("parameter", "definition", "input"):
            advice = f"{last.spelt} is not a function: write {last.spelt} alone, or {last.spelt}*(...) for a product"
            return self._source.error(position, "an operator is missing", advice)
        return self._source.error(position, "an operator is missing", "write products with *, as in r*x")
