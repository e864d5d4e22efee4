"""Whether a solve that did not blow up is also right: its Y₀ beside the exact value or the automatic method's."""

from collections.abc import Callable
from dataclasses import dataclass

from dashboard import solving
from dashboard.formatting import price
from dashboard.jobs.task import Task
from dashboard.views.study import Study
from dashboard.views.tab import Tab
from engine.api.remedies import noticeable
from engine.api.scenarios import Setup
from engine.api.studies import closed_form
from engine.api.text import ScenarioError

_SOUND, _ROUGH = 5, 50  # times a noticeable error: 1% and 10% of the answer


@dataclass(frozen=True)
class Truth:
    name: str
    y: float
    scale: float = 0.0

    def grade(self, y: float) -> str:
        excess, unit = abs(y - self.y), noticeable(self.y, self.scale)
        return "Sound" if excess <= _SOUND * unit else "Rough" if excess <= _ROUGH * unit else "Wrong"


def verdict(y: float, truth: Truth | None) -> str:
    if truth is None:
        return f"Not checked: Y₀ = {price(y)}."
    return f"{truth.grade(y)}: Y₀ = {price(y)}, against {price(truth.y)} by {truth.name}."


def truth_of(setup: Setup, task: Task) -> Truth | None:
    if not setup.is_chain and (exact := closed_form(setup)) is not None:
        return Truth("the closed form", exact, setup.task.scale)
    try:
        result = solving.solve(automatic, task.progress).result if (automatic := solving.automatic(setup)) else None
    except ScenarioError:
        return None
    if result is None or not result.stable:
        return None
    scale = float(abs(result.y + result.z).max()) if setup.is_chain else setup.task.scale
    vague = not (result.error_estimate or 0.0) <= _SOUND * noticeable(result.y, scale)
    return None if vague else Truth("the automatic method", result.y, scale)


class Judge:
    """Keeps the truth about the sidebar's problem, and calls `on_change` once it is found."""

    def __init__(self, tab: Tab, on_change: Callable[[], None]) -> None:
        self._session, self._on_change = tab.session, on_change
        self.study = Study(tab, "Finding the true Y₀")
        self.truth: Truth | None = None

    def refresh(self) -> None:
        if self.study.outdated(setup := self._session.setup):
            self.truth = None
            self.study.start(lambda task: truth_of(setup, task), self._found, 1.5 * (len(setup.at) > 1))

    def _found(self, truth: Truth | None) -> None:
        self.truth = truth
        self._on_change()
