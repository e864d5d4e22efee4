"""The answer, which is always in view."""

import math
from collections.abc import Callable, Iterator, Sequence
from html import escape

from dashboard.components.clickable import Sheet, button
from dashboard.formatting import duration, number, price, small, supported
from dashboard.readings.noise import z_and_doubt
from dashboard.session import Session
from dashboard.solving import Solved
from dashboard.views.notices import Notice, notices
from dashboard.views.second_opinion import SecondOpinion
from engine.api.text import ScenarioError

_MOST_ENTRIES = 4
_CHECK = "check"

Item = tuple[str, str, str]
"""A name, its value as HTML, and a CSS class."""


class Readout(Sheet):
    def __init__(self, session: Session) -> None:
        super().__init__(self._press)
        self._session = session
        self._opinion = SecondOpinion(session)
        self._actions: dict[str, Callable[[], None]] = {}
        session.param.watch(self._update, ["setup", "solved", "refused", "changing"])
        session.job.param.watch(self._update, "error")
        self._opinion.param.watch(self._update, ["found", "state"])
        self._update()

    def _update(self, *_events: object) -> None:
        session, opinion = self._session, self._opinion
        shown = list(notices(session, opinion.found))
        self._actions = {_CHECK: opinion.job.run} | {
            f"{index} {label}": action for index, each in enumerate(shown) for label, action in each.actions.items()
        }
        stale = session.stale or bool(session.refused)
        self.html = readout(session.solved, stale, shown, list(_check(session.solved, opinion)))

    def _press(self, action: str) -> None:
        try:
            if action in self._actions:  # it may have gone since it was drawn
                self._actions[action]()
        except ScenarioError as error:
            self._session.tell(str(error), "error")


def readout(
    solved: Solved | None, stale: bool = False, shown: list[Notice] | None = None, check: Sequence[Item] = ()
) -> str:
    """Unless other notices are `shown`, they are the result's warnings, without buttons."""
    if solved is None:
        items = _item("Y₀", '<span class="readout-y0">—</span>')
    else:
        items = "".join(_item(*item) for item in _items(solved, check))
        items += '<div class="badge warning">stale</div>' if stale else ""
        if shown is None:
            shown = [Notice(text, "warning" if solved.result.stable else "error") for text in solved.result.warnings]
    return (
        f'<dl class="readout{" stale" if stale else ""}">{items}</dl>'
        f'<div class="readout-notices">{"".join(each.html(index) for index, each in enumerate(shown or ()))}</div>'
    )


def _check(solved: Solved | None, opinion: SecondOpinion) -> Iterator[Item]:
    name = "Off the automatic method by"
    if solved is None or opinion.state == "none":
        return
    if opinion.state == "waiting":
        yield name, button(f"Check (about {duration(opinion.job.seconds, rough=True)})", _CHECK), "readout-check"
    elif opinion.state == "checking":
        yield name, "checking…", "readout-check muted"
    elif opinion.found is None or not opinion.found.result.stable:
        yield name, "it has no answer", "readout-check muted"
    else:
        truth = opinion.found.result
        doubt = f'<span class="readout-estimate">± {small(truth.error_estimate or 0.0)}</span>'
        miss = f'<span class="readout-off" title="It gives {price(truth.y)}">{small(solved.result.y - truth.y)}</span>'
        yield name, f"{miss} {doubt}", "readout-check"


def _item(name: str, value: str, css_class: str = "") -> str:
    return f'<div><dt>{escape(name)}</dt><dd class="{css_class}">{value}</dd></div>'


def _items(solved: Solved, check: Sequence[Item]) -> Iterator[Item]:
    result = solved.result
    simulated = result.solution is None
    if result.stable and math.isfinite(result.y) and math.isfinite(result.error_estimate or 0.0):
        yield from _answer(solved)
        yield from check
    else:
        yield "Y₀", '<span class="readout-y0 untrusted">No answer</span>', ""
        if result.error_estimate is None and math.isfinite(result.y):  # on a grid set by hand, to be seen failing
            yield "The unstable steps reached", number(result.y, 3), "readout-reached"
    yield (
        "Paths" if simulated else "States" if solved.setup.is_chain else "Nodes",
        f"{result.points:,}",
        "readout-nodes",
    )
    yield "Time", duration(result.seconds), "readout-time"


def _dimmed(text: str, doubt: float) -> str:
    sure, unsure = supported(text, doubt)
    return f'{sure}<span class="unsure">{unsure}</span>{text[len(sure + unsure) :]}' if unsure else text


def _answer(solved: Solved) -> Iterator[Item]:
    setup, result = solved.setup, solved.result
    doubt = result.error_estimate or 0.0
    y = _dimmed(price(result.y if abs(result.y) > doubt / 10 else 0.0), doubt)
    value, name = f'<span class="readout-y0">{y}</span>', "Y₀"
    if result.error_estimate is not None:
        value += f' <span class="readout-estimate">± {small(result.error_estimate)}</span>'
        name += " ± standard error" if setup.method["type"] == "lsmc" else " ± estimated error"
    yield name, value, ""
    z, doubt = z_and_doubt(result)
    entries = [_dimmed(number(entry, 5 if len(z) < 3 else 3), doubt) if entry else "0" for entry in z[:_MOST_ENTRIES]]
    yield "Z₀", ", ".join(entries) + (", …" if len(z) > _MOST_ENTRIES else ""), "readout-z0"
    if setup.reference is not None and solved.reference is not None:
        yield setup.reference.name, price(solved.reference), "readout-reference"
        yield "Error" if setup.reference.exact else "Difference", small(result.y - solved.reference), "readout-error"
