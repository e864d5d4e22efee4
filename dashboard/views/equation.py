"""The equation being solved, typeset above whichever tab is open."""

from functools import partial
from typing import Any

import param

from dashboard.batching import assign
from dashboard.components.component import Component, drawn_by
from dashboard.session import Session
from engine.api.equations import Equation, equation_of


class EquationPanel(Component):
    """It writes nothing until it is opened, and nothing while it is closed."""

    blocks = param.List(doc="Pairs of a title and its lines of LaTeX.")
    latex = param.String()

    _esm = drawn_by("equation")

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session, self._open, self._job = session, False, session.new_job()
        session.param.watch(self._forget, "problem", precedence=0)
        session.param.watch(self._update, "setup", precedence=1)

    def _handle_msg(self, data: dict[str, Any]) -> None:
        self._open = bool(data["open"])
        self._update()

    def _forget(self, _event: object) -> None:
        self._job.clear()
        assign(self, blocks=[], latex="")

    def _update(self, *_events: object) -> None:
        if self._open:
            self._job.prepare(partial(equation_of, self._session.setup), self._show, self._session.setup)

    def _show(self, equation: Equation) -> None:
        self.param.update(blocks=[list(block) for block in equation.blocks.items()], latex=equation.latex)
