"""Y₀ as one number of the scenario runs through a range."""

from copy import deepcopy
from dataclasses import dataclass

import numpy as np

from dashboard.controls.fields import Control, controls_of, item_at, spread, with_item
from engine.api.running import Progress, report
from engine.api.scenarios import Setup, build, declared, edit
from engine.api.text import ScenarioError

Cases = list[tuple[float, Setup]]


@dataclass(frozen=True, eq=False)
class Sweep:
    setup: Setup
    control: Control

    @property
    def label(self) -> str:
        return str(self.control.field.get("name", self.control.field["label"]))

    @property
    def present(self) -> float:
        entry = self.control.declared
        return float(item_at(spread(entry, self.setup, entry.value), self.control.index))

    @property
    def usual_range(self) -> tuple[float, float]:
        field, reach = self.control.field, abs(self.present) / 2 or 1.0
        return field.get("low", self.present - reach), field.get("high", self.present + reach)

    def is_logarithmic(self, low: float, high: float) -> bool:
        return bool(self.control.field.get("log")) and min(low, high) > 0

    def cases(
        self, low: float, high: float, count: int, progress: Progress | None = None
    ) -> tuple[Cases, list[ScenarioError]]:
        """The scenario at each value where it is valid, and what is wrong with the others."""
        values = (np.geomspace if self.is_logarithmic(low, high) else np.linspace)(low, high, count)
        entry, cases, errors = self.control.declared, [], []
        whole = spread(entry, self.setup, entry.value)
        for value in np.unique(values.round() if self.control.field["integer"] else values).tolist():
            report(progress, 0.0)
            try:
                changed = with_item(self.control, deepcopy(whole), value)
                cases.append((value, build(edit(self.setup.scenario, entry.path, changed))))
            except ScenarioError as error:
                errors.append(error)
        return cases, errors


def sweeps(setup: Setup) -> dict[str, Sweep]:
    """Every number in the sidebar, by its key."""
    controls = (control for entry in declared(setup) for control in controls_of(entry, setup))
    numbers = (control for control in controls if control.field["kind"] == "number")
    known = (one for one in numbers if spread(one.declared, setup, one.declared.value) is not None)
    return {control.field["key"]: Sweep(setup, control) for control in known}
