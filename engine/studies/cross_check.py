"""Least-squares Monte Carlo at growing numbers of paths, to set beside a grid's value."""

import time
from collections.abc import Iterator
from dataclasses import dataclass

from engine.errors import ScenarioError
from engine.progress import Progress, portion
from engine.scenario import Setup
from engine.solvers.monte_carlo.estimate import (
    MonteCarloEstimate,
    check_request,
    default_degree,
    simulation_seconds,
    solve_lsmc,
)


@dataclass(frozen=True, eq=False)
class Simulated:
    paths: int
    estimate: MonteCarloEstimate
    seconds: float


@dataclass(frozen=True, eq=False)
class CrossCheck:
    """Raises `ScenarioError` at once for what Monte Carlo does not cover."""

    setup: Setup
    paths: int
    steps: int
    repeats: int

    def __post_init__(self) -> None:
        self._check(self.paths)

    @property
    def seconds(self) -> float:
        dimension = len(self.setup.at)
        degree = default_degree(dimension)
        return sum(simulation_seconds(dimension, paths, self.steps, degree, self.repeats) for paths in self._counts())

    def points(self, progress: Progress | None = None) -> Iterator[Simulated]:
        counts, done = self._counts(), 0
        for seed, paths in enumerate(counts):
            start, part = time.perf_counter(), portion(progress, done / sum(counts), (done + paths) / sum(counts))
            estimate = solve_lsmc(
                self.setup.bsde,
                self.setup.at,
                paths=paths,
                steps=self.steps,
                repeats=self.repeats,
                seed=seed,
                progress=part,
            )
            done += paths
            yield Simulated(paths, estimate, time.perf_counter() - start)

    def _counts(self) -> list[int]:
        counts = [self.paths]
        while len(counts) < 3 and counts[0] >= 2000:
            try:
                self._check(counts[0] // 4)
            except ScenarioError:  # too few to fit the basis
                break
            counts.insert(0, counts[0] // 4)
        return counts

    def _check(self, paths: int) -> None:
        dimension = len(self.setup.at)
        check_request(self.setup.bsde, dimension, paths, self.steps, default_degree(dimension))
