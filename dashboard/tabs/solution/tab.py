"""The Solution tab: Y or one of its derivatives as a surface, a slice and a map, and where the hedge borrows."""

from typing import Any

import numpy as np
import param

from dashboard.controls.options import offer
from dashboard.controls.slicing import SlicingControls, held_point
from dashboard.formatting import number, subscript
from dashboard.readings import sampling
from dashboard.readings.sampling import TIME, Cut
from dashboard.solving import Solved
from dashboard.tabs.solution.cards import SolutionCards
from dashboard.views.tab import Tab
from engine.api.scenarios import Setup

_QUANTITIES = {"Y": "y", "Z": "z", "Delta": "delta", "Gamma": "gamma", "Error": "error"}


class SolutionTab(Tab):
    title = "Solution"
    hint = (
        "Y is the price at each time and state, and Z its exposure to the noise. "
        "Press play to watch it sharpen into the payoff, and drag the surface to turn it."
    )
    follows = "solved"
    options = ("quantity", "entry", "across", "up", "time", "held")
    work = "Drawing"

    quantity = param.Selector(objects=_QUANTITIES, label="Show", doc="The error is offered where a closed form exists.")
    entry = param.Selector(objects=[0], check_on_set=False, label="Entry", doc="Which entry of Z or of the Greek.")
    across = param.Selector(objects=[0], check_on_set=False, label="Across", doc="The coordinate on the first axis.")
    up = param.Selector(objects=[1], check_on_set=False, label="Against", doc="What is on the second axis.")
    time = param.Number(0.0, bounds=(0, None), softbounds=(0, 1), label="Time t", doc="Calendar time, up to maturity.")
    held = param.List(doc="The values at which coordinates are held. None follows the start point.")

    def build(self) -> list[Any]:
        menus = {name: {"kind": "select"} for name in ("entry", "across")}
        self.controls = SlicingControls(self, self.options[:-1], time={"play": True}, **menus)
        self.cards = SolutionCards()
        self._plane_shown: tuple[Solved, Cut] | None = None
        return [self.controls, *self.cards.all]

    def refresh(self) -> None:
        solved = self.session.solved
        if solved is not None and self.session.job.busy and _kind(solved.setup) != _kind(self.session.setup):
            # The options are meant for the answer that is on its way, and fitting them to this one would lose them.
            if self._plane_shown is not None:
                return
            solved = None
        if solved is None or solved.result.solution is None:
            self.job.clear()
            self._plane_shown = None
            self.controls.visible = False
            self.cards.blank(
                "The solution appears here once it has been solved."
                if solved is None
                else "Monte Carlo gives Y₀ and Z₀ only. Choose another method to see the whole solution."
            )
            return
        self.controls.visible = True
        cut = self._fit_controls(solved)
        wanted = (solved, cut.of_plane())
        new_plane = wanted != self._plane_shown

        def work(_task: object) -> tuple[sampling.Plane | None, sampling.Line]:
            return sampling.plane(solved, cut) if new_plane else None, sampling.line(solved, cut)

        def done(samples: tuple[sampling.Plane | None, sampling.Line]) -> None:
            self.cards.show(solved, cut, *samples, self._name(solved, cut), _where(solved, cut))
            self._plane_shown = wanted

        # The automatic method keeps only time 0, and works out the other times when they are first asked for.
        first_look = solved.result.choices and (self._plane_shown or (None,))[0] is not solved
        self.job.start(work, done, seconds=solved.result.seconds if first_look else 0.0, ask=False)

    def _fit_controls(self, solved: Solved) -> Cut:
        """Offers what this solution has, and returns the cut that the controls then describe."""
        labels, maturity, solution = solved.setup.labels, solved.setup.bsde.maturity, solved.result.solution
        assert solution is not None
        coordinates = {label: index for index, label in enumerate(labels)}
        has_error = solved.setup.reference is not None
        offer(self, "quantity", {label: name for label, name in _QUANTITIES.items() if name != "error" or has_error})
        noises = {f"W{subscript(index + 1)}": index for index in range(len(solved.result.z))}
        entries = {"z": noises, "delta": coordinates, "gamma": coordinates}.get(self.quantity, {})
        offer(self, "entry", entries)
        offer(self, "across", coordinates if len(labels) > 2 else {labels[0]: 0})
        others = {label: index for label, index in coordinates.items() if index != self.across}
        offer(self, "up", others | {"t": TIME} if others else {})
        self.param.time.softbounds = (0, maturity)
        self.time = min(self.time, maturity)

        window = solution.window.tolist()
        point = held_point(self.held, solved.setup.at.tolist(), window)
        self.controls.hold({index: (label, point[index], *window[index]) for label, index in others.items()})
        return Cut(self.quantity, self.entry, self.across, self.up if others else TIME, self.time, point)

    def _name(self, solved: Solved, cut: Cut) -> str:
        name = next(label for label, value in _QUANTITIES.items() if value == cut.quantity)
        if cut.quantity == "error" and solved.setup.reference and not solved.setup.reference.exact:
            return "Difference"  # the approximation's own error is part of it
        if cut.quantity == "z" and np.size(solved.result.z) > 1:
            return name + subscript(cut.entry + 1)
        if cut.quantity in ("delta", "gamma") and len(cut.point) > 1:
            return f"{name} in {solved.setup.labels[cut.entry]}"
        return name


def _kind(setup: Setup) -> tuple[object, ...]:
    """What decides the choices that the tab offers."""
    return setup.labels, setup.reference is None


def _where(solved: Solved, cut: Cut) -> tuple[str, str]:
    """What is held fixed, in words: on the plane, and along the line."""
    fixed = {TIME: f"t = {number(cut.time)}"} | {
        index: f"{label} = {number(value)}"
        for index, (label, value) in enumerate(zip(solved.setup.labels, cut.point, strict=True))
        if index != cut.across
    }
    on_plane = ", ".join(text for index, text in fixed.items() if index != cut.up)
    return f" at {on_plane}" if on_plane else "", " at " + ", ".join(fixed.values())
