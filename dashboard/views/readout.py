"""The answer, which is always in view."""

import math
from collections.abc import Iterator
from html import escape

from dashboard.components.text import Text, notice
from dashboard.formatting import duration, number, price, small
from dashboard.session import Session
from dashboard.solving import Solved

_MOST_ENTRIES = 4


class Readout(Text):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        session.param.watch(self._update, ["setup", "solved", "refused"])
        self._update()

    def _update(self, *_events: object) -> None:
        session = self._session
        refusals = [f"Not applied: {refusal.error}" for refusal in session.refused.values()]
        self.html = readout(session.solved, session.stale or bool(refusals), refusals)


def readout(solved: Solved | None, stale: bool = False, errors: list[str] | None = None) -> str:
    notices = [notice(error, "error") for error in errors or ()]
    if solved is None:
        items = _item("Y₀", '<span class="readout-y0">—</span>')
    else:
        items = "".join(_item(*item) for item in _items(solved))
        items += '<div class="badge warning">stale</div>' if stale else ""
        notices += [notice(text, "warning" if solved.result.stable else "error") for text in solved.result.warnings]
    return (
        f'<dl class="readout{" stale" if stale else ""}">{items}</dl>'
        f'<div class="readout-notices">{"".join(notices)}</div>'
    )


def _item(name: str, value: str, css_class: str = "") -> str:
    return f'<div><dt>{escape(name)}</dt><dd class="{css_class}">{value}</dd></div>'


def _items(solved: Solved) -> Iterator[tuple[str, str, str]]:
    result = solved.result
    simulated = result.solution is None
    if result.stable and math.isfinite(result.y) and math.isfinite(result.error_estimate or 0.0):
        yield from _answer(solved, simulated)
    else:
        yield "Y₀", '<span class="readout-y0 untrusted">No answer</span>', ""
        if result.error_estimate is None and math.isfinite(result.y):  # on a grid set by hand, to be seen failing
            yield "The unstable steps reached", number(result.y, 3), "readout-reached"
    yield "Paths" if simulated else "Nodes", f"{result.points:,}", "readout-nodes"
    yield "Time", duration(result.seconds), "readout-time"


def _answer(solved: Solved, simulated: bool) -> Iterator[tuple[str, str, str]]:
    setup, result = solved.setup, solved.result
    value, name = f'<span class="readout-y0">{price(result.y)}</span>', "Y₀"
    if result.error_estimate is not None:
        value += f' <span class="readout-estimate">± {small(result.error_estimate)}</span>'
        name += " ± standard error" if simulated else " ± estimated error"
    yield name, value, ""
    z = [number(entry, 5 if len(result.z) < 3 else 3) for entry in result.z]
    yield "Z₀", ", ".join(z[:_MOST_ENTRIES]) + (", …" if len(z) > _MOST_ENTRIES else ""), "readout-z0"
    if setup.reference is not None and solved.reference is not None:
        yield setup.reference.name, price(solved.reference), "readout-reference"
        yield "Error" if setup.reference.exact else "Difference", small(result.y - solved.reference), "readout-error"
