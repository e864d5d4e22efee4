"""The warnings and refusals under the answer, each with buttons that put it right."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from html import escape

from dashboard.components.clickable import button
from dashboard.session import Session
from dashboard.solving import Solved
from engine.api.remedies import Remedy, for_failure, for_warning, noticeable, off_by


@dataclass(frozen=True)
class Notice:
    text: str
    kind: str
    actions: dict[str, Callable[[], None]] = field(default_factory=dict)
    """By the label of its button."""
    stale: bool = False

    def html(self, index: int) -> str:
        buttons = "".join(button(escape(label), f"{index} {label}") for label in self.actions)
        role = "alert" if self.kind == "error" else "status"
        ways_on = f'<span class="remedies">{buttons}</span>' if buttons else ""
        kind = self.kind + " stale" * self.stale
        return f'<div class="notice {kind}" role="{role}"><span>{escape(self.text)}</span>{ways_on}</div>'


def notices(session: Session, checked: Solved | None) -> Iterator[Notice]:
    """`checked` is the automatic method's answer to the problem last solved, if it is known."""
    scenario, solved = session.scenario, session.solved

    def offered(remedies: list[Remedy]) -> dict[str, Callable[[], None]]:
        return {remedy.label: partial(session.replace, remedy.scenario) for remedy in remedies}

    for path, refusal in session.refused.items():
        actions = offered(refusal.remedies)
        yield Notice(f"Not applied: {refusal.error}", "error", actions | {"Undo": partial(session.withdraw, path)})
    if session.job.status == "failed" and (remedies := for_failure(scenario)):
        yield Notice("This method could not solve the problem.", "warning", offered(remedies))
    if solved is None:
        return
    # A stale warning keeps its buttons, so that the page does not jump, and they act on the controls as they are.
    for text in solved.result.warnings or _found_wrong(solved, checked):
        kind = "warning" if solved.result.stable else "error"
        yield Notice(text, kind, offered(for_warning(scenario, text)), session.stale)


def _found_wrong(solved: Solved, checked: Solved | None) -> list[str]:
    """What the engine's cheap checks let through."""
    setup, y = solved.setup, solved.result.y
    if checked is not None and checked.result.stable:
        name, truth, doubt = "the automatic method", checked.result.y, checked.result.error_estimate or 0.0
    elif (
        solved.result.error_estimate is None
        and setup.reference
        and setup.reference.exact
        and solved.reference is not None
    ):
        name, truth, doubt = "the exact value", solved.reference, 0.0
    else:
        return []
    wrong = abs(y - truth) > noticeable(y, abs(truth) if setup.is_chain else setup.task.scale) + 3 * doubt
    return [f"Against {name}, Y₀ is {off_by(y - truth)}."] if wrong else []
