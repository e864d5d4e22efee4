"""Derivatives of a program with no vectors, as further steps of the same program."""

import math

from engine.formulas.program import Builder

FLAT = ("sign", "floor", "<", "<=", ">", ">=", "==", "!=")
"""Operations that only jump."""


def derivative(builder: Builder, result: int, variable: int) -> int:
    """The step that is ∂result/∂variable. At a kink it is the slope on one side, and across a jump it is 0."""
    zero, one, apply = builder.number(0), builder.number(1), builder.apply

    def times(a: int, b: int) -> int:
        return zero if zero in (a, b) else b if a == one else a if b == one else apply("*", a, b)

    def plus(a: int, b: int) -> int:
        return b if a == zero else a if b == zero else apply("+", a, b)

    slopes = {variable: one}
    for place in range(variable + 1, result + 1):
        op, args = builder.steps[place][:2]
        inner = [slopes.get(arg, zero) for arg in args]
        if op in FLAT or all(slope == zero for slope in inner):
            continue
        if op in ("if", "max", "min"):  # chosen, not weighted: a branch not taken may be undefined
            chosen = args[0] if op == "if" else apply(">", *(args if op == "max" else args[::-1]))
            slopes[place] = apply("if", chosen, *inner[-2:]) if inner[-2] != inner[-1] else inner[-1]
            continue
        slopes[place] = zero
        for which, slope in enumerate(inner):
            if slope != zero:
                slopes[place] = plus(slopes[place], times(_partial(builder, place, which), slope))
    return slopes.get(result, zero)


def _partial(builder: Builder, own: int, which: int) -> int:
    """The derivative of the step `own` in one of its arguments."""
    apply, number = builder.apply, builder.number
    op, args = builder.steps[own][:2]
    a, b, one = args[0], args[-1], number(1)

    def bell(width: float, height: float) -> int:
        return apply("*", number(height), apply("exp", apply("*", number(-width), apply("*", a, a))))

    def arc(sign: float) -> int:
        return apply("/", number(sign), apply("sqrt", apply("-", one, apply("*", a, a))))

    rules = {
        "+": lambda: one,
        "-": lambda: number(-1 if which else 1),
        "negate": lambda: number(-1),
        "*": lambda: args[1 - which],
        "/": lambda: apply("/", apply("negate", own) if which else one, b),
        "^": lambda: apply("*", own, apply("log", a)) if which else apply("*", b, apply("^", a, apply("-", b, one))),
        "exp": lambda: own,
        "log": lambda: apply("/", one, a),
        "log10": lambda: apply("/", number(1 / math.log(10)), a),
        "sqrt": lambda: apply("/", number(0.5), own),
        "abs": lambda: apply("sign", a),
        "sin": lambda: apply("cos", a),
        "cos": lambda: apply("negate", apply("sin", a)),
        "tan": lambda: apply("+", one, apply("*", own, own)),
        "asin": lambda: arc(1),
        "acos": lambda: arc(-1),
        "atan": lambda: apply("/", one, apply("+", one, apply("*", a, a))),
        "sinh": lambda: apply("cosh", a),
        "cosh": lambda: apply("sinh", a),
        "tanh": lambda: apply("-", one, apply("*", own, own)),
        "erf": lambda: bell(1, 2 / math.sqrt(math.pi)),
        "Phi": lambda: bell(0.5, 1 / math.sqrt(2 * math.pi)),
    }
    return rules[op]()
