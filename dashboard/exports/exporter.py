"""Makes the file that the header's buttons ask for."""

from collections.abc import Callable
from functools import partial
from typing import Any

from dashboard.exports import data
from dashboard.exports.report import report
from dashboard.session import Session
from dashboard.views.switching import Tabs

_OF_SCENARIO = {"scenario": ("json", data.scenario_file), "script": ("py", data.script)}
_OF_SOLUTION = {"csv": data.csv, "npz": data.npz}


class Exporter:
    def __init__(self, session: Session, tabs: Tabs, download: Callable[[str, bytes], None]) -> None:
        self._session, self._tabs, self._download = session, tabs, download
        self._jobs = {kind: session.new_job() for kind in (*_OF_SOLUTION, "html")}
        for job in self._jobs.values():
            job.param.watch(self._report_failure, "error")

    def _report_failure(self, event: Any) -> None:
        if event.new:
            self._session.tell(event.new, "error")

    def __call__(self, kind: str) -> None:
        session, solved = self._session, self._session.solved
        stem = session.preset
        if kind in _OF_SCENARIO:
            suffix, write = _OF_SCENARIO[kind]
            self._download(f"{stem}.{suffix}", write(session.scenario))
        elif kind == "html":
            finish = report(session, self._tabs.open)
            self._jobs[kind].start(lambda _task: finish(), partial(self._download, f"{stem}-{session.tab}.html"))
        elif solved is None or session.stale:
            session.tell("This scenario has not been solved yet, so there is no solution to export.", "warning")
        elif not solved.result.stable:
            session.tell("This solution is unstable and its values mean nothing, so it is not exported.", "warning")
        else:
            self._jobs[kind].start(
                lambda _task: _OF_SOLUTION[kind](solved), lambda content: self._download(f"{stem}.{kind}", content)
            )
