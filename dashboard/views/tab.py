"""What all tabs share: they are built when first opened, and compute only while open."""

from collections.abc import Iterable, Mapping
from typing import Any, ClassVar, Literal

import param
from panel.viewable import Viewer

from dashboard.batching import assign
from dashboard.components.job_bar import JobBar
from dashboard.components.layout import Board, Card
from dashboard.components.plot import Plot
from dashboard.components.text import Text
from dashboard.controls.options import offer, read
from dashboard.jobs.job import Job
from dashboard.jobs.task import explain
from dashboard.session import Session
from engine.api.text import ScenarioError, suggestion

_FORGOTTEN = "There is nothing to show for this problem yet."


class Tab(Viewer):
    """A subclass declares its options as parameters, lays itself out in `build` and fills itself in `refresh`."""

    title: ClassVar[str]
    hint: ClassVar[str] = ""
    """A sentence or two on what to look for, as HTML."""
    follows: ClassVar[Literal["setup", "solved"] | None] = "setup"
    """The session's parameter whose change calls for `refresh`."""
    options: ClassVar[tuple[str, ...]] = ()
    """The parameters that the address keeps, and whose change calls for `refresh`. Their values must be JSON."""
    work: ClassVar[str] = "This study"
    """What the bar with Run and Cancel calls the work of `job`."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self.session = session
        self._jobs: list[Job] = []
        self._active = self._held = False
        self._due = True
        self.job = self.new_job()
        items = self.build()
        first_card = next((index for index, item in enumerate(items) if isinstance(item, Card | Board)), len(items))
        self.bar = JobBar(self.job, self.work)
        items.insert(first_card, self.bar)
        self.board = Board(*([Text(f'<p class="hint">{self.hint}</p>')] if self.hint else []), *items)
        self._problem = session.problem
        self._titles = {item: item.title for item in self.board.leaves(hidden_too=True) if isinstance(item, Card)}
        session.param.watch(self.invalidate, ["problem", self.follows] if self.follows else "problem")
        if self.options:
            self.param.watch(self.invalidate, list(self.options))
        session.param.watch(self._mark_stale, ["setup", "solved"])
        self.job.param.watch(self._mark_stale, "status")

    def build(self) -> list[Any]:
        """The controls and cards, made once."""
        raise NotImplementedError

    def refresh(self) -> None:
        """Brings the cards up to date. This runs on the server's event loop: hand any real work to a job."""

    def forget(self) -> None:
        """Blanks what was shown of a problem that has left the sidebar. Extend it for whatever is not in a card."""
        self._stop_jobs()
        for card in self.cards_of_the_problem():
            assign(card, title=self._titles[card], message=_FORGOTTEN, note="", stale=False)

    def cards_of_the_problem(self) -> Iterable[Card]:
        return (card for card, title in self._titles.items() if title or isinstance(card, Plot))

    def behind(self) -> bool:
        """Whether the cards show the answer to earlier settings than the sidebar's."""
        return self.follows == "solved" and self.session.stale

    def __panel__(self) -> Board:
        return self.board

    def new_job(self) -> Job:
        """A job besides `job`. It too is stopped when the tab is left."""
        self._jobs.append(self.session.new_job())
        return self._jobs[-1]

    def enter(self) -> None:
        self._active = True
        if self._due:
            self.invalidate()

    def leave(self) -> None:
        self._active = False
        self._stop_jobs()

    def _stop_jobs(self) -> None:
        for job in self._jobs:
            self._due |= job.busy
            job.cancel()

    def invalidate(self, *_events: object) -> None:
        """Refreshes now if the tab is open, and otherwise when it is opened. Changes made meanwhile do not recurse."""
        if self._problem != self.session.problem:
            self._problem, held, self._held = self.session.problem, self._held, True
            self.forget()
            self._held = held
        if self._held:
            return
        self._due = not self._active
        if self._active:
            self._held = True
            try:
                self.refresh()
            except Exception as error:
                self.session.tell(explain(error), "error")
            finally:
                self._held = False
            self._mark_stale()

    def changed_options(self) -> dict[str, Any]:
        defaults = type(self).param
        return {name: getattr(self, name) for name in self.options if getattr(self, name) != defaults[name].default}

    def reset_options(self) -> None:
        """Back to their defaults, with any choices that an earlier problem ruled out."""
        declared = type(self).param
        for name in self.options:
            if type(declared[name]) is param.Selector and declared[name].check_on_set:
                offer(self, name, dict(declared[name].get_range()))
        self.param.update({name: declared[name].default for name in self.options})

    def set_options(self, given: Mapping[str, Any]) -> list[str]:
        """Sets those that are valid, as they would be typed, and returns what is wrong with the others."""
        values, problems = {}, []
        for name, typed in given.items():
            try:
                if name not in self.options:
                    raise ScenarioError(name[:60], f"is not known; {suggestion(name, self.options)}")
                values[name] = read(self.param[name], typed)
            except ScenarioError as error:
                problems.append(str(error))
        self.param.update(values)
        return problems

    def _mark_stale(self, *_events: object) -> None:
        self.board.stale = self._active and (self.behind() or self.job.status in ("waiting", "failed"))
