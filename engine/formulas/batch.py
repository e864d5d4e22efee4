"""Many formulas evaluated at the cost of a few: those that differ only in their numbers become one, on arrays."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from engine.arrays import Array
from engine.formulas.formula import Formula
from engine.formulas.program import Step


def batches(formulas: Sequence[Formula]) -> Iterator[tuple[Array, Formula]]:
    """For bound formulas of one shape, their places in the list and a formula with an entry for each."""
    alike: dict[object, list[int]] = {}
    for place, formula in enumerate(formulas):
        alike.setdefault(tuple((step.op, step.args, step.name) for step in formula.program), []).append(place)
    for places in alike.values():
        yield np.array(places), _merged([formulas[place] for place in places])


def _merged(formulas: list[Formula]) -> Formula:
    steps = list(formulas[0].program)
    numbers: dict[str, list[Any]] = {}
    for formula in formulas:
        for name, value in dict(formula.parameters).items():
            numbers.setdefault(name, []).append(value)
    for place in range(len(steps)):
        if len(set(values := [formula.program[place].value for formula in formulas])) > 1:
            steps[place], numbers[f"#{place}"] = Step("parameter", name=f"#{place}"), values
    merged = Formula(formulas[0].text, tuple(steps))
    return merged.bind({name: values if len(set(values)) > 1 else values[0] for name, values in numbers.items()})


class InTime:
    """An array with the value of each of these formulas in t."""

    def __init__(self, formulas: Sequence[Formula]) -> None:
        self._fixed, self._varying = np.zeros(len(formulas)), []
        for places, formula in batches(formulas):
            if formula.uses:
                self._varying.append((places, formula))
            else:
                self._fixed[places] = formula.at()

    @property
    def varies(self) -> bool:
        return bool(self._varying)

    def __call__(self, t: float) -> Array:
        values = self._fixed.copy()
        for places, formula in self._varying:
            values[places] = formula.at(t)
        return values
