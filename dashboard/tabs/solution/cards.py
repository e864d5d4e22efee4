"""The four cards of the Solution tab."""

import numpy as np

from dashboard.components.plot import HeatMap, LinePlot
from dashboard.components.surface import SurfacePlot
from dashboard.formatting import number
from dashboard.plots.colours import BLUE, GREEN, GREY, ORANGE, PINK, RED, ColourScale
from dashboard.plots.curves import Curve, Mark, curve_plot
from dashboard.plots.heat_map import over_image
from dashboard.plots.sampled import Sampled
from dashboard.readings.sampling import TIME, Cut, Line, Plane
from dashboard.solving import Solved
from engine.api.numerics import Array

_OUTLINE_COLOURS = {"exercise boundary": PINK, "barrier": RED, "strike": GREY}
_REGIONS = {"borrows at R": ORANGE + "b0", "almost no cash": GREY + "30", "lends at r": BLUE + "b0"}


class SolutionCards:
    def __init__(self) -> None:
        self.surface, self.slice = SurfacePlot("Surface"), LinePlot("Slice", like=curve_plot([]))
        self.map, self.hedge = HeatMap("Map"), HeatMap("Where the hedge borrows and lends")
        self.all = [self.surface, self.slice, self.map, self.hedge]
        self._outlines: list[Curve] = []

    def blank(self, message: str) -> None:
        for card, title in ((self.surface, "Surface"), (self.slice, "Slice")):
            card.param.update(title=title, message=message, note="")
        self.map.visible = self.hedge.visible = False

    def show(
        self, solved: Solved, cut: Cut, plane: Plane | None, line: Line, name: str, where: tuple[str, str]
    ) -> None:
        """Without a `plane`, the one that is shown still holds."""
        setup = solved.setup
        labels = (setup.labels[cut.across], "t" if cut.up == TIME else setup.labels[cut.up], name)
        self._show_slice(solved, cut, line, labels, f"{name}{where[1]}")
        level = Curve("slice", line.x[[0, -1]], [cut.level] * 2, ORANGE, "dashed", 1.5)
        if plane is None:
            self.map.draw(over_image(self.map.plot.values()[0], [*self._outlines, level]))
        else:
            self._outlines = [Curve(label, *xy, _OUTLINE_COLOURS[label]) for label, xy in plane.outlines.items()]
            self._show_plane(solved, cut, plane, labels, where[0], level)
            self._show_hedge(plane, labels)

    def _show_slice(self, solved: Solved, cut: Cut, line: Line, labels: tuple[str, str, str], title: str) -> None:
        reference, start = solved.setup.reference, solved.setup.at
        curves = [Curve(labels[2], line.x, line.values, width=3)]
        if line.payoff is not None:
            curves.insert(0, Curve("payoff", line.x, line.payoff, GREY, width=1.5))
        if reference is not None and line.reference is not None:
            curves.append(Curve(reference.name, line.x, line.reference, ORANGE, "dashed", 2))
        if cut.quantity == "y" and cut.time == 0 and np.allclose(cut.point, start):
            curves.append(Curve("Y₀", [start[cut.across]], [solved.result.y], GREEN, "points", size=10))
        marks = [
            Mark("" if name == "strike" and cut.quantity == "y" else name, x, _OUTLINE_COLOURS[name], "dotted")
            for name, places in line.crossings.items()
            for x in places
        ]
        lost = not solved.result.stable and not np.isfinite(line.values).any()
        note = "The solution blew up before it reached this time. Move the time towards maturity." if lost else ""
        self.slice.show(curves, marks, (labels[0], labels[2]), title=title, note=note)

    def _show_plane(
        self, solved: Solved, cut: Cut, plane: Plane, labels: tuple[str, str, str], where: str, level: Curve
    ) -> None:
        limits = _clipped_range(plane.values) if cut.quantity != "y" or not solved.result.stable else None
        scale = ColourScale.over(plane.values, diverging=cut.quantity == "error", limits=limits)
        note = f"Cut off at {number(limits[0], 3)} and {number(limits[1], 3)}, to show the rest." if limits else ""
        heights = np.clip(plane.values, *limits) if limits else plane.values
        title = f"{labels[2]} over {labels[0]} and {labels[1]}{where}"
        blank = "Blank areas lie outside the grid." if solved.result.stable else "Blank where the solve had blown up."
        blank *= not np.isfinite(plane.values).all()
        every = 1 + len(plane.x) // 100  # a surface is slow to draw, and smooth with fewer points than a map
        self.surface.show(Sampled(plane.x[::every], plane.y, heights[::every], labels, scale), title=title, note=note)
        self.map.show(
            Sampled(plane.x, plane.y, plane.values, labels, scale),
            [*self._outlines, level],
            smooth=True,
            title=f"Map of {labels[2]}{where}",
            note=blank,
            span=6 if plane.cash is not None else 12,
            visible=True,
        )

    def _show_hedge(self, plane: Plane, labels: tuple[str, str, str]) -> None:
        self.hedge.visible = plane.cash is not None
        if plane.cash is None:
            return
        # Cash this close to zero is within the grid's own error, so its sign means nothing.
        negligible = 1e-4 * float(np.nanmax(np.abs(plane.cash), initial=0.0)) or 1e-12
        regions = ColourScale(tuple(_REGIONS.values()), -3 * negligible, 3 * negligible)
        cash = Sampled(plane.x, plane.y, plane.cash, (*labels[:2], "cash"), regions)
        self.hedge.show(cash, self._outlines, smooth=True, regions=[*_REGIONS])


def _clipped_range(values: Array) -> tuple[float, float] | None:
    """Limits that leave out a spike, such as gamma's at the strike, if there is one that would flatten the rest."""
    finite = values[np.isfinite(values)]
    if not finite.size:
        return None
    low, high = np.percentile(finite, [0.5, 99.5])
    return (float(low), float(high)) if 0 < 3 * (high - low) < np.ptp(finite) else None
