"""The Learn tab: lessons that set the live controls, and ask for a prediction before they reveal."""

from collections.abc import Mapping
from typing import Any, ClassVar

import param

from dashboard.changes import State
from dashboard.components.clickable import Sheet
from dashboard.components.layout import Card
from dashboard.components.text import Text, notice
from dashboard.lessons.lesson import Lesson, Scene
from dashboard.lessons.library import read_library
from dashboard.tabs.learn import pages
from dashboard.tabs.learn.exhibit import Exhibit
from dashboard.views.tab import Tab
from engine.api.scenarios import difference, estimated_seconds
from engine.api.text import ScenarioError, as_name, shown, suggestion

_LONGEST_ON_A_CLICK = 10.0  # seconds; a longer solve still waits for Run


class LearnTab(Tab):
    title = "Learn"
    options = ("lesson", "step", "guess", "started", "changes")
    tabs: ClassVar[Mapping[str, type[Tab]]]
    """Those whose plots a lesson may show. The registry hands itself over."""

    lesson = param.String(doc="Empty for the list of lessons.")
    step = param.Integer(1, bounds=(1, None))
    guess = param.Integer(None, bounds=(0, None), doc="The choice made, or 0 for none. None until the answer is shown.")
    started = param.Boolean(False, doc="Whether the step has set the sidebar, which a reload must then leave alone.")
    changes = param.List(doc="Pairs of name and value: what the student has changed above the plot.")

    def build(self) -> list[Any]:
        self.library = read_library()
        self.exhibit = Exhibit(self.session, self.tabs, self._note_changes)
        self._top, self._text, self._fault = Sheet(self._act), Sheet(self._act), Text(visible=False)
        self._card = Card(self._text, span=5, tall=0)
        self._shown: Scene | None = None
        self._own_problem: State | None = None
        self._as_staged: dict[str, Any] = {}
        self._clicked = False
        return [self._top, self._fault, self._card, self.exhibit.board]

    def enter(self) -> None:
        super().enter()
        if self.exhibit.tab is not None:
            self.exhibit.tab.enter()

    def leave(self) -> None:
        super().leave()
        self.exhibit.leave()

    def forget(self) -> None:
        """The exhibits are tabs, and forget for themselves."""

    def refresh(self) -> None:
        lesson = self._chosen_lesson()
        self._card.visible = self.exhibit.board.visible = lesson is not None
        if lesson is None:
            self._shown, self._fault.visible = None, False
            self.exhibit.clear()
            self._top.html = pages.contents(self.library, can_return=self._own_problem is not None)
            return
        self.step = min(self.step, len(lesson.steps))
        step, names = lesson.steps[self.step - 1], [*self.library.lessons, None]
        scene = step.before if self.guess is None else step.after
        if scene is not self._shown or not self.started:
            self._stage(lesson, scene)
        following = names[names.index(self.lesson) + 1]
        moved = self.session.scenario != scene.scenario or bool(self.changes)
        self._top.html = pages.navigation(lesson, self.step, moved, following)
        self._text.html = pages.page(lesson, self.step, self.guess, following)

    def _chosen_lesson(self) -> Lesson | None:
        self.lesson = name = as_name(self.lesson, "lesson")
        if name and name not in self.library.lessons:
            self.session.tell(f"There is no lesson {shown(name)}; {suggestion(name, self.library.lessons)}", "warning")
            self.lesson = ""
        return self.library.lessons.get(name)

    def _stage(self, lesson: Lesson, scene: Scene) -> None:
        self._shown = scene
        self.exhibit.leave()
        if not self.started:
            self._own_problem = self._own_problem or State(self.session.setup, self.session.preset)
            at_once = self._clicked and estimated_seconds(scene.scenario) <= _LONGEST_ON_A_CLICK
            self.session.load(difference(scene.scenario, scene.preset), ask=False if at_once else None)
            self.started = True
        changes = {str(pair[0]): pair[1] for pair in self.changes if isinstance(pair, list) and len(pair) == 2}
        try:
            self.exhibit.show(scene, {name: value for name, value in changes.items() if name in scene.controls})
            self._fault.visible = False
        except ScenarioError as error:
            self.exhibit.clear()
            message = f"This step has no plot. {lesson.file}, line {scene.line}: {error}"
            self._fault.param.update(html=notice(message), visible=True)
        self._as_staged = self._offered()

    def _offered(self) -> dict[str, Any]:
        tab, scene = self.exhibit.tab, self._shown
        return {name: getattr(tab, name) for name in scene.controls} if tab and scene else {}

    def _note_changes(self) -> None:
        if not self._held:
            kept = {str(pair[0]) for pair in self.changes if isinstance(pair, list) and pair}
            offered = self._offered().items()
            self.changes = [[name, value] for name, value in offered if name in kept or value != self._as_staged[name]]

    def _act(self, action: str) -> None:
        verb, _, value = action.partition(":")
        if verb == "return" and self._own_problem is not None:
            problem, self._own_problem = self._own_problem, None
            self.session.in_turn(lambda: problem, self.session.adopt)
            self.invalidate()
            return
        number = int(value) if value.isdecimal() else None
        wanted: dict[str, dict[str, Any]] = {
            "lesson": {"lesson": value, "step": 1, "guess": None},
            "step": {"step": number or 1, "guess": None},
            "guess": {"guess": number},
        }
        self._clicked = True
        try:
            self.param.update({"started": False, "changes": [], **wanted.get(verb, {})})
        finally:
            self._clicked = False
