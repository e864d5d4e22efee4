"""The Solution tab: Y, Z and their derivatives over time and state, and along sample paths."""

from typing import Any

from dashboard.components.text import Text
from dashboard.controls.slicing import SlicingControls
from dashboard.solving import Solved
from dashboard.tabs.solution.gridless import GridlessView
from dashboard.tabs.solution.options import SolutionOptions, SolutionView
from dashboard.tabs.solution.paths import PathsView
from dashboard.tabs.solution.states import StatesView
from dashboard.tabs.solution.surface import SurfaceView
from engine.api.gridless import is_gridless
from engine.api.scenarios import Setup

_UNSOLVED = "The solution appears here once it has been solved."
_NO_GRID = "Monte Carlo gives Y₀ and Z₀ only. Choose another method to see the whole solution."
_LOOKS: dict[str, dict[str, Any]] = {
    **{name: {"kind": "select"} for name in ("state", "entry", "across")},
    **{name: {"play": True} for name in ("time", "until")},
    "steps": {"log": True},
}


class SolutionTab(SolutionOptions):
    title = "Solution"
    follows = "solved"
    work = "The drawing"

    def build(self) -> list[Any]:
        self.controls = SlicingControls(self, self.options[:-1], **_LOOKS)
        self.show_only("view", "quantity", "time")
        self.surface, self.paths, self.states = SurfaceView(self), PathsView(self), StatesView(self)
        self.gridless = GridlessView()
        self._views: list[SolutionView] = [self.surface, self.paths, self.states, self.gridless]
        self.session.param.watch(self._follow_estimate, "component")
        self._hint = Text()
        self._shown: Solved | None = None
        return [self._hint, self.controls, *(view.board for view in self._views)]

    def forget(self) -> None:
        super().forget()
        self.surface.blank(_UNSOLVED)
        self.paths.blank(_UNSOLVED)

    def refresh(self) -> None:
        solved = self.session.solved
        coming = self.gridless if is_gridless(self.session.setup) else self._asked
        if solved is not None and self.session.job.busy and _kind(solved.setup) != _kind(self.session.setup):
            # The options are meant for the answer that is on its way, and fitting them to this one would lose them.
            if self._shown is not None and coming.board.visible:
                return
            solved = None
        view = None if solved is None else self._view_for(solved)
        self._shown = solved if view else None
        self._hint.visible = view is not None
        self.controls.visible = view not in (None, self.gridless)
        # A lesson looks for its plots in the view that it asks for before the answer is in.
        waiting = coming if solved is None and self.session.job.busy else self.surface
        for other in self._views:
            other.board.visible = other is (view or waiting)
        if solved is None or view is None:
            self.job.clear()
            self.surface.blank(_UNSOLVED if solved is None else _NO_GRID)
            return
        self._hint.html = f'<p class="hint">{view.hint(solved)}</p>'
        view.show(solved)

    def _follow_estimate(self, event: Any) -> None:
        """A gridless solve sends its estimates so far as a list."""
        if not (self._active and isinstance(event.new, list) and self.session.job.busy):
            return
        for view in self._views:
            view.board.visible = view is self.gridless
        self.controls.visible = self.board.stale = False
        self._hint.param.update(html=f'<p class="hint">{self.gridless.hint()}</p>', visible=True)
        self.gridless.follow(event.new)

    def _view_for(self, solved: Solved) -> SolutionView | None:
        if solved.result.solution is None:
            return self.gridless if solved.result.choices.get("method") == "gridless" else None
        if not solved.subject.on_grid:
            return self.states
        return self._asked

    @property
    def _asked(self) -> SolutionView:
        return self.paths if self.view == "paths" else self.surface


def _kind(setup: Setup) -> tuple[object, ...]:
    """What decides the choices that the tab offers."""
    return setup.labels, setup.reference is None, setup.scenario["model"].get("states")
