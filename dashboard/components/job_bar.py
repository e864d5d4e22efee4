"""Run, progress and Cancel for one job."""

from typing import Any

import param

from dashboard.batching import batched
from dashboard.components.component import Component, drawn_by
from dashboard.formatting import duration
from dashboard.jobs.job import HEAVY_SECONDS, Job

_IDLE = {"status": "idle", "text": "", "fraction": 0.0}


class JobBar(Component):
    """Takes no room while its job is idle or brief."""

    state = param.Dict({})

    _esm = drawn_by("jobBar")

    def __init__(self, job: Job, what: str = "This", **params: Any) -> None:
        """`what` names the work, as the subject of a sentence."""
        super().__init__(**params)
        self._job = job
        self._what = what
        job.param.watch(self._update, ["status", "fraction", "seconds", "error"])
        self._update()

    def _update(self, *_events: object) -> None:
        job = self._job
        if job.status == "running" and job.seconds < HEAVY_SECONDS and not job.fraction:
            self.state = _IDLE  # it will most likely be over before its first report of progress
            return
        cost = f"about {duration(job.seconds, rough=True)}"
        text = {
            "waiting": f"{self._what} takes {cost}, so it waits for you.",
            "queued": f"{self._what} is waiting for its turn on the server.",
            "running": f"{self._what} is running",
            "cancelled": f"{self._what} was cancelled.",
            "failed": job.error,
        }
        shown = {"status": job.status, "text": text.get(job.status), "fraction": job.fraction}
        self.state = _IDLE if job.status == "idle" else shown

    def _handle_msg(self, data: str) -> None:
        with batched():
            if data == "cancel":
                self._job.cancel()
            elif not self._job.busy:
                self._job.run()
