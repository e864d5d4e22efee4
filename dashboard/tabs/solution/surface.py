"""The solution as a function of time and state: a surface, a slice, and maps."""

from functools import partial
from typing import Any

import numpy as np

from dashboard.components.layout import Board
from dashboard.components.plot import Plot
from dashboard.components.surface import SurfacePlot
from dashboard.components.text import live
from dashboard.controls.options import offer
from dashboard.controls.slicing import held_point
from dashboard.formatting import number, small
from dashboard.jobs.task import Task
from dashboard.plots import solution as plots
from dashboard.plots.curves import curve_plot
from dashboard.plots.sampled import Sampled
from dashboard.readings import sampling
from dashboard.readings.sampling import TIME, Cut, Line, Plane
from dashboard.readings.subject import Subject
from dashboard.readings.wording import axis_names, held_fixed, quantity_names
from dashboard.solving import Solved
from dashboard.tabs.solution.options import SolutionOptions

_OF_A_PRICE = "Y is the price at each time and state, and Z its exposure to the noise. " + live(
    "Press play to watch it sharpen into the payoff, and drag the surface to turn it."
)
_OF_ANY = "Y is the solution at each time and state, and Z its exposure to the noise. " + live(
    "Press play to watch it reach the terminal value."
)


class SurfaceView:
    def __init__(self, tab: SolutionOptions) -> None:
        self._tab = tab
        self.surface, self.slice = SurfacePlot("Surface"), Plot("Slice", like=curve_plot([]))
        titles = "Map", "Where the hedge borrows and lends", "The volatility chosen", "The error"
        self.map, self.hedge, self.volatility, self.error = self._maps = [Plot(t, visible=False) for t in titles]
        self.board = Board(self.surface, self.slice, *self._maps)
        self.drawn: tuple[Solved, Cut, Plane] | None = None

    def hint(self, solved: Solved) -> str:
        return _OF_A_PRICE if solved.subject.market else _OF_ANY

    def blank(self, message: str) -> None:
        self.drawn = None
        for card, title in ((self.surface, "Surface"), (self.slice, "Slice")):
            card.param.update(title=title, message=message, note="")
        for card in self._maps:
            card.visible = False

    def show(self, solved: Solved) -> None:
        subject, cut = solved.subject, self._fit_controls(solved.subject)
        known = self.drawn[2] if self.drawn and self.drawn[:2] == (solved, cut.of_plane()) else None

        def work(task: Task) -> Plane:
            task.emit(sampling.line(subject, cut))  # the slice is quicker, and need not wait for the rest
            return known or sampling.plane(subject, cut)

        def done(plane: Plane) -> None:
            if self.drawn and self.drawn[2] is plane and self.map.plot is not None:
                self.map.draw(plots.solution_map(self.map.plot.values()[0], plane, cut.level))
            else:
                self._show_plane(subject, cut, plane)
            self.drawn = solved, cut.of_plane(), plane

        # The automatic method keeps only time 0, and works out the other times when they are first asked for.
        first_look = solved.result.choices and (self.drawn is None or self.drawn[0] is not solved)
        seconds = solved.result.seconds if first_look else 0.0
        self._tab.job.start(work, done, partial(self._show_slice, subject, cut), seconds=seconds, ask=False, late=True)

    def _fit_controls(self, subject: Subject) -> Cut:
        """Offers what this solution has, and returns the cut that the controls then describe."""
        tab, labels, bsde = self._tab, subject.labels, subject.bsde
        tab.show_only("view", "quantity", "state", "entry", "across", "up", "time")
        # The start is the default whichever state it is, so that a link need not name it.
        offer(tab, "state", {name: -1 if index == bsde.start else index for index, name in enumerate(bsde.states)})
        state = tab.state if bsde.states and tab.state >= 0 else None
        names, has_error = quantity_names(subject.market), sampling.has_reference(subject, state)
        offer(tab, "quantity", {label: name for name, label in names.items() if name != "error" or has_error})
        coordinates = {label: index for index, label in enumerate(labels)}
        if tab.quantity == "z":
            tab.offer_noises(len(subject.result.z))
        else:
            offer(tab, "entry", coordinates if tab.quantity in ("delta", "gamma") else {})
        offer(tab, "across", coordinates if len(labels) > 2 else {labels[0]: 0})
        others = {label: index for label, index in coordinates.items() if index != tab.across}
        offer(tab, "up", others | {"t": TIME} if others else {})
        tab.param.time.softbounds = (0, bsde.maturity)
        tab.time = min(tab.time, bsde.maturity)

        window = subject.solution.window.tolist()
        point = held_point(tab.held, subject.at.tolist(), window)
        tab.controls.hold({i: (label, point[i], window[i][0], window[i][1]) for label, i in others.items()})
        return Cut(tab.quantity, tab.entry, tab.across, tab.up if others else TIME, tab.time, point, state)

    def _show_slice(self, subject: Subject, cut: Cut, line: Line) -> None:
        lost = not subject.result.stable and not np.isfinite(line.values).any()
        note = "The solution blew up before it reached this time. Move the time towards maturity." if lost else ""
        if 0 < len(line.states) < len(subject.bsde.states):
            note += f" {len(line.states)} of the {len(subject.bsde.states)} states are drawn."
        title = axis_names(subject, cut)[2] + held_fixed(subject, cut)[1]
        self.slice.draw(plots.slice_plot(subject, cut, line), title=title, note=note.strip())

    def _show_plane(self, subject: Subject, cut: Cut, plane: Plane) -> None:
        field, where = plots.field_of(subject, cut, plane), held_fixed(subject, cut)[0]
        (across, up, name), limits = field.labels, plots.clipped_range(subject, cut, plane.values)
        if len(plane.y) == 1:
            self.surface.param.update(title="Surface", message="At maturity 0 there is only the slice.", note="")
            for card in self._maps:
                card.visible = False
            return
        note = f"Cut off at {number(limits[0], 3)} and {number(limits[1], 3)}, to show the rest." if limits else ""
        heights = np.clip(plane.values, *limits) if limits else plane.values
        every = 1 + len(plane.x) // 100  # a surface is slow to draw, and smooth with fewer points than a map
        coarser = Sampled(plane.x[::every], plane.y, heights[::every], field.labels, field.scale)
        self.surface.show(coarser, title=f"{name} over {across} and {up}{where}", note=note)

        blank = "Blank areas lie outside the grid." if subject.result.stable else "Blank where the solve had blown up."
        blank *= not np.isfinite(plane.values).all()
        maps: dict[Plot, tuple[Any, dict[str, str]]] = {
            self.map: (plots.solution_map(field, plane, cut.level), {"title": f"Map of {name}{where}", "note": blank})
        }
        if plane.cash is not None:
            maps[self.hedge] = plots.cash_map(plane, plane.cash, (across, up)), {}
        if plane.volatility is not None:
            note = f"The {plane.volatility[0]}. Blank where Y is so straight that the choice does not matter."
            if (chosen := np.unique(plane.volatility[1][np.isfinite(plane.volatility[1])])).size == 1:
                note = f"The {plane.volatility[0]} is {number(chosen[0], 3)} throughout."
            maps[self.volatility] = plots.volatility_map(plane, *plane.volatility, (across, up)), {"note": note}
        if plane.error is not None:
            note = f"Y less the exact solution: at most {small(np.nanmax(np.abs(plane.error), initial=0))} here."
            note += " The estimate is for Y₀ alone." * (subject.result.error_estimate is not None)
            maps[self.error] = plots.error_map(plane, plane.error, (across, up)), {"note": note}
        for card in self._maps:
            if card in maps:
                card.draw(maps[card][0], span=12 // len(maps), visible=True, **maps[card][1])
            else:
                card.visible = False
