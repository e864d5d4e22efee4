"""Two methods under one steps slider, with the eigenvalues that explain what they do."""

import numpy as np

from dashboard.components.layout import Board
from dashboard.components.plot import Plot
from dashboard.components.surface import SurfacePlot
from dashboard.controls.options import Controls
from dashboard.jobs.task import Task
from dashboard.plots.stability import WILDEST, cliff_plot, complex_plane, far_remark
from dashboard.tabs.stability.options import StabilityOptions
from dashboard.tabs.stability.pictures import Picture, picture
from dashboard.tabs.stability.verdict import Judge
from dashboard.views.study import Study, View, grid_text
from engine.api.scenarios import Setup, estimated_seconds
from engine.api.studies import (
    CliffPoint,
    GridChain,
    breaking_steps,
    classroom_nodes,
    cliff,
    cliff_steps,
    predicted_steps,
    varied,
    with_nodes,
)

_MOST_OTHER_STEPS = {1: 200, 2: 40}
_NOT_YET = ", but the sawtooth has not yet grown to be seen"


class SideBySide(View):
    def __init__(self, tab: StabilityOptions) -> None:
        self._tab = tab
        self._problem: tuple[object, ...] | None = None
        self._sized: tuple[Setup, int, GridChain] | None = None
        self._last_shown: tuple[int | None, int | None] = (None, None)
        self._limit = self._breaking = 0
        self._pictures: list[Picture] = []
        self._cliff_points: list[CliffPoint] = []
        menu = {"kind": "select"}
        methods = Controls(
            tab, ["explicit", "other", "nodes", "use_grid"], nodes={"log": True}, explicit=menu, other=menu
        )
        self._stepping = Controls(tab, ["steps", "use_limit"], use_limit={"primary": True})
        self._surfaces = [SurfacePlot(title, span=4, tall=0.95) for title in ("Explicit", "Exponential")]
        self._plane = Plot("Stability regions", span=4, tall=0.95)
        self._errors = Plot("Error against steps", span=12)
        self._spectrum = Study(tab, "Finding the eigenvalues", self._plane)
        self._solves = Study(tab, "Solving with this many steps", *self._surfaces)
        self._cliff = Study(tab, "The sweep across the limit", self._errors)
        self._judge = Judge(tab, self._caption)
        self.studies = self._spectrum, self._solves, self._cliff, self._judge.study
        self.board = Board(
            methods,
            self._stepping,
            self._spectrum.bar,
            self._solves.bar,
            self._judge.study.bar,
            *self._surfaces,
            self._plane,
            self._cliff.bar,
            self._errors,
        )
        tab.param.watch(lambda _event: tab.param.update(steps=self._capped(self._limit)), "use_limit")
        tab.param.watch(self._use_sidebar_grid, "use_grid")

    def forget(self) -> None:
        self._limit, self._pictures = 0, []
        self._stepping.extend(use_limit={"primary": True})

    def refresh(self) -> None:
        tab, setup = self._tab, self._tab.setup
        # Another kind of problem starts afresh. A mere slider does not, so that it can be seen to move the limit.
        model = setup.scenario["model"]
        problem = (tab.session.preset, model["type"], len(setup.at), model.get("drift"), model.get("terminal"))
        if self._problem not in (None, problem) and self._last_shown == (tab.nodes, tab.steps):
            tab.param.update(nodes=None, steps=None)
        self._problem = problem
        self._last_shown = tab.nodes, tab.steps
        if tab.nodes is None:
            if self._spectrum.outdated(setup):
                self._spectrum.plan(lambda task: classroom_nodes(setup), lambda nodes: tab.param.update(nodes=nodes))
            return
        self._judge.refresh()
        if self._sized is None or self._sized[:2] != (setup, tab.nodes):
            self._sized = setup, tab.nodes, GridChain(with_nodes(setup, tab.nodes))
        chain, explicit = self._sized[2], tab.explicit
        if self._spectrum.outdated(chain, explicit):
            self._limit, self._pictures = 0, []
            seconds = chain.setup.points * (2e-6 if chain.grid.dimension == 1 else 2e-5)
            limits = predicted_steps, breaking_steps
            self._spectrum.start(lambda task: [find(chain, explicit) for find in limits], self._found_limit, seconds)
            if self._spectrum.job.status == "waiting":
                for study in (self._solves, self._cliff):
                    study.refuse("This follows once the eigenvalues are known.")
        elif self._limit:
            self._show(chain)

    def _found_limit(self, found: list[int]) -> None:
        tab, limit, (self._limit, self._breaking) = self._tab, found[0], found
        tab.param.steps.softbounds = (1, self._capped(max(20, 2 * limit)))
        self._stepping.extend(use_limit={"primary": True, "label": f"Set to the predicted limit: {limit:,} steps"})
        tab.invalidate()

    def _show(self, chain: GridChain) -> None:
        tab, limit = self._tab, self._limit
        if tab.steps is None:
            tab.steps = self._capped(self._breaking)
            self._last_shown = tab.nodes, tab.steps
        explicit, other, steps, maturity = tab.explicit, tab.other, tab.steps, chain.bsde.maturity
        found = chain.spectrum
        which = "All eigenvalues" if found.complete else "The extreme eigenvalues"
        note = f"{which} on {grid_text(chain.setup)}; the largest is {abs(found.extreme):,.0f} in size."
        plane = complex_plane(found.values, maturity, steps, explicit, other)
        self._plane.draw(plane, note=note + far_remark(found.values * maturity / steps))

        def cost(integrator: str, count: int) -> float:
            return estimated_seconds(varied(chain.setup, integrator=integrator, steps=self._capped(count), phi="auto"))

        if self._solves.outdated(chain, explicit, other, steps):
            runs = [(explicit, steps), (other, min(steps, _MOST_OTHER_STEPS[chain.grid.dimension]))]

            def solve(task: Task) -> list[Picture]:
                return [picture(chain, name, count, task.progress) for name, count in runs]

            self._pictures = []
            self._solves.start(solve, self._draw_surfaces, sum(cost(*run) for run in runs))
        if self._cliff.outdated(chain, explicit, other):
            self._cliff_points = []
            seconds = cost(explicit, sum(cliff_steps(limit))) + cost("hochost4", 500 // chain.grid.dimension**2)
            self._cliff.stream(lambda task: cliff(chain, explicit, other, task.progress), self._draw_cliff, seconds)
        elif self._cliff_points:
            self._draw_cliff(self._cliff_points)

    def _draw_surfaces(self, pictures: list[Picture]) -> None:
        self._pictures = pictures
        for card, drawn in zip(self._surfaces, pictures, strict=True):
            drawn.draw(card, self._span)
        self._caption()

    @property
    def _span(self) -> tuple[float, float]:
        wild, sound = self._pictures
        return wild.span if wild.stable and not sound.stable else sound.span

    def _caption(self) -> None:
        if not self._pictures:
            return
        (wild, sound), truth = self._pictures, self._judge.truth
        for card, drawn in zip(self._surfaces, self._pictures, strict=True):
            card.note = drawn.caption(truth, self._span)
        if sound.labels[1] != "t":
            self._surfaces[1].note += " Drawn at t = 0."
        if wild.stable and wild.steps < self._limit:
            unseen = truth is not None and truth.grade(wild.y0) == "Sound"
            self._surfaces[0].note += " This is below the limit" + _NOT_YET * unseen + "."
        elif not wild.stable and wild.steps >= self._limit > 0:
            self._surfaces[0].note += " This near the limit the sawtooth hardly fades: add a few steps."
        if sound.steps < wild.steps:
            self._surfaces[1].note += f" Held to {sound.steps} steps, for speed."

    def _draw_cliff(self, points: list[CliffPoint]) -> None:
        self._cliff_points = points
        note = "Against many steps of HochOst4 on the same grid."
        if any(point.error > WILDEST for point in points):
            note += " Errors above 1e6 are drawn at 1e6."
        self._errors.draw(cliff_plot(points, self._limit, self._tab.steps or 1), note=note)

    def _use_sidebar_grid(self, _event: object) -> None:
        self._tab.nodes = int(np.clip(self._tab.setup.axis_maps[0].size, *self._tab.param.nodes.bounds))

    def _capped(self, steps: int) -> int:
        return int(np.clip(steps, *self._tab.param.steps.bounds))
