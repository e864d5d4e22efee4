"""What the Stability, Convergence and Chain tabs share: several views, each fed by jobs that stream their points."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any, ClassVar

import param

from dashboard.batching import assign
from dashboard.components.job_bar import JobBar
from dashboard.components.layout import Board, Card
from dashboard.components.text import Text
from dashboard.controls.options import Controls
from dashboard.jobs.task import Task
from dashboard.views.invitation import Invitation
from dashboard.views.tab import Tab
from engine.api.scenarios import Setup
from engine.api.studies import NothingToMeasure, hand_set
from engine.api.text import ScenarioError

_TOO_LARGE = "This view needs a full grid in one or two dimensions. Load a problem with fewer:"
_STAND_IN = "The sidebar's method has no hand-set grid, so this view starts from the default axes."
_NO_YARDSTICK = "Even a finer solve is unstable on this grid, so there is nothing to measure against."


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
        self.plan(work, partial(self._show, done), seconds)

    def plan(
        self,
        work: Callable[[Task], Any],
        then: Callable[[Any], None],
        seconds: float = 0.0,
        meanwhile: Callable[[Any], None] | None = None,
    ) -> None:
        """Work that draws nothing itself: `then` starts what does. Until then the old pictures fade."""

        def attempt(task: Task) -> Callable[[], None]:
            try:
                return partial(then, work(task))
            except NothingToMeasure:
                return partial(self.refuse, _NO_YARDSTICK)

        self._fade(True)
        self.job.start(attempt, lambda deliver: deliver(), meanwhile, seconds=seconds)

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

        self.plan(work, partial(self._show, show), seconds, partial(self._show, show))

    def refuse(self, reason: str) -> None:
        self.job.clear()
        self._blank(reason)

    def _show(self, draw: Callable[[Any], None], answer: Any) -> None:
        self._empty = False
        self._fade(False)
        draw(answer)

    def _fade(self, stale: bool) -> None:
        for card in self._cards:
            assign(card, stale=stale and not self._empty)

    def _explain(self, _event: object) -> None:
        """A picture of earlier settings must not pass for that of these, and an empty plot says nothing."""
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
            assign(card, message=message, note="", stale=False)


class View:
    """One screenful of a tab."""

    needs_grid: ClassVar[bool] = True
    """Whether it works only on a full grid in one or two dimensions."""
    studies_grid: ClassVar[bool] = True
    """Whether it is about the sidebar's problem on a hand-set grid."""
    of_sidebar: ClassVar[bool] = True
    """Whether it is about the sidebar's problem at all."""
    board: Board
    studies: Sequence[Study]

    def why_not(self, setup: Setup) -> str:
        """In a line, why it does not apply to this problem; nothing if it does."""
        return ""

    def uses_grid(self, setup: Setup) -> bool:
        return self.studies_grid

    def forget(self) -> None:
        """Clears what it says of the problem outside its cards."""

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
        self._stand_in = Text(f'<p class="hint">{_STAND_IN}</p>', visible=False)
        boards = (view.board for view in self.views.values())
        self._chooser = Controls(self, ["view"])
        return [self._chooser, self._stand_in, self._invitation, *boards]

    def shows_chain(self, setup: Setup) -> bool:
        """Whether the view `chain` takes the place of those that `view` chooses among."""
        return setup.is_chain

    def forget(self) -> None:
        super().forget()
        for view in self.views.values():
            view.forget()

    def cards_of_the_problem(self) -> Iterable[Card]:
        apart = {item for view in self.views.values() if not view.of_sidebar for item in view.board.leaves()}
        return (card for card in super().cards_of_the_problem() if card not in apart)

    def refresh(self) -> None:
        own = self.session.setup
        chosen = self.views["chain" if self.shows_chain(own) else self.view]
        self._chooser.visible = not self.shows_chain(own)
        self.job.prepare(partial(self._why_not, chosen, own), partial(self._open, chosen), own)

    def _open(self, chosen: View, reason: str) -> None:
        self._invitation.show(reason)
        gridless = self.session.setup.method["type"] not in ("grid", "sparse")
        self._stand_in.visible = gridless and chosen.studies_grid and not reason
        for view in self.views.values():
            view.board.visible = view is chosen and not reason
            for study in () if view.board.visible else view.studies:
                study.job.cancel()
        if chosen.board.visible:
            chosen.refresh()

    def _why_not(self, view: View, setup: Setup) -> str:
        if view.needs_grid and len(setup.at) > 2:
            return _TOO_LARGE
        reason = "At maturity 0 there is nothing to step." if not setup.scenario["contract"]["maturity"] else ""
        reason = reason or view.why_not(setup)
        if not reason and view.uses_grid(setup):
            try:
                self._on_a_grid(setup)
            except ScenarioError as error:
                reason = f"This view needs a hand-set grid. {why_no_grid(setup, error)}"
        return reason and f"{reason} Load another problem:"

    @property
    def setup(self) -> Setup:
        """The sidebar's problem on a hand-set grid, which in one or two dimensions is a full one."""
        return self._on_a_grid(self.session.setup)

    def _on_a_grid(self, own: Setup) -> Setup:
        if (known := self._hand_set) is None or known[0] is not own:
            known = self._hand_set = own, hand_set(own.scenario, full=len(own.at) <= 2)
        return known[1]


def why_no_grid(setup: Setup, error: ScenarioError) -> str:
    """The key at fault is one of the grid that was tried, which the visitor never set."""
    if error.field in ("method.level", "method.axes") and len(setup.at) > 2:
        return f"In {len(setup.at):,} dimensions even a sparse grid has too many nodes."
    return f"None could be laid for this problem: {error.problem}."


def grid_text(setup: Setup) -> str:
    if setup.method["type"] == "sparse":
        return f"the level {setup.method['level']} sparse grid"
    return " × ".join(f"{axis.size:,}" for axis in setup.axis_maps) + " nodes"
