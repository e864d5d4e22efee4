"""What the Solution tab shows of a solve without a grid: how it settled, and its paths."""

from collections.abc import Sequence

import numpy as np

from dashboard.components.layout import Board, LateBoard
from dashboard.components.plot import Plot
from dashboard.formatting import number, small
from dashboard.plots import gridless as plots
from dashboard.solving import Solved
from engine.api.gridless import Mark


class GridlessView:
    def __init__(self) -> None:
        self.settling, self.paths = Plot("The estimate settling"), Plot("Paths of Y")
        self.misses, self.z = Plot("The replay's miss", tall=0.8), Plot("Z₀", tall=0.8)
        self.board: Board = LateBoard(self.settling, self.paths, self.misses, self.z)

    def hint(self, solved: Solved | None = None) -> str:
        return "With no grid there is no surface to draw. Y is fitted roughly along paths, and fresh ones correct Y₀."

    def blank(self, message: str) -> None:
        for card in self.board.items:
            card.param.update(message=message, note="")

    def follow(self, marks: Sequence[Mark]) -> None:
        """While the solve runs."""
        last = marks[-1]
        for card in (self.paths, self.misses, self.z):
            card.param.update(message="This follows once the estimate has settled.", note="")
        note = f"So far {number(last.y, 6)} ± {small(last.error)}, from {last.paths:,} paths."
        self.settling.draw(plots.settling_plot(marks), note=note)

    def show(self, solved: Solved) -> None:
        result, choices = solved.result, solved.result.choices
        if not result.stable:
            self.blank("There is no answer to draw. The message above says why.")
            return
        parts = ", ".join(
            f"{name} {small(size)}" for name, size in choices["parts"].items() if size > 1e-12 * abs(result.y)
        )
        self.settling.draw(
            plots.settling_plot(choices["settling"], solved.reference), note=f"The band's parts: {parts or 'none'}."
        )
        self.paths.draw(
            plots.paths_plot(result),
            note=f"From Y₀, {choices['steps']} steps of dY = −f dt + Z dW should end on the terminal value.",
        )
        miss, spread = (np.std(choices[key]) for key in ("misses", "terminal"))
        self.misses.draw(
            plots.misses_plot(result),
            note=f"Its standard deviation is {small(miss)}, against {small(spread)} for g. It comes from hedging in "
            "steps and from the fit, and averages out of Y₀.",
        )
        self.z.draw(
            plots.z_plot(result.z),
            note=f"The vector's length is {small(float(np.linalg.norm(result.z)))}, and an error of up to about "
            f"{small(choices['z_noise'])} could hide in the noise. The tolerance is for Y₀ only.",
        )
