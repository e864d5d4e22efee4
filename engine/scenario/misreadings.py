"""Typed models that state another equation than their writer probably had in mind."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from engine.formulas import Formula
from engine.formulas.equalities import isolated_points
from engine.scenario.setup import Setup

_INTEGRATED = ("driver", "drift", "diffusion", "rates", "jumps")
"""The keys whose value at one instant counts for nothing."""


def shared_jump(setup: Setup) -> Iterator[str]:
    count, to = len(setup.labels), setup.model.typed.get("jumps.to")
    if count > 1 and to is not None:
        yield (
            f"model.jumps: all {count} coordinates jump together, on one clock and with one J, although each has its "
            "own Brownian motion. If that is meant, give jumps.to as a list with an entry for each."
        )


def idle_tests(setup: Setup) -> Iterator[str]:
    model, maturity = setup.model, setup.scenario["contract"]["maturity"]
    tested = {field: formula for field, formula in model.typed.items() if any("=" in s.op for s in formula.program)}
    if not (tested and maturity and model.names):
        return
    point = {"t": 0.37 * maturity, "y": 0.37, "J": 0.37} | {f"x{i + 1}": x for i, x in enumerate(setup.at.tolist())}
    numbers = model.names.values(maturity, model.start if model.states else None)
    for field, formula in tested.items():
        if not field.startswith((*_INTEGRATED, "terminal")):  # an obstacle does act at single points
            continue
        for name, value in isolated_points(formula.bind(numbers), point, maturity):
            if warning := _about_test(setup, field, name, point | {name: value}, numbers):
                yield f"model.{field}: {warning}"
                break


def _about_test(setup: Setup, field: str, name: str, point: dict[str, float], numbers: dict[str, Any]) -> str:
    """Nothing where the variable may well stay at that value."""
    values, value = setup.model.values, float(f"{point[name]:.6g}") + 0.0
    if name == "t":
        text = f"its test of t holds only at an instant such as t = {value:g}, so it adds nothing over time."
        cure = " To pay an amount A then, add A/h to the driver over a short time h: A/h*(a - h < t < a)."
        return (text + cure * field.startswith("driver")) * field.startswith(_INTEGRATED)
    if name == "J":
        continuous = values["jumps"]["law"] != "discrete"
    elif name == "y":
        continuous = not setup.is_chain and value != 0 and not setup.bsde.reflected
    else:
        continuous = _diffuses(setup, int(name[1:]) - 1, point, numbers)
        name = setup.labels[int(name[1:]) - 1]
    text = f"its test of {name} holds only at a point such as {name} = {value:g}, which has probability 0."
    return f"{text} It counts for nothing, unless a node happens to lie there; test an interval instead." * continuous


def _diffuses(setup: Setup, axis: int, point: dict[str, float], numbers: dict[str, Any]) -> bool:
    def size(formula: Formula) -> float:
        entry = formula.bind(numbers).entries[axis if formula.size else 0]
        return abs(entry({name: point.get(name, 0.37) for name in entry.variables}))

    typed = setup.model.typed.items()
    with np.errstate(all="ignore"):
        return any(
            size(one) > 0 for field, one in typed if field == "diffusion" or field.startswith(f"diffusion[{axis}]")
        )
