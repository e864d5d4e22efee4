"""The Sparse grid tab: the grids of the combination technique, how they add up, and what that saves."""

from typing import Any

import param

from dashboard import solving
from dashboard.components.job_bar import JobBar
from dashboard.components.plot import Plot
from dashboard.components.text import Text, live, notice
from dashboard.controls.options import offer, show_control
from dashboard.controls.slicing import SlicingControls, held_point
from dashboard.jobs.job import Job
from dashboard.jobs.task import Task
from dashboard.readings import combining
from dashboard.readings.combining import Ladder, Rung, Terms
from dashboard.solving import Solved
from dashboard.tabs.sparse.cards import LevelCards, SumCards, show_nodes
from dashboard.tabs.sparse.tiles import ComponentCards
from dashboard.views.invitation import Invitation
from dashboard.views.study import why_no_grid
from dashboard.views.tab import Tab
from engine.api.numerics import Component, Levels, SparseSolution, ends
from engine.api.scenarios import Setup, estimated_seconds
from engine.api.studies import varied
from engine.api.text import ScenarioError

_UNSOLVED = "This follows once the grids are solved."
_NO_AXES = "A chain has no axes, so there are no grids to combine. Load a diffusion of several dimensions:"
_ONE_DIMENSION = "This problem has one dimension, where a sparse grid is a full one. Load a problem with more:"
_MOST_DIMENSIONS = 12
_TOO_MANY = "In {0} dimensions even the coarsest sparse grid has 3 to the power {0} nodes. Load a problem with fewer:"


