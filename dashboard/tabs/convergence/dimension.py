"""What each method costs as the dimension grows, timed on this server."""

from collections.abc import Iterator, Sequence

from dashboard.components.layout import Board
from dashboard.components.plot import Plot
from dashboard.controls.options import Controls
from dashboard.jobs.task import Task
from dashboard.plots.gridless import cost_plot
from dashboard.tabs.convergence.options import ConvergenceOptions
from dashboard.views.study import Study, View
from engine.api.gridless import Cost, dimension_cost

_TIMED: dict[float, list[Cost]] = {}
"""By error, for all visitors."""
_KEY = "Discs are measured on this server and crosses roughly extrapolated, on the Hamilton-Jacobi-Bellman equation."


class Dimension(View):
    needs_grid = studies_grid = of_sidebar = False

    def __init__(self, tab: ConvergenceOptions) -> None:
        self._tab = tab
        self._plot = Plot("Cost against dimension", span=12)
        self._study = Study(tab, "Timing the three methods", self._plot)
        self.studies = [self._study]
        self.board = Board(Controls(tab, ["error"]), self._study.bar, self._plot)

    def refresh(self) -> None:
        error = self._tab.error
        if not self._study.outdated(error):
            return

        def points(task: Task) -> Iterator[Cost]:
            costs = []
            for cost in _TIMED.get(error) or dimension_cost.costs(error, task.progress):
                costs.append(cost)
                yield cost
            _TIMED[error] = costs

        self._study.stream(points, self._draw, 0.0 if error in _TIMED else dimension_cost.SECONDS)

    def _draw(self, costs: list[Cost]) -> None:
        self._plot.draw(cost_plot(costs), note=f"{_KEY} {verdict(costs)}")


def verdict(costs: Sequence[Cost]) -> str:
    """Up to which dimension a grid is the quickest, once all three methods are in."""
    gridless = {cost.dimension: cost.seconds for cost in costs if cost.method == "gridless"}
    if dimension_cost.DIMENSIONS[-1] not in gridless:
        return ""
    wins = [
        cost.dimension
        for cost in costs
        if cost.method != "gridless" and cost.seconds < gridless[min(gridless, key=lambda d: abs(d - cost.dimension))]
    ]
    if not wins:
        return "At this accuracy the gridless method is quickest throughout, but it gives Y₀ and Z₀ alone."
    return (
        f"The paper's grids are quicker up to d = {max(wins)}, and give Y at every time and state; "
        "the gridless method gives Y₀ and Z₀ alone."
    )
