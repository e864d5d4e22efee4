"""A chain's solution: a curve for each state."""

from typing import Any

from dashboard.components.layout import Board, LateBoard
from dashboard.components.plot import Plot
from dashboard.controls.options import offer
from dashboard.formatting import number
from dashboard.jobs.task import Task
from dashboard.plots.colours import CYCLE
from dashboard.plots.finite_chain import by_state_plot, profile_plot
from dashboard.readings.sampling import chain_times
from dashboard.solving import Solved
from dashboard.tabs.solution.options import SolutionOptions
from engine.api.numerics import Array


class StatesView:
    def __init__(self, tab: SolutionOptions) -> None:
        self._tab = tab
        self.curves, self.profile = Plot("Each state over time", span=7), Plot("The states at one time", span=5)
        self.board: Board = LateBoard(self.curves, self.profile)
        self._read: tuple[Solved, str, Array, Array] | None = None

    def hint(self, solved: Solved) -> str:
        return "Y has a value in each state of the chain, and Z is what a jump adds to it. The Chain tab has its paths."

    def show(self, solved: Solved) -> None:
        tab = self._tab
        solution: Any = solved.result.solution
        tab.show_only("quantity", "time")
        tab.controls.hold({})
        offer(tab, "quantity", {"Y": "y", "Z": "z"})
        tab.param.time.softbounds = (0, solution.maturity)
        tab.time = now = min(tab.time, solution.maturity)
        quantity, known = tab.quantity, self._read

        def work(_task: Task) -> tuple[Array, Array, Array]:
            read = getattr(solution, quantity)
            if known is not None and known[:2] == (solved, quantity):
                return *known[2:], read(now)
            return (times := chain_times(solution)), read(times), read(now)

        def done(answer: tuple[Array, Array, Array]) -> None:
            (times, values, present), names = answer, solution.states
            self._read = solved, quantity, times, values
            name = "Y" if quantity == "y" else f"Z from {names[solution.start]}"
            note = f"{len(CYCLE)} of the {len(names):,} states are drawn." * (len(names) > len(CYCLE))
            self.curves.draw(
                by_state_plot(times, values, names, name, now=now), title=f"{name} in each state", note=note
            )
            self.profile.draw(profile_plot(names, present, solution.start, name), title=f"{name} at t = {number(now)}")

        tab.job.start(work, done, ask=False)
