"""What the Stability, Convergence and Chain tabs share: several views, each fed by jobs that stream their points."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, ClassVar

import param

from dashboard.components.job_bar import JobBar
from dashboard.components.layout import Board, Card
from dashboard.components.text import Text
from dashboard.controls.options import Controls
from dashboard.jobs.task import Task
from dashboard.views.invitation import Invitation
from dashboard.views.tab import Tab
from engine.api.scenarios import Setup
from engine.api.studies import hand_set
from engine.api.text import ScenarioError

_TOO_LARGE = "This view needs a full grid in one or two dimensions. Load a problem with fewer:"
_STAND_IN = "The sidebar's method has no hand-set grid, so this view starts from the default one: {}."


class Study:
    """A job that is started again only when what it depends on has changed."""

    def __init__(self, tab: Tab, what: str, *cards: Card) -> None:
        self.job = tab.new_job()
        self.bar = JobBar(self.job, what)
        self._cards = cards
        self._key: object = None
        self._empty = True
        self.job.param.watch(self._explain, "status")

    def outdated(self, *key: object) -> bool:
        """Whether the work has to be started for `key`, which from now on counts as asked for."""
        outdated, self._key = key != self._key or self.job.status == "cancelled", key
        return outdated

    def start(self, work: Callable[[Task], Any], done: Callable[[Any], None], seconds: float = 0.0) -> None:
        def show(answer: Any) -> None:
            self._empty = False
            done(answer)

        self.job.start(work, show, seconds=seconds)

    def plan(self, work: Callable[[Task], Any], then: Callable[[Any], None], seconds: float = 0.0) -> None:
        """Work that draws nothing itself: `then` starts what does."""
        self.job.start(work, then, seconds=seconds)

    def stream(
        self, points: Callable[[Task], Iterable[Any]], show: Callable[[list[Any]], None], seconds: float
    ) -> None:
        """Calls `show` with all the points so far, each time that more have come."""

        def work(task: Task) -> list[Any]:
            arrived = []
            for point in points(task):
                arrived.append(point)
                task.emit(list(arrived))
            return arrived

        def update(arrived: list[Any]) -> None:
            self._empty = False
            show(arrived)

        self.job.start(work, update, update, seconds=seconds)

    def refuse(self, reason: str) -> None:
        self.job.clear()
        self._blank(reason)

    def _explain(self, _event: object) -> None:
        """A picture of an earlier problem must not pass for this one's, and an empty plot says nothing."""
        status = self.job.status
        if status == "waiting":
            self._blank("Press Run, above, to compute this.")
        elif status == "failed":
            self._blank(self.job.error)
        elif self._empty and status != "idle":
            self._blank("Cancelled. Press Run, above, to compute this." if status == "cancelled" else "Computing…")

    def _blank(self, message: str) -> None:
        self._empty = True
        for card in self._cards:
            card.param.update(message=message, note="")


class View:
    """One screenful of a tab."""

    needs_grid: ClassVar[bool] = True
    """Whether it works only on a full grid in one or two dimensions."""
    studies_grid: ClassVar[bool] = True
    """Whether it is about the sidebar's problem on a hand-set grid."""
    board: Board
    studies: Sequence[Study]

    def why_not(self, setup: Setup) -> str:
        """In a line, why it does not apply to this problem; nothing if it does."""
        return ""

    def refresh(self) -> None:
        raise NotImplementedError


class StudyTab(Tab):
    """A subclass declares the Selector `view`, and makes a `View` for each of its values, and one named chain."""

    view = param.Selector()

    def make_views(self) -> dict[str, View]:
        raise NotImplementedError

    def build(self) -> list[Any]:
        self._hand_set: tuple[Setup, Setup] | None = None
        self.views = self.make_views()
        self._invitation = Invitation(self.session, ("heston-sabr-put", "two-rate-call"))
        self._stand_in = Text(visible=False)
        boards = (view.board for view in self.views.values())
        self._chooser = Controls(self, ["view"])
        return [self._chooser, self._stand_in, self._invitation, *boards]

    def shows_chain(self, setup: Setup) -> bool:
        """Whether the view `chain` takes the place of those that `view` chooses among."""
        return setup.is_chain

    def refresh(self) -> None:
        own = self.session.setup
        chosen = self.views["chain" if self.shows_chain(own) else self.view]
        self._chooser.visible = not self.shows_chain(own)
        reason = _TOO_LARGE if chosen.needs_grid and len(own.at) > 2 else self._why_not(chosen, own)
        self._invitation.show(reason)
        gridless = own.method["type"] not in ("grid", "sparse")
        self._stand_in.visible = gridless and chosen.studies_grid and not reason
        if self._stand_in.visible:
            self._stand_in.html = f'<p class="hint">{_STAND_IN.format(grid_text(self.setup))}</p>'
        for view in self.views.values():
            view.board.visible = view is chosen and not reason
            for study in () if view.board.visible else view.studies:
                study.job.cancel()
        if chosen.board.visible:
            chosen.refresh()

    def _why_not(self, view: View, setup: Setup) -> str:
        reason = "At maturity 0 there is nothing to step." if not setup.scenario["contract"]["maturity"] else ""
        reason = reason or view.why_not(setup)
        if not reason and view.studies_grid:
            try:
                grid_text(self.setup)
            except ScenarioError as error:
                reason = f"This view needs a hand-set grid, and this problem has none ({error})."
        return reason and f"{reason} Load another problem:"

    @property
    def setup(self) -> Setup:
        """The sidebar's problem on a hand-set grid, which in one or two dimensions is a full one."""
        own = self.session.setup
        if self._hand_set is None or self._hand_set[0] is not own:
            self._hand_set = own, hand_set(own.scenario, full=len(own.at) <= 2)
        return self._hand_set[1]


def grid_text(setup: Setup) -> str:
    if setup.method["type"] == "sparse":
        return f"the level {setup.method['level']} sparse grid"
    return " × ".join(f"{axis.size:,}" for axis in setup.axis_maps) + " nodes"
