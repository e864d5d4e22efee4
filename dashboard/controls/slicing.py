"""A tab's toolbar, followed by a slider for each coordinate that its pictures hold fixed."""

from collections.abc import Sequence
from typing import Any

import param

from dashboard.components.form import Field
from dashboard.controls.options import Controls
from engine.api.text import ScenarioError, as_number

Span = tuple[str, float, float, float]
"""A coordinate's label, its present value, and the ends of its slider."""


def held_point(held: list[Any], start: Sequence[float], window: Sequence[Sequence[float]]) -> tuple[float, ...]:
    """Each coordinate as the option `held` has it, or else at the start point, and in either case in the window."""
    chosen = [*held, *[None] * len(start)]
    return tuple(
        float(min(max(value if isinstance(value, int | float) else default, low), high))
        for value, default, (low, high) in zip(chosen, start, window, strict=False)
    )


class SlicingControls(Controls):
    """The sliders write to the owner's list parameter `held`."""

    def __init__(self, owner: param.Parameterized, names: Sequence[str], **extras: Field) -> None:
        self._spans: dict[str, Span] = {}
        self._in_force: dict[str, Any] = {}
        super().__init__(owner, names, inline=True, **extras)

    def show_in_force(self, **values: Any) -> None:
        """The values to show for options that are left unset, or that are held within narrower bounds."""
        self._in_force = values
        self._update()

    def hold(self, spans: dict[int, Span]) -> None:
        self._spans = {f"held.{index}": span for index, span in spans.items()}
        self._update()

    def _edit(self, name: str, typed: Any) -> None:
        if name not in self._spans:
            super()._edit(name, typed)
            return
        (label, _, low, high), index = self._spans[name], int(name.partition(".")[2])
        self._errors.pop(name, None)
        try:
            value = as_number(typed, label)
            if not low <= value <= high:
                raise ScenarioError(label, f"must be from {low:g} to {high:g}, not {value:g}")
            held = [*self._owner.held, *[None] * (index + 1 - len(self._owner.held))]
            self._owner.held = [*held[:index], value, *held[index + 1 :]]
        except ScenarioError as error:
            self._errors[name] = error.problem
        self._update()

    def _contents(self) -> tuple[list[Field], dict[str, Any]]:
        fields, values = super()._contents()
        for key, (label, value, low, high) in self._spans.items():
            help_text = f"The value at which {label} is held."
            fields.append({"key": key, "kind": "number", "label": label, "help": help_text, "low": low, "high": high})
            values[key] = value
        return fields, values | self._in_force