class SparseTab(Tab):
    title = "Sparse grid"
    hint = "Added and subtracted, the small grids' errors nearly cancel. "
    hint += live("Click one to see its part, or play the sum.")
    options = ("level", "term", "show", "across", "up", "held")
    work = "The sparse grid"

    level = param.Integer(None, bounds=(1, 64), label="Level", doc="The largest sum of the axes' levels.")
    term = param.Integer(None, bounds=(1, None), softbounds=(1, 2), label="Grid", doc="Shown, and summed up to.")
    show = param.Selector(objects={"Y": "y", "Error": "error"}, label="Show", doc="Error: Y less the whole sum.")
    across = param.Selector(objects=[0], check_on_set=False, label="Across", doc="The pictures' first axis.")
    up = param.Selector(objects=[1], check_on_set=False, label="Against", doc="The pictures' second axis.")
    held = param.List(doc="The values at which the other axes are held. None follows the start point.")
    adopt = param.Event(label="Use in the sidebar", doc="Makes this sparse grid the method of the whole page.")

    def build(self) -> list[Any]:
        menus = {name: {"kind": "select"} for name in ("across", "up")}
        self.controls = SlicingControls(self, [*self.options[:-1], "adopt"], term={"play": True}, **menus)
        self.remarks = Text(visible=False)
        self.invitation = Invitation(self.session, ("sabr-call", "basket-call"))
        self.grids, self.sums, self.levels = ComponentCards(self._choose), SumCards(), LevelCards()
        self.union, self.full = Plot("All the grids together", tall=0.9), Plot("The full grid", tall=0.9)
        self._drawing, self._study = self.new_job(), self.new_job()
        self._cards = [self.grids.diagram, self.grids.gallery, *self.sums.all, self.union, self.full]
        self._setup: Setup | None = None
        self._solved: Solved | None = None
        self._finished: set[Levels] = set()
        self._nodes_shown: object = None
        self._studied: object = None
        self._terms: tuple[object, Terms] | None = None
        self.session.param.watch(self._follow_sidebar, "solved")
        self.session.param.watch(lambda event: self._light(event.new) if self._in_sidebar else None, "component")
        for job in (self.job, self.session.job):
            job.param.watch(self._follow_job, "status")
        study_bar = JobBar(self._study, "Comparing the levels")
        return [self.controls, self.remarks, self.invitation, *self._cards, study_bar, *self.levels.all]

    @property
    def _in_sidebar(self) -> bool:
        return self.session.setup.method["type"] == "sparse"

    @property
    def _solver(self) -> Job:
        return self.session.job if self._in_sidebar else self.job

    def leave(self) -> None:
        if self._study.busy:
            self._studied = None
        if self.job.busy:
            self._setup = None
        super().leave()

    def forget(self) -> None:
        super().forget()
        self._setup = self._solved = self._terms = self._nodes_shown = None
        self.remarks.visible = False

    def refresh(self) -> None:
        dimension = len(self.session.setup.at)
        why_not = _ONE_DIMENSION if dimension <= 1 else _TOO_MANY.format(dimension)
        why_not = why_not if dimension else _NO_AXES
        try:
            setup = self._at_level() if 1 < dimension <= _MOST_DIMENSIONS else None
        except ScenarioError as error:
            setup, why_not = None, f"{why_no_grid(self.session.setup, error)} Load another problem:"
        self.invitation.show(why_not if setup is None else "")
        for item in (self.controls, *self._cards, *self.levels.all):
            item.visible = setup is not None
        if setup is None:
            self._setup, self.remarks.visible = None, False
            for job in self._jobs:
                job.clear()
            return
        if self._setup is None or setup.scenario != self._setup.scenario or self._in_sidebar:
            self._solve(setup)
        self._draw()

    def _at_level(self) -> Setup:
        """A sparse grid in the sidebar keeps the level itself."""
        setup = combining.counterpart(self.session.setup)
        if self.level is not None:
            try:
                setup = varied(setup, level=max(self.level, sum(combining.lowest_levels(setup))))
            except ScenarioError as error:
                self.session.tell(str(error), "warning")
                self.level = None
            if self._in_sidebar:
                self.level = None
                self.session.replace(setup.scenario)
        return setup

    def _solve(self, setup: Setup) -> None:
        if self._setup is None or setup.scenario != self._setup.scenario:
            self._finished, self._studied = set(), None
            self._study.clear()
        self._setup, earlier = setup, self._solved.result if self._solved else None
        known = self.session.solved if self._in_sidebar else solving.cached(setup)
        if known is not None or self._in_sidebar:
            self._solved = known
            self.job.clear()
            return

        def done(solved: Solved) -> None:
            self._solved = solved
            self.invalidate()

        self.job.start(
            lambda task: solving.solve(setup, task.progress, reuse=earlier, on_component=task.emit),
            done,
            self._light,
            seconds=estimated_seconds(setup),
        )

    def _draw(self) -> None:
        setup, solved = self._setup, self._solved
        assert setup is not None
        plane, point, term = self._fit_controls(setup)
        self.grids.show(setup, plane, term)
        ladder = Ladder(setup)
        if (
            wanted := (setup.method, setup.grid_labels, setup.bsde.barrier and setup.bsde.barrier.level, plane)
        ) != self._nodes_shown:
            show_nodes(self.union, self.full, setup, plane)
            self.levels.show_nodes(ladder)
            self._nodes_shown = wanted
        if solved is None or solved.setup.scenario != setup.scenario:
            self.grids.light(self._finished)
            self._drawing.clear()
            self.remarks.visible = False
            brief = self._solver.busy and self._solver.seconds < 1
            if not brief or self._terms is None:  # a brief wait is better spent on the old pictures
                self.levels.blank(_UNSOLVED)
                self.sums.blank(_UNSOLVED)
            return
        solution = solved.result.solution
        assert isinstance(solution, SparseSolution)
        self.grids.light(setup.components)
        own_warnings = [] if self._in_sidebar else [w for w in solution.warnings if w not in self._sidebar_warnings]
        self.remarks.param.update(html="".join(map(notice, own_warnings)), visible=bool(own_warnings))

        def show(terms: Terms) -> None:
            self._terms = (solved, plane, point), terms
            self.sums.show(setup, plane, terms, term, self.show == "error")

        if self._terms is not None and self._terms[0] == (solved, plane, point):
            self._drawing.clear()
            show(self._terms[1])
        else:
            self._drawing.start(lambda task: combining.terms(setup, solution, plane, point, task.progress), show)
        if self._studied is not solved:
            self._studied = solved
            self._compare_levels(ladder, solution)

    @property
    def _sidebar_warnings(self) -> list[str]:
        return self.session.solved.result.warnings if self.session.solved else []

    def _fit_controls(self, setup: Setup) -> tuple[tuple[int, int], tuple[float, ...], int]:
        axes = {label: index for index, label in enumerate(setup.grid_labels)}
        offer(self, "across", axes if len(axes) > 2 else {setup.grid_labels[0]: 0})
        offer(self, "up", {label: index for label, index in axes.items() if index != self.across})
        plane, count = (self.across, self.up), len(setup.components)
        lowest, term = sum(combining.lowest_levels(setup)), min(self.term or count, count)
        self.param.level.softbounds = (lowest, max(lowest + (9 if len(axes) == 2 else 7), setup.method["level"]))
        self.param.term.softbounds = (1, count)
        show_control(self, "adopt", not self._in_sidebar)
        window = [list(ends(axis)) for axis in setup.axis_maps]
        start = setup.at if setup.chart is None else setup.chart.to_grid(0.0, setup.at)
        point = held_point(self.held, start.tolist(), window)
        self.controls.hold(
            {i: (label, point[i], window[i][0], window[i][1]) for label, i in axes.items() if i not in plane}
        )
        self.controls.show_in_force(level=setup.method["level"], term=term)
        return plane, point, term

    def _compare_levels(self, ladder: Ladder, solution: SparseSolution) -> None:
        if not ladder.measurable or not solution.stable:
            self.levels.blank("There is no finer level to compare with." if solution.stable else "The solve blew up.")
            return
        rungs: dict[tuple[bool, int], Rung] = {}

        def work(task: Task) -> None:
            for rung in ladder.rungs(solution, solving.executor(), task.progress):
                task.emit(rung)

        def add(rung: Rung) -> None:
            rungs[rung.full, rung.level] = rung
            self.levels.show_rungs(ladder, list(rungs.values()))

        self._study.start(work, partial=add, seconds=ladder.seconds)
        self.levels.blank("Solving each level…" if self._study.busy else "Press Run, above, to solve each level.")

    def _light(self, component: Component) -> None:
        self._finished.add(component.levels)
        self.grids.light(self._finished)

    def _follow_job(self, event: param.parameterized.Event) -> None:
        if event.obj is self._solver and {event.old, event.new} & {"cancelled", "failed"}:
            if self._solver.busy:  # it starts again from the beginning
                self._finished = set()
            self.invalidate()

    def _follow_sidebar(self, _event: object) -> None:
        if self._in_sidebar:
            self.invalidate()

    def _choose(self, term: int) -> None:
        self.term = max(term, 1)

    @param.depends("adopt", watch=True)
    def _adopt(self) -> None:
        if self._setup is not None:
            self.session.replace(self._setup.scenario)
