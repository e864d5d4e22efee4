"""On a chain the steps make the only error: how it falls by hand, and how true the automatic estimate is."""

from collections.abc import Sequence

from dashboard.components.layout import Board
from dashboard.components.plot import Plot
from dashboard.components.text import Text
from dashboard.controls.options import Controls
from dashboard.plots.convergence import COLOURS, error_by_steps, error_by_time
from dashboard.plots.finite_chain import tolerance_plot
from dashboard.tabs.convergence.options import ConvergenceOptions
from dashboard.views.study import Study, View
from engine.api.numerics import INTEGRATORS
from engine.api.studies import MOST_EXPLICIT_STEPS, ChainSteps, Point, TolerancePoint

_EXACT = "Every solve so far is exact or unstable."
_ONLY_STEPS = "A chain has only one of them: with no nodes to add and no boundary, its error is that of the steps."


class ChainOrders(View):
    needs_grid = studies_grid = False

    def __init__(self, tab: ConvergenceOptions) -> None:
        self._tab = tab
        self._chain: ChainSteps | None = None
        self._by_steps, self._estimates = Plot("Error against steps", tall=0.9), Plot("The automatic method", tall=0.9)
        self._by_time = Plot("Error against run time", span=12)
        self._steps = Study(tab, "The sweep of steps", self._by_steps, self._by_time)
        self._tolerances = Study(tab, "The sweep of tolerances", self._estimates)
        self.studies = self._steps, self._tolerances
        self.board = Board(
            Text(f'<p class="hint">{_ONLY_STEPS}</p>'),
            Controls(tab, ["integrators"], integrators={"colours": COLOURS}),
            self._steps.bar,
            self._tolerances.bar,
            self._by_steps,
            self._estimates,
            self._by_time,
        )

    def refresh(self) -> None:
        problem, chosen = self._tab.session.setup.chain, list(dict.fromkeys(self._tab.integrators))
        if self._chain is None or self._chain.problem is not problem:
            self._chain = ChainSteps(problem)
        chain = self._chain
        if self._steps.outdated(chain, chosen):
            self._steps.plan(lambda task: chain.order_runs(chosen), lambda runs: self._sweep(chain, runs, chosen))
        if self._tolerances.outdated(chain):
            seconds = 0.3 + 3e-5 * problem.size**2
            self._tolerances.stream(lambda task: chain.tolerances(task.progress), self._draw_estimates, seconds)

    def _sweep(self, chain: ChainSteps, runs: Sequence[tuple[str, int]], chosen: list[str]) -> None:
        absent = ", ".join(INTEGRATORS[name].label for name in chosen if name not in dict(runs))
        why = f" Left out: {absent}, as stability here takes over {MOST_EXPLICIT_STEPS:,} steps." * bool(absent)
        if not runs:
            self._steps.refuse(why or "Choose one or more integrators above.")
            return

        def draw(points: list[Point]) -> None:
            note = "Against the automatic method at a fine tolerance." + why
            if (
                all(point.error <= point.floor for point in points if point.series == "hochost4")
                and "hochost4" in chosen
            ):
                note += " HochOst4 leaves only rounding: the exponential of Q does the work."
            note += " Obstacles lower every order." * chain.problem.reflected
            self._by_steps.draw(error_by_steps(points), _EXACT, note=note)
            self._by_time.draw(error_by_time(points), _EXACT, note="The same solves, timed on this server.")

        self._steps.stream(lambda task: chain.orders(runs, task.progress), draw, chain.seconds(runs))

    def _draw_estimates(self, points: list[TolerancePoint]) -> None:
        note = "The estimate is the change from a coarser solve, so the error lies well below it."
        self._estimates.draw(tolerance_plot(points), note=note)
