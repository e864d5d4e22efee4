"""Exact sample paths of a Markov chain, one holding time and one jump after another (Gillespie's method)."""

import math
from bisect import bisect
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from engine.arrays import Array
from engine.chain.validity import as_generator
from engine.progress import Progress, report

MAX_JUMPS = 100_000


@dataclass(frozen=True, eq=False)
class Path:
    times: Array
    """0, then the time of each jump."""
    states: Array
    """The state from each of those times on."""
    end: float
    """The horizon or, for a capped path, the time of the first jump left out."""
    capped: bool

    @property
    def jumps(self) -> int:
        return len(self.times) - 1

    def state_at(self, t: Array | float) -> Array:
        return self.states[np.searchsorted(self.times, t, side="right") - 1]


def path_in_periods(
    probabilities: Array, start: int, times: Array, horizon: float, random: np.random.Generator
) -> Path:
    """Of a chain that moves only at these times, by the table itself."""
    running, moved, states = np.cumsum(probabilities, axis=1).tolist(), [0.0], [start]
    for t, pick in zip(times.tolist(), random.random(len(times)).tolist(), strict=True):
        row = running[states[-1]]
        if (state := bisect(row, pick * row[-1])) != states[-1]:
            moved.append(t)
            states.append(state)
    return Path(np.array(moved), np.array(states), horizon, False)


def sample_paths(
    Q: Any,
    start: int,
    horizon: float,
    count: int,
    seed: int = 0,
    max_jumps: int = MAX_JUMPS,
    progress: Progress | None = None,
) -> list[Path]:
    """Each path has its own random stream, so asking for more leaves the first ones as they were."""
    generator = as_generator(Q)

    @cache
    def exits(state: int) -> tuple[float, list[float], list[int]]:
        """The total rate out of a state, its running sum over the destinations, and those."""
        row = slice(*generator.indptr[state : state + 2])
        used = (generator.data[row] > 0) & (generator.indices[row] != state)
        running = np.cumsum(generator.data[row][used]).tolist()
        return running[-1] if running else 0.0, running[:-1], generator.indices[row][used].tolist()

    def walk(random: np.random.Generator) -> Path:
        t, state, times, states, batch = 0.0, start, [0.0], [start], 16
        while True:
            for wait, pick in zip(random.exponential(size=batch).tolist(), random.random(batch).tolist(), strict=True):
                rate, running, destinations = exits(state)
                t += wait / rate if rate else math.inf
                if t >= horizon or len(times) > max_jumps:
                    return Path(np.array(times), np.array(states), min(t, horizon), t < horizon)
                state = destinations[bisect(running, pick * rate)]
                times.append(t)
                states.append(state)
            batch = min(4 * batch, 4096)

    paths = []
    for index in range(count):
        paths.append(walk(np.random.default_rng([seed, index])))
        report(progress, (index + 1) / count)
    return paths
