"""Makes the file that the header's buttons ask for."""

from collections.abc import Callable
from functools import partial
from typing import Any

from dashboard.exports import data
from dashboard.exports.report import report
from dashboard.gallery import heading
from dashboard.session import Session
from dashboard.solving import Solved
from dashboard.views.switching import Tabs

_OF_SCENARIO = {"scenario": ("json", data.scenario_file), "script": ("py", data.script)}
_OF_SOLUTION: dict[str, tuple[str, Callable[[Solved], bytes]]] = {
    "csv": ("csv", data.csv),
    "named": ("csv", partial(data.csv, named=True)),
    "npz": ("npz", data.npz),
}


class Exporter:
    def __init__(self, session: Session, tabs: Tabs, download: Callable[[str, bytes], None]) -> None:
        self._session, self._tabs, self._download = session, tabs, download
        self._jobs = {kind: session.new_job() for kind in (*_OF_SCENARIO, *_OF_SOLUTION, "html")}
        for job in self._jobs.values():
            job.param.watch(self._report_failure, "error")

    def _report_failure(self, event: Any) -> None:
        if event.new:
            self._session.tell(event.new, "error")

    def __call__(self, kind: str) -> None:
        session, solved = self._session, self._session.solved
        stem = heading(session.scenario, session.preset).stem
        if kind in _OF_SCENARIO:
            suffix, write = _OF_SCENARIO[kind]
            download = partial(self._download, f"{stem}.{suffix}")
            self._jobs[kind].prepare(partial(write, session.scenario), download, session.setup)
        elif kind == "html":
            finish = report(session, self._tabs.open.title, self._tabs.slots[session.tab].content)
            self._jobs[kind].start(lambda _task: finish(), partial(self._download, f"{stem}-{session.tab}.html"))
        elif solved is None or session.stale:
            session.tell("This scenario has not been solved yet, so there is no solution to export.", "warning")
        elif not solved.result.stable:
            session.tell("This solution is unstable and its values mean nothing, so it is not exported.", "warning")
        else:
            suffix, tabulate = _OF_SOLUTION[kind]
            self._jobs[kind].start(lambda _task: tabulate(solved), partial(self._download, f"{stem}.{suffix}"))
