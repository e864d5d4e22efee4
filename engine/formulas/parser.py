"""The grammar, by recursive descent. Postfix output keeps every later pass free of recursion."""

import math
import re
from collections.abc import Callable, Sequence

from engine.errors import ScenarioError, shown, suggestion
from engine.formulas.operations import COMPARISONS, FUNCTIONS, UNARY, Step
from engine.formulas.source import FormulaError, Source, Token
from engine.spelling import as_number

MAX_DEPTH = 40
_OTHER_NAMES = {"ln": "log", "maximum": "max", "minimum": "min", "fabs": "abs"}


class Parser:
    def __init__(self, source: Source, variables: Sequence[str]) -> None:
        self._source = source
        self._variables = variables
        self._tokens = source.tokens()[::-1]
        self._steps: list[Step] = []
        self._depth = 0

    def steps(self) -> list[Step]:
        if self._next.kind == "end":
            raise FormulaError(self._source.field, "the formula is empty; write 0 for zero")
        self._comparison()
        if self._next.kind != "end":
            raise self._unexpected()
        return self._steps

    @property
    def _next(self) -> Token:
        return self._tokens[-1]

    def _comparison(self) -> None:
        self._sum()
        links = []
        while self._next.text in COMPARISONS:
            links.append(self._tokens.pop())
            self._sum()
        if links:
            symbols = " ".join(link.text for link in links)
            self._steps.append(Step("compare", symbols, links[0].position, len(links) + 1))

    def _sum(self) -> None:
        self._left_to_right(("+", "-"), self._product)

    def _product(self) -> None:
        self._left_to_right(("*", "/"), self._signed)

    def _left_to_right(self, symbols: tuple[str, str], operand: Callable[[], None]) -> None:
        operand()
        while self._next.text in symbols:
            token = self._tokens.pop()
            operand()
            self._steps.append(Step("operator", token.text, token.position, 2))

    def _signed(self) -> None:
        # Brackets, calls, signs and powers all recurse through here.
        if self._depth > MAX_DEPTH:
            raise self._source.error(self._next.position, f"nesting passes the limit of {MAX_DEPTH} levels")
        self._depth += 1
        if self._next.text in ("+", "-"):
            sign = self._tokens.pop()
            self._signed()
            if sign.text == "-":
                self._steps.append(Step("negate", "-", sign.position, 1))
        else:
            self._atom()
            if self._next.text == "^":
                power = self._tokens.pop()
                self._signed()
                self._steps.append(Step("operator", "^", power.position, 2))
        self._depth -= 1

    def _atom(self) -> None:
        token = self._tokens.pop()
        if token.kind == "number":
            self._number(token)
        elif token.kind == "name":
            self._name(token)
        elif token.text == "(":
            self._comparison()
            self._close(token)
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
        self._steps.append(Step("number", token.text, token.position, value=value))

    def _name(self, token: Token) -> None:
        name = token.text if token.text in self._variables else token.text.lower()
        if token.text == "T" and name == "t":  # reading the maturity as t would make T - t vanish unnoticed
            advice = "write t for the time, and the maturity as a number"
            raise self._source.error(token.position, "'T' is ambiguous", advice)
        if name in self._variables:
            self._steps.append(Step("variable", name, token.position))
        elif name == "pi":
            self._steps.append(Step("number", name, token.position, value=math.pi))
        elif name in FUNCTIONS:
            self._call(name, token.position)
        else:
            advice = suggestion(_OTHER_NAMES.get(name, name), [*self._variables, "pi", *FUNCTIONS])
            if name == "e":
                advice = "write exp(...) for a power of e"
            raise self._source.error(token.position, f"unknown name {shown(token.text)}", advice)

    def _call(self, name: str, position: int) -> None:
        if self._next.text != "(":
            raise self._source.error(self._next.position, f"'(' is missing after {name}")
        opening = self._tokens.pop()
        self._comparison()
        count = 1
        while self._next.text == ",":
            self._tokens.pop()
            self._comparison()
            count += 1
        self._close(opening)
        if (count == 1) != (name in UNARY):
            wanted = "one argument" if name in UNARY else "two or more arguments"
            raise self._source.error(position, f"{name} takes {wanted} but has {count}")
        self._steps.append(Step("function", name, position, count))

    def _close(self, opening: Token) -> None:
        if self._next.kind == "end":
            raise self._source.error(opening.position, "'(' is never closed")
        if self._next.text != ")":
            raise self._unexpected()
        self._tokens.pop()

    def _unexpected(self) -> FormulaError:
        position = self._next.position
        if self._next.text == ")":
            return self._source.error(position, "')' closes nothing")
        if self._next.text == ",":
            return self._source.error(position, "a comma stands outside min and max", "write decimals with a point")
        return self._source.error(position, "an operator is missing", "write products with *, as in 2*x1")
