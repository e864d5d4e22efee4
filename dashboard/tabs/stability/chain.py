"""A chain's spectrum, and two methods on it under one steps slider."""

import numpy as np

from dashboard.components.layout import Board
from dashboard.components.plot import Plot
from dashboard.controls.options import Controls
from dashboard.formatting import number
from dashboard.jobs.task import Task
from dashboard.plots.finite_chain import by_state_plot, decay_plot
from dashboard.plots.stability import cliff_plot, complex_plane, far_remark
from dashboard.tabs.stability.options import StabilityOptions
from dashboard.tabs.stability.verdict import Judge, verdict
from dashboard.views.study import Study, View
from engine.api.chains import ChainSolution
from engine.api.numerics import INTEGRATORS, STEPS
from engine.api.studies import ChainSteps, CliffPoint

_MOST_OTHER_STEPS = 50


class ChainStability(View):
    needs_grid = studies_grid = False

    def __init__(self, tab: StabilityOptions) -> None:
        self._tab = tab
        self._chain: ChainSteps | None = None
        self._limit, self._preset = 0, tab.session.preset
        self._cliff_points: list[CliffPoint] = []
        menu = {"kind": "select"}
        self._controls = Controls(tab, ["explicit", "other", "steps", "use_limit"], explicit=menu, other=menu)
        self._curves = [Plot(title, span=4, tall=0.95) for title in ("Explicit", "Exponential")]
        self._plane = Plot("Stability regions", span=4, tall=0.95)
        self._decay, self._errors = Plot("The spectrum"), Plot("Error against steps")
        self._spectrum = Study(tab, "Finding the eigenvalues", self._plane, self._decay)
        self._solves = Study(tab, "Solving with this many steps", *self._curves)
        self._cliff = Study(tab, "The sweep across the limit", self._errors)
        self._judge = Judge(tab, self._caption)
        self._solutions: list[ChainSolution] = []
        self.studies = self._spectrum, self._solves, self._cliff, self._judge.study
        bars = self._spectrum.bar, self._solves.bar, self._judge.study.bar
        self.board = Board(
            self._controls, *bars, *self._curves, self._plane, self._cliff.bar, self._decay, self._errors
        )
        tab.param.watch(self._use_limit, "use_limit")

    def forget(self) -> None:
        self._limit, self._solutions = 0, []
        self._controls.extend(use_limit={"primary": True})

    def refresh(self) -> None:
        tab, problem, explicit = self._tab, self._tab.session.setup.chain, self._tab.explicit
        if self._preset != tab.session.preset:
            self._preset, tab.steps = tab.session.preset, None
        if self._chain is None or self._chain.problem is not problem:
            self._chain = ChainSteps(problem)
        chain = self._chain
        self._judge.refresh()
        if self._spectrum.outdated(chain, explicit):
            self._limit, self._solutions = 0, []
            self._spectrum.start(lambda task: chain.limit(explicit), self._found_limit)
        elif self._limit:
            self._show(chain)

    def _use_limit(self, _event: object) -> None:
        if self.board.visible and self._limit:
            self._tab.steps = self._limit

    def _found_limit(self, limit: int) -> None:
        self._limit = limit = min(limit, int(STEPS.high))
        self._tab.param.steps.softbounds = (1, min(max(20, 2 * limit), int(STEPS.high)))
        label = f"Set to the predicted limit: {limit:,} step{'s' * (limit > 1)}"
        self._controls.extend(use_limit={"primary": True, "label": label})
        self._tab.invalidate()

    def _show(self, chain: ChainSteps) -> None:
        tab, maturity, values = self._tab, chain.problem.maturity, chain.eigenvalues
        if tab.steps is None:  # just too few, unless the chain is not stiff at all
            tab.steps = self._limit - 3 if self._limit > 10 else 10
        explicit, other, steps = tab.explicit, tab.other, tab.steps
        note = "Δt times each eigenvalue of Q plus the driver's slope." + far_remark(values * maturity / steps)
        self._plane.draw(complex_plane(values, maturity, steps, explicit, other), note=note)
        self._decay.draw(decay_plot(values), "Every eigenvalue is 0.", note=_stiffness(np.abs(values), maturity))
        if self._solves.outdated(chain, explicit, other, steps):
            runs = [(explicit, steps), (other, min(steps, _MOST_OTHER_STEPS))]

            def solve(task: Task) -> list[ChainSolution]:
                return [chain.solve(*run, task.progress) for run in runs]

            self._solutions = []
            self._solves.start(solve, lambda solutions: self._draw(runs, solutions), chain.seconds(runs))
        if self._cliff.outdated(chain, explicit, other):
            self._cliff_points, sweep = [], chain.cliff_runs(explicit, other)
            self._cliff.stream(lambda task: chain.cliff(sweep, task.progress), self._draw_cliff, chain.seconds(sweep))
        elif self._cliff_points:
            self._draw_cliff(self._cliff_points)

    def _draw(self, runs: list[tuple[str, int]], solutions: list[ChainSolution]) -> None:
        sound = next((solution.values for solution in solutions[::-1] if solution.stable), solutions[1].values[-1])
        margin = 0.3 * (float(np.ptp(sound)) or 1.0)
        limits = float(sound.min()) - margin, float(sound.max()) + margin
        for card, (name, steps), solution in zip(self._curves, runs, solutions, strict=True):
            plot = by_state_plot(solution.times, solution.values, solution.states, "Y", limits)
            card.draw(plot, title=f"{INTEGRATORS[name].label}, {steps:,} step{'s' * (steps != 1)}")
        self._solutions = solutions
        self._caption()

    def _caption(self) -> None:
        for card, solution in zip(self._curves, self._solutions, strict=False):
            y = solution.values[0, solution.start]
            note = verdict(y, self._judge.truth) if solution.stable else "Unstable, and clipped for display."
            card.note = note + ("" if np.isfinite(y) else " The solve stopped where it blew up.")

    def _draw_cliff(self, points: list[CliffPoint]) -> None:
        self._cliff_points = points
        note = "Against the automatic method at a fine tolerance. Errors above 1e6 are drawn at 1e6."
        self._errors.draw(cliff_plot(points, self._limit, self._tab.steps), note=note)


def _stiffness(sizes: np.ndarray, maturity: float) -> str:
    moving = sizes[sizes > 1e-9 * sizes.max()]
    if not len(moving):
        return ""
    kind = "stiff" if sizes.max() * maturity > 100 else "not stiff"
    span = f"From {number(moving.min(), 3)} to {number(moving.max(), 3)}."
    return f"{span} The largest times the maturity is {number(sizes.max() * maturity, 3)}, so this chain is {kind}."
