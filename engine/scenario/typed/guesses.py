"""A first value and a slider's range for a parameter, from its name, its size and its place in the formulas."""

import math
from collections.abc import Iterable

from engine.formulas import Formula
from engine.formulas.greek import spelt_out
from engine.formulas.program import needed_for

Range = tuple[float, float]

_USUAL = {"r": 0.05, "R": 0.08, "q": 0.02, "mu": 0.05, "sigma": 0.2, "rho": 0.5, "p": 0.5, "eps": 0.1, "epsilon": 0.1}
_LEVEL = 20  # from this size on a number is a level, such as a strike, for which zero is of no interest


def _stem(name: str) -> str:
    return spelt_out(name).partition("_")[0].rstrip("0123456789")


def first_value(name: str, start: float) -> float:
    """`start` is where the first coordinate starts."""
    return start if _stem(name) == "K" and start else _USUAL.get(_stem(name), 1.0)


def guessed_range(name: str, values: list[float], divides: bool = False) -> Range:
    """A parameter that `divides` is kept away from zero."""
    low, high, stem = min(values), max(values), _stem(name)
    size = max(-low, high)
    if stem in ("rho", "corr") and size <= 1:
        return -1.0, 1.0
    if stem in ("p", "prob") and 0 <= low <= high <= 1:
        return 0.0, 1.0
    if size == 0:
        return (-0.1, 0.1) if stem in ("r", "R", "q", "mu") else (-1.0, 1.0)
    if low >= _LEVEL:
        unit = 10 ** math.floor(math.log10(low / 2))
        return float(unit * math.floor(low / 2 / unit)), float(unit * math.ceil(1.5 * high / unit))
    top = _round_above(2 * size)
    if divides and (low > 0 or high < 0):
        near = min(top / 100, abs(low), abs(high))
        return (near, top) if low > 0 else (-top, -near)
    return -top if low < 0 else 0.0, top


def start_range(value: float) -> Range:
    """For a coordinate of which nothing is known but where it starts."""
    return (-3.0, 3.0) if value == 0 or 0.1 <= abs(value) <= 2 else guessed_range("", [value])


def _round_above(size: float) -> float:
    exponent = math.floor(math.log10(size))
    return next(top for digit in (1, 2, 5, 10, 20) if (top := float(f"{digit}e{exponent}")) >= size * (1 - 1e-12))


def divisors(formulas: Iterable[Formula]) -> set[str]:
    """The parameters that enter a denominator or a logarithm."""
    found = set()
    for program in {formula.program for formula in formulas}:
        below = {step.args[-1] for step in program if step.op in ("/", "log")}
        found |= {program[place].name for last in below for place in needed_for(program, last)}
    return found
