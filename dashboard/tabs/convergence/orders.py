"""Error against steps, nodes and run time, with fitted orders."""

from dashboard.components.layout import Board
from dashboard.components.plot import Plot
from dashboard.controls.options import Controls, show_control
from dashboard.formatting import small
from dashboard.plots.convergence import COLOURS, error_by_nodes, error_by_steps, error_by_time, series
from dashboard.tabs.convergence.options import ConvergenceOptions
from dashboard.views.study import Study, View, grid_text
from engine.api.numerics import INTEGRATORS
from engine.api.scenarios import Setup
from engine.api.studies import (
    GATHERED,
    MOST_EXPLICIT_STEPS,
    Point,
    Sweep,
    fitted_order,
    node_sweep,
    quick_step_sweep,
    step_sweep,
)

_QUICK_SECONDS = 1.5


class Orders(View):
    needs_grid = False

    def __init__(self, tab: ConvergenceOptions) -> None:
        self._tab = tab
        self._by_steps = Plot("Error against steps", tall=0.95)
        self._by_nodes = Plot("Error against nodes", tall=0.95)
        self._by_time = Plot("Error against run time", span=12)
        self._steps = Study(tab, "The sweep of steps", self._by_steps, self._by_time)
        self._nodes = Study(tab, "The sweep of nodes", self._by_nodes)
        self.studies = self._steps, self._nodes
        self.board = Board(
            Controls(tab, ["integrators", "whole_grid", "against", "show_smooth"], integrators={"colours": COLOURS}),
            self._steps.bar,
            self._nodes.bar,
            self._by_steps,
            self._by_nodes,
            self._by_time,
        )
        tab.param.watch(lambda _event: tab.session.load("optimal-control"), "show_smooth")

    def refresh(self) -> None:
        tab, setup = self._tab, self._tab.setup
        chosen, whole, formula = list(dict.fromkeys(tab.integrators)), tab.whole_grid, tab.against == "formula"
        show_control(tab, "against", setup.reference is not None and setup.reference.exact)
        if self._steps.outdated(setup, chosen, whole):
            # Planning needs eigenvalues, so it too is done off the page's thread.
            self._steps.plan(
                lambda task: step_sweep(setup, chosen) if whole else quick_step_sweep(setup, chosen, _QUICK_SECONDS),
                lambda sweep: self._sweep_steps(sweep, chosen),
                2e-5 * setup.points if whole else 0.0,
            )
        if self._nodes.outdated(setup, formula):
            self._nodes.plan(lambda task: node_sweep(setup, formula), self._sweep_nodes)

    def _sweep_steps(self, sweep: Sweep, chosen: list[str]) -> None:
        reference = sweep.reference
        note = f"Against a finer solve: {reference.method['steps']} steps of HochOst4 on {grid_text(reference)}"
        note += "." if reference.points == self._tab.setup.points else ", a coarser copy."
        absent = [INTEGRATORS[name].label for name in chosen if name not in dict(sweep.runs)]
        why = f" Left out: {', '.join(absent)}, as stability here may take over {MOST_EXPLICIT_STEPS:,} steps."
        if reference.method["type"] == "sparse":
            why = f" Left out: {', '.join(absent)}, which this study runs on full grids only."
        if not sweep.runs:
            self._steps.refuse(why if absent else "Choose one or more integrators above.")
            return

        def draw(points: list[Point]) -> None:
            remarks = note + why * bool(absent) + _unstable(points)
            if any(point.error <= point.floor for point in points):
                remarks += f" Errors below {small(points[0].floor)} are not fitted."
            remarks += _shortfall(points, reference)
            self._by_steps.draw(error_by_steps(points), note=remarks, if_empty=_nothing(points))
            self._by_time.draw(
                error_by_time(points),
                note="The same solves, timed on this server. Lower and further left is better. "
                "A line passes over a solve that was both slower and worse than another.",
                if_empty=_nothing(points),
            )

        self._steps.stream(lambda task: sweep.points(task.progress), draw, sweep.seconds)

    def _sweep_nodes(self, sweep: Sweep) -> None:
        setup = sweep.reference
        note = f"Against a finer solve, on {grid_text(setup)}."
        if sweep.exact is not None and setup.reference is not None:
            note = f"Against the closed form ({setup.reference.name})."

        def draw(points: list[Point]) -> None:
            errors = [point.error for point in points if point.series == GATHERED]
            remarks = note + _unstable(points)
            if sweep.exact is not None and len(errors) > 2 and errors[-1] > 0.5 * errors[-2]:
                remarks += f" It levels off near {small(errors[-1])}: what is left is not the nodes' error."
            dimension = 1 if setup.method["type"] == "sparse" else len(setup.at)
            remarks += " Orders are in the spacing." * (dimension > 1)
            self._by_nodes.draw(error_by_nodes(points, dimension), note=remarks, if_empty=_nothing(points))

        self._nodes.stream(lambda task: sweep.points(task.progress), draw, sweep.seconds)


def _shortfall(points: list[Point], setup: Setup) -> str:
    """Why a fitted order is well below the method's own, if one is."""
    short = [
        INTEGRATORS[name]
        for name, own in series(points).items()
        if (order := fitted_order([point.measured.steps for point in own], own)) is not None
        and order < INTEGRATORS[name].order - 0.5
    ]
    if not short:
        return ""
    method = max(short, key=lambda method: method.order)
    cause = "a barrier" if setup.bsde.barrier else "a kink in the terminal value or the driver"
    cause = "early exercise" if setup.bsde.obstacle else cause
    return f" {method.label} has order {method.order} on a smooth problem; {cause} lowers it."


def _nothing(points: list[Point]) -> str:
    """Why a logarithmic axis would have nothing to show."""
    sound = any(point.measured.stable for point in points)
    return "Every solve so far is exact." if sound else "Every solve so far is unstable."


def _unstable(points: list[Point]) -> str:
    count = sum(not point.measured.stable for point in points)
    return f" Unstable solves ({count}) are not drawn." if count else ""
