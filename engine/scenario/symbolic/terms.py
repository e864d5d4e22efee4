"""Just enough algebra to write formulas as a person would: like terms are collected, and factors cancel."""

import math
import re
from typing import NamedTuple


class Factor(NamedTuple):
    varies: bool
    """False if it is made of parameters alone. Such factors come first."""
    text: str


Product = tuple[tuple[Factor, int], ...]
"""Factors in order, each with a whole power. The empty one is 1."""


class Term:
    """A sum of coefficient × product."""

    def __init__(self, parts: dict[Product, float], value: float = math.nan, positive: bool = False) -> None:
        self.parts = {product: coefficient for product, coefficient in parts.items() if coefficient}
        self.value = value
        """At the parameters' present values, if nothing else enters."""
        self.positive = positive
        """Whether guards against its being negative may be dropped."""

    @classmethod
    def number(cls, value: float) -> "Term":
        return cls({(): value}, value)

    @classmethod
    def symbol(cls, text: str, varies: bool = True, value: float = math.nan, positive: bool = False) -> "Term":
        return cls({((Factor(varies, text), 1),): 1.0}, value, positive)

    @property
    def constant(self) -> float | None:
        return self.parts.get((), 0.0) if self.parts.keys() <= {()} else None

    @property
    def varies(self) -> bool:
        return any(factor.varies for product in self.parts for factor, _ in product)

    def groups(self) -> dict[Product, "Term"]:
        """Each varying product, with the sum of parameters that multiplies it."""
        groups: dict[Product, dict[Product, float]] = {}
        for product, coefficient in self.parts.items():
            varying = tuple(pair for pair in product if pair[0].varies)
            groups.setdefault(varying, {})[product[: len(product) - len(varying)]] = coefficient
        return {varying: Term(parts) for varying, parts in groups.items()}

    def __str__(self) -> str:
        pieces: list[tuple[float, Product]] = []
        for varying, multiple in self.groups().items():
            parts = (multiple.as_product() if varying else multiple).parts
            pieces += [(coefficient, product + varying) for product, coefficient in parts.items()]
        text = "".join((" - " if size < 0 else " + ") + _written(abs(size), product) for size, product in pieces)
        return re.sub(r"^ \+ |^ (-) ", r"\1", text) or "0"

    def as_product(self) -> "Term":
        """A sum becomes one bracket, with its common factors outside."""
        if len(self.parts) < 2:
            return self
        first, *others = self.parts
        common = tuple(pair for pair in first if all(pair in other for other in others))
        sign = math.copysign(1, self.parts[first])
        rest = Term({_merged(product, _inverse(common)): sign * size for product, size in self.parts.items()})
        return Term({_merged(common, ((Factor(rest.varies, f"({rest})"), 1),)): sign})

    def enclosed(self) -> str:
        """As a base or an exponent."""
        return _enclosed(str(self))


def _enclosed(text: str) -> str:
    outside = text
    while (shorter := re.sub(r"\([^()]*\)", "", outside)) != outside:
        outside = shorter
    return text if re.fullmatch(r"[\w.]*|\|[\w.]*\|", outside) else f"({text})"


def _written(size: float, product: Product) -> str:
    def side(sign: int, varies: bool) -> list[str]:
        chosen = [(factor.text, sign * power) for factor, power in product if factor.varies == varies]
        return [text if power == 1 else f"{_enclosed(text)}^{power}" for text, power in chosen if power > 0]

    halved = size == 0.5 and any(power > 1 for _, power in product)
    number = [] if halved or f"{size:.13g}" == "1" else [f"{size:.13g}"]
    above, below = [*number, *side(1, False), *side(1, True)], [*["2"] * halved, *side(-1, False), *side(-1, True)]
    divisor = "" if not below else f"/{below[0]}" if len(below) == 1 else f"/({'*'.join(below)})"
    return ("*".join(above) or "1") + divisor


def _merged(first: Product, second: Product) -> Product:
    powers = dict(first)
    for factor, power in second:
        powers[factor] = powers.get(factor, 0) + power
    return tuple(sorted((pair for pair in powers.items() if pair[1]), key=_order))


def _order(pair: tuple[Factor, int]) -> tuple[bool, bool, bool, str]:
    """Parameters, then functions and brackets, then plain variables, with y and z last: xi*sqrt(v)*S*z."""
    factor = pair[0]
    return factor.varies, factor.text.isidentifier() == factor.varies, factor.text[0] in "yz", factor.text


def _inverse(product: Product) -> Product:
    return tuple((factor, -power) for factor, power in product)


def add(a: Term, b: Term) -> Term:
    parts = dict(a.parts)
    for product, coefficient in b.parts.items():
        total = parts.get(product, 0.0) + coefficient
        parts[product] = total if abs(total) > 1e-14 * abs(coefficient) else 0.0
    return Term(parts)


def multiply(a: Term, b: Term) -> Term:
    """A sum keeps its bracket, except in (r − q)·S and the like, whose terms may cancel against others."""
    for one, other in ((a, b), (b, a)):
        if one.constant == 1:
            return other
    if a.constant is None and b.constant is None:
        steady = not (a.varies or b.varies)
        a, b = (term.as_product() if steady or len(term.groups()) > 1 else term for term in (a, b))
    total = Term({})
    for left, first in a.parts.items():
        total = add(total, Term({_merged(left, right): first * second for right, second in b.parts.items()}))
    return total


def divide(a: Term, b: Term) -> Term:
    if not b.parts:
        raise ZeroDivisionError
    [(product, coefficient)] = b.as_product().parts.items()
    return multiply(a, Term({_inverse(product): 1 / coefficient}))


def power(a: Term, b: Term) -> Term:
    if b.constant in (0, 1):
        return a if b.constant else Term.number(1.0)
    if b.constant is not None and b.constant.is_integer() and a.parts:
        [(product, coefficient)], whole = a.as_product().parts.items(), int(b.constant)
        return Term({tuple((factor, own * whole) for factor, own in product): coefficient**whole})
    return Term.symbol(f"{a.enclosed()}^{b.enclosed()}", a.varies or b.varies)
