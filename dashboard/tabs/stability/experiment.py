"""The paper's experiment at full size: Dormand-Prince just below and just above its limit."""

from collections.abc import Iterator
from functools import cache

import numpy as np

from dashboard.components.layout import Board, Card
from dashboard.components.surface import SurfacePlot
from dashboard.components.text import Text, table
from dashboard.controls.options import Controls
from dashboard.formatting import duration, number, small
from dashboard.jobs.task import Task
from dashboard.tabs.stability.options import StabilityOptions
from dashboard.tabs.stability.pictures import Picture, picture
from dashboard.tabs.stability.verdict import Truth
from dashboard.views.study import Study, View, grid_text
from engine.api.numerics import INTEGRATORS
from engine.api.running import portion
from engine.api.scenarios import build
from engine.api.studies import GridChain, closed_form, predicted_steps

_SECONDS_PER_STEP = 1.5e-4
_CLIP = (0.0, 250.0)  # as in the paper's figure
_HEADER = ("Method", "Steps", "Result", "Error in Y₀", "Largest |Y| shown", "Time")


@cache
def _chain() -> GridChain:
    return GridChain(build("black-scholes-call"))


def _truth() -> Truth:
    return Truth("the closed form", closed_form(_chain().setup) or np.nan)


class Experiment(View):
    needs_grid = studies_grid = of_sidebar = False

    def __init__(self, tab: StabilityOptions) -> None:
        self._tab = tab
        self._surfaces = [SurfacePlot(title, span=4, tall=0.85) for title in ("HochOst4", "First run", "Second run")]
        self._table, self._intro = Text(), Text()
        self._quick = Study(tab, "The exponential solve", self._surfaces[0])
        self._slow = Study(tab, "The pair of Dormand-Prince runs", *self._surfaces[1:])
        self.studies = self._quick, self._slow
        self._pictures: dict[int, Picture] = {}
        published = (
            "Published (Kaneko 2023, Table 1): at 57,990 steps the error in Y₀ is 1.989e12; "
            "at 58,005 it is 4.612e-4, after 669 s."
        )
        self.board = Board(
            self._intro,
            Controls(tab, ["too_few", "enough"]),
            self._quick.bar,
            self._slow.bar,
            *self._surfaces[1:],
            self._surfaces[0],
            Card(self._table, title="Results", note=published, span=12, tall=0),
        )

    def refresh(self) -> None:
        counts = self._tab.too_few, self._tab.enough

        def quick(task: Task) -> tuple[int, Picture]:
            return predicted_steps(_chain(), "dp5"), picture(_chain(), "hochost4", 10, task.progress)

        def slow(task: Task) -> Iterator[Picture]:
            for half, steps in enumerate(counts):
                yield picture(_chain(), "dp5", steps, portion(task.progress, half / 2, (half + 1) / 2))

        if self._quick.outdated():
            self._quick.start(quick, self._introduce, 0.1)
        if self._slow.outdated(counts):
            self._pictures = {place: drawn for place, drawn in self._pictures.items() if place == 0}
            self._tabulate()
            self._slow.stream(slow, self._arrived, _SECONDS_PER_STEP * sum(counts))

    def _introduce(self, answer: tuple[int, Picture]) -> None:
        self._intro.html = (
            f"<p>The Black-Scholes call on {grid_text(_chain().setup)}, whatever the sidebar holds. Its extreme "
            f"eigenvalue is {_chain().spectrum.extreme.real:,.0f}, so Dormand-Prince should need "
            f"<b>{answer[0]:,} steps</b>.</p>"
        )
        self._draw(0, answer[1])

    def _arrived(self, pictures: list[Picture]) -> None:
        for place, drawn in enumerate(pictures, start=1):
            if self._pictures.get(place) is not drawn:
                self._draw(place, drawn)
        if len(pictures) == 1:
            self._surfaces[2].message = "This run comes next."

    def _draw(self, place: int, drawn: Picture) -> None:
        self._pictures[place] = drawn
        drawn.draw(self._surfaces[place], (0.0, 100.0), _CLIP)
        self._surfaces[place].note = drawn.caption(_truth(), (0.0, 100.0), _CLIP)
        self._tabulate()

    def _tabulate(self) -> None:
        rows = [
            (
                INTEGRATORS[drawn.integrator].label,
                f"{drawn.steps:,}",
                _truth().grade(drawn.y0).lower() if drawn.stable else "wild",
                small(abs(drawn.y0 - _truth().y)),
                number(np.nanmax(np.abs(drawn.values))),
                duration(drawn.seconds),
            )
            for _, drawn in sorted(self._pictures.items())
        ]
        self._table.html = table(_HEADER, rows)
