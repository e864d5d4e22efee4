"""What a formula's graph shows of it, with no sampling."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from engine.formulas.program import Program

_CONSTANT, _AFFINE, _CURVED = range(3)
_KNOWN = ("t", "x", "J")


def is_affine(program: Program, constants: Sequence[Any]) -> bool:
    """In the solution: y, z, and whatever else is read of u. `constants` has the steps that no input enters."""
    degrees: list[int] = []
    varies: list[bool] = []
    for step in program:
        own = [degrees[arg] for arg in step.args]
        varies.append(step.op in ("input", "jumps") or any(varies[arg] for arg in step.args))
        if step.op == "input":
            degree = _CONSTANT if step.name.rstrip("0123456789") in _KNOWN else _AFFINE
        elif step.op == "*":
            vanishes = any(not varies[arg] and not np.any(constants[arg]) for arg in step.args)
            degree = _CONSTANT if vanishes else min(sum(own), _CURVED)
        elif step.op in ("+", "-", "negate", "sum", "jumps") or not any(own):
            degree = max(own, default=_CONSTANT)
        elif step.op in ("/", "if") and own[step.op == "/"] == _CONSTANT:
            degree = max(own)
        else:
            degree = _CURVED
        degrees.append(degree)
    return degrees[-1] < _CURVED
