"""The current error, split into its time, space, boundary and phi parts."""

import math
from typing import Any

from dashboard.components.layout import Card, OneRow
from dashboard.components.plot import Plot
from dashboard.components.text import Text, notice, table
from dashboard.controls.options import Controls
from dashboard.formatting import price, small
from dashboard.plots.convergence import error_bars
from dashboard.tabs.convergence.options import ConvergenceOptions
from dashboard.views.study import Study, View, grid_text
from engine.api.numerics import INTEGRATORS
from engine.api.scenarios import Setup
from engine.api.studies import SOURCES, ErrorSplit, Part, closed_form

_EXAMPLES: dict[str, dict[str, Any]] = {
    "show_boundary": {},
    "show_basis": {"phi": "arnoldi"},
    "show_cure": {"boundary": "linear"},
}
_LESSONS = {
    "phi": "The largest part is the phi-functions', not the integrator's: a fixed Arnoldi basis is too small for "
    "steps this long. Set phi to auto, and the same steps will do.",
    "time": "The largest part comes from the time steps. Take more of them.",
    "space": "The largest part comes from the spacing. Add nodes, or gather them where Y bends.",
    "boundary": "The largest part comes from the boundary, and no number of steps or nodes removes it. "
    "Widen the axes or, if it is frozen, make it linear.",
}


class Sources(View):
    needs_grid = False

    def __init__(self, tab: ConvergenceOptions) -> None:
        self._tab = tab
        self._bars = Plot("The error by its source", span=7, tall=0.95)
        self._text = Text()
        self._account = Card(self._text, title="The account", span=5, tall=0)
        self._study = Study(tab, "Splitting the error", self._bars, self._account)
        self.studies = [self._study]
        self.board = OneRow(Controls(tab, list(_EXAMPLES)), self._study.bar, self._bars, self._account)
        tab.param.watch(self._load_example, list(_EXAMPLES))

    def refresh(self) -> None:
        own = self._tab.session.setup
        setup = own if own.method["type"] == "sparse" else self._tab.setup
        if self._study.outdated(setup):
            split = ErrorSplit(setup)
            self._study.stream(lambda task: split.parts(task.progress), lambda p: self._draw(setup, p), split.seconds)

    def _load_example(self, event: Any) -> None:
        self._tab.session.load({"preset": "two-rate-call", "method": _EXAMPLES[event.name]}, ask=False)

    def _draw(self, setup: Setup, arrived: list[Part]) -> None:
        y, parts, method = arrived[0].value, arrived[1:], setup.method
        if not math.isfinite(y):
            self._study.refuse("This solve is unstable, so its error has no parts to speak of. Take more steps.")
            return
        if not parts:
            return
        note = f"{INTEGRATORS[method['integrator']].label}, {method['steps']:,} steps, on {grid_text(setup)}"
        note += f" with the {method['boundary']} boundary."
        names = [source.capitalize() for source in SOURCES]
        self._bars.draw(error_bars(names, [part.value for part in parts]), note=note)
        rows = [("Y₀", price(y)), *((part.source.capitalize(), small(part.value)) for part in parts)]
        lesson = ""
        if len(parts) == len(SOURCES):
            total, exact = sum(part.value for part in parts), closed_form(setup)
            rows += [("Y₀ less these four", price(y - total))]
            rows += [] if exact is None else [("Closed form", price(exact))]
            largest = max(parts, key=lambda part: abs(part.value) if math.isfinite(part.value) else 0)
            lesson = _LESSONS[largest.source]
            if largest.source == "phi" and method["phi"] != "arnoldi":
                lesson = "The largest part is the phi-functions'. Tighten their tolerance."
            if abs(largest.value) < 1e-5 * abs(y):
                lesson = f"Every part is small: none is above {small(abs(largest.value))}."
            if not math.isfinite(total):
                lesson = "A solve that measures one of the parts is unstable, so the largest is not known."
            elif exact is not None and abs(y - total - exact) > max(abs(largest.value), 1e-5 * abs(y)):
                lesson = f"These parts do not explain the error: {small(y - total - exact)} of it is left over."
        self._text.html = (notice(lesson, "info") if lesson else "") + table((), rows)
        how = ". ".join(f"{part.source.capitalize()}: {part.how}" for part in parts)
        self._account.param.update(message="", note=f"{how}.")
