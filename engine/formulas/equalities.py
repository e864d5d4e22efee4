"""Tests of equality that hold only at single values of a continuous variable, and so count for nothing."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from engine.arrays import Array
from engine.formulas.formula import Formula
from engine.formulas.program import Builder, Step
from engine.zeros import zeros

_MOST_TESTS = 8
_AROUND = np.concatenate([-np.geomspace(1e6, 1e-4, 100), [0], np.geomspace(1e-4, 1e6, 100)])
_INEQUALITIES = ("<", ">", "<=", ">=")


def isolated_points(formula: Formula, point: Mapping[str, Any], maturity: float) -> Iterator[tuple[str, float]]:
    """For each test of a bound formula that may be idle: an input, and a value of it at which the test holds.

    `point` has a likely value of each input. Not meant are tests that hold on an interval, as floor(t) == 5 does,
    those that guard a division, and those that only settle the edge of an inequality.
    """
    if not any(_is_equality(formula, step) for step in formula.program):
        return
    formula = formula.entries[0]
    places = [place for place, step in enumerate(formula.program) if _is_equality(formula, step)]
    edges = [set(step.args) for step in formula.program if step.op in _INEQUALITIES and not _is_equality(formula, step)]
    for place in places[:_MOST_TESTS]:
        test, builder = formula.program[place], Builder(formula.program)
        gap = replace(formula, program=builder.program(builder.apply("-", *test.args))).bind(dict(formula.parameters))
        if set(test.args) in edges or not gap.variables <= point.keys() or "jumps" in gap.uses:
            continue
        elsewhere = Step("number", value=float(test.op == "!="))
        unguarded = replace(formula, program=(*formula.program[:place], elsewhere, *formula.program[place + 1 :]))
        for name in sorted(gap.variables)[:_MOST_TESTS]:
            samples = np.linspace(0, maturity, 257) if name == "t" else np.union1d(_AROUND, point[name] + _AROUND)
            with np.errstate(all="ignore"):
                roots = _single_roots(gap, point, name, samples)
                guards = len(roots) and not (np.abs(_along(unguarded, point, name, roots)) < 1e12).all()
            if len(roots) and not guards:
                yield name, float(roots[np.abs(roots - point[name]).argmin()])
                break


def _is_equality(formula: Formula, step: Step) -> bool:
    """t >= T is one too."""
    names = [formula.program[arg].name for arg in step.args]
    return step.op in ("==", "!=") or (step.op, names) in ((">=", ["t", "T"]), ("<=", ["T", "t"]))


def _along(formula: Formula, point: Mapping[str, Any], name: str, values: Array) -> Array:
    given = {other: point.get(other, 0.37) for other in formula.variables}
    return formula(given | {name: values, "jumps": lambda of: of(0.37)}) + 0 * values


def _single_roots(gap: Formula, point: Mapping[str, Any], name: str, samples: Array) -> Array:
    """None at all if it is zero on an interval."""
    roots = np.array(zeros([lambda values: _along(gap, point, name, values)], samples))
    roots = np.union1d(roots, samples[_along(gap, point, name, samples) == 0])
    step = 1e-7 * (np.abs(roots) + (samples[-1] if name == "t" else 1))
    below, at, above = (np.abs(_along(gap, point, name, roots + side * step)) for side in (-1, 0, 1))
    if ((at == 0) & ((below == 0) | (above == 0))).any():
        return roots[:0]
    return roots[at <= 1e-3 * np.fmin(below, above)]
