"""What the views of the Solution tab read and set."""

from typing import Protocol

import param

from dashboard.components.layout import Board
from dashboard.controls.options import offer, show_control
from dashboard.controls.slicing import SlicingControls
from dashboard.formatting import subscript
from dashboard.plots.colours import CYCLE
from dashboard.readings.replaying import MOST_STEPS
from dashboard.readings.wording import QUANTITIES
from dashboard.solving import Solved
from dashboard.views.tab import Tab

VIEWS = {"Surface": "surface", "Paths": "paths"}


class SolutionOptions(Tab):
    options = (
        "view",
        "quantity",
        "state",
        "entry",
        "across",
        "up",
        "time",
        "until",
        "steps",
        "offset",
        "count",
        "seed",
        "held",
    )

    view = param.Selector(objects=VIEWS, label="View", doc="Y as a function of time and state, or along sample paths.")
    quantity = param.Selector(
        objects={label: name for name, label in QUANTITIES.items()},
        label="Show",
        doc="The error is offered where a closed form exists.",
    )
    state = param.Selector(objects=[-1], check_on_set=False, label="State", doc="The state that the maps are of.")
    entry = param.Selector(objects=[0], check_on_set=False, label="Entry", doc="Which entry of Z or of the derivative.")
    across = param.Selector(objects=[0], check_on_set=False, label="Across", doc="The coordinate that is drawn.")
    up = param.Selector(objects=[1], check_on_set=False, label="Against", doc="What is on the second axis.")
    time = param.Number(0.0, bounds=(0, None), softbounds=(0, 1), label="Time t", doc="Calendar time, up to maturity.")
    until = param.Number(None, bounds=(0, None), softbounds=(0, 1), label="Time t", doc="How far the paths have come.")
    steps = param.Integer(
        32,
        bounds=(1, MOST_STEPS),
        softbounds=(1, MOST_STEPS),
        label="Steps",
        doc="How often the forward run looks up Z and the driver.",
    )
    offset = param.Number(
        0.0, softbounds=(-1, 1), label="Wrong Y₀ by", doc="What is added to Y₀ before running forwards."
    )
    count = param.Integer(4, bounds=(1, len(CYCLE)), label="Paths", doc="How many of the paths are drawn over time.")
    seed = param.Integer(0, bounds=(0, None), label="Seed", doc="Another number draws other paths.")
    held = param.List(doc="The values at which coordinates are held. None follows the start point.")

    controls: SlicingControls

    def show_only(self, *names: str) -> None:
        """Hides the other controls. A menu among these is shown by the `offer` of its choices."""
        for name in self.options[:-1]:
            if name not in names or not isinstance(self.param[name], param.Selector) or name == "view":
                show_control(self, name, name in names)

    def offer_noises(self, count: int) -> None:
        offer(self, "entry", {f"W{subscript(index + 1)}": index for index in range(count)})


class SolutionView(Protocol):
    board: Board

    def hint(self, solved: Solved) -> str:
        """What to look for, in the problem's own words, as HTML."""

    def show(self, solved: Solved) -> None:
        """Fits the controls to this solution, and draws it or starts the tab's job that will."""
