"""Solving a scenario for the page, through the cache that all visitors share."""

import json
import math
import os
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any
from weakref import WeakKeyDictionary

import engine
from dashboard.jobs.cache import Cache
from dashboard.jobs.second_core import SecondCore
from dashboard.readings.subject import Subject
from engine.api.running import SCHEDULER_VARIABLE, Progress, cluster
from engine.api.scenarios import Setup, build, edit, estimated_seconds
from engine.api.text import ScenarioError

_BOOKKEEPING_BYTES = 50_000
_BRIEF_SECONDS = 0.15
_SECOND_CORE = SecondCore()


@dataclass(frozen=True, eq=False)
class Solved:
    setup: Setup
    result: engine.Result
    reference: float | None
    """The closed form's Y₀, where there is one."""

    @cached_property
    def subject(self) -> Subject:
        return Subject(self.result, self.setup)


RESULTS: Cache[Solved] = Cache(capacity=128 * 2**20)
_KEYS: WeakKeyDictionary[Setup, str] = WeakKeyDictionary()


def cache_key(setup: Setup) -> str:
    if (key := _KEYS.get(setup)) is None:
        key = _KEYS[setup] = json.dumps(setup.scenario, sort_keys=True)
    return key


def cached(setup: Setup) -> Solved | None:
    return RESULTS.get(cache_key(setup))


def automatic(setup: Setup) -> Setup | None:
    """The same problem under the automatic method, if that takes it."""
    try:
        return setup if setup.method["type"] == "auto" else build(edit(setup.scenario, ("method", "type"), "auto"))
    except ScenarioError:
        return None


def executor() -> Executor | None:
    """The cluster that the server was started with. Connecting takes time, so call it from a job."""
    address = os.environ.get(SCHEDULER_VARIABLE)
    return cluster(address) if address else None


def solve(setup: Setup, progress: Progress | None = None, **options: Any) -> Solved:
    """`options` go to `engine.run`."""
    if (solved := cached(setup)) is None:
        run = partial(engine.run, setup.scenario, progress=progress, executor=executor(), **options)
        # The automatic method's solutions fill themselves in on demand, so they stay in the process that made them.
        brief = setup.method["type"] == "grid" and estimated_seconds(setup) < _BRIEF_SECONDS
        result = _SECOND_CORE.run(setup.scenario, run) if brief else run()
        reference = float(setup.reference(0.0, setup.at)) if setup.reference else math.nan
        solved = Solved(setup, result, reference if math.isfinite(reference) else None)
        RESULTS.put(cache_key(setup), solved, _BOOKKEEPING_BYTES + (result.solution.nbytes if result.solution else 0))
    return solved
