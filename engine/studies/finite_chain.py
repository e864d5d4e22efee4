"""A scenario's own finite chain, alone or as regimes: its law and its paths."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import cast

import numpy as np
from scipy.linalg import expm

from engine.arrays import Array
from engine.chain.paths import Path, path_in_periods, sample_paths
from engine.chain.problem import Moves
from engine.models.chain import Chain
from engine.progress import Progress, report
from engine.scenario import Setup
from engine.solvers.blas import single_threaded
from engine.solvers.chain.automatic import default_tolerance, solve_automatically
from engine.solvers.chain.singular import pieces
from engine.solvers.chain.solution import ChainSolution

MOST_JUMPS = 20_000
_SLICES = 120


@dataclass(frozen=True, eq=False)
class FiniteChain:
    """Rates that change with time are held at their middle value on each of many slices."""

    setup: Setup

    @property
    def states(self) -> tuple[str, ...]:
        return self.setup.model.states

    @property
    def start(self) -> int:
        return self.setup.model.start

    @property
    def maturity(self) -> float:
        return float(self.setup.scenario["contract"]["maturity"])

    @property
    def varies(self) -> bool:
        return self.setup.chain.varies if self.setup.is_chain else callable(self.setup.bsde.rates)

    @property
    def moves(self) -> Moves | None:
        """If it moves in whole periods."""
        return self.setup.chain.moves if self.setup.is_chain else None

    def Q_at(self, t: float) -> Array:
        """In periods, the probabilities less the identity. At a stop, where a rate may be infinite, just after."""
        if self.moves:
            return self.moves.probabilities - np.eye(len(self.states))
        t += 1e-9 * self.maturity * (t in self._stops)
        return self._rates(float(np.clip(t, 1e-9 * self.maturity, (1 - 1e-9) * self.maturity)))

    def _rates(self, t: float) -> Array:
        return self.setup.chain.Q_at(t) if self.setup.is_chain else self.setup.bsde.rates_at(t)

    @property
    def _stops(self) -> tuple[float, ...]:
        return self.setup.chain.stops if self.setup.is_chain else self.setup.bsde.stops

    @cached_property
    def times(self) -> Array:
        times = np.linspace(0, self.maturity, _SLICES + 1)
        if self.moves:  # both sides of each move
            moves = np.array(list(self.moves.times) if len(self.moves.times) <= _SLICES else [])
            return np.union1d(times, [*moves, *moves * (1 - 1e-9)])
        if not self.varies:
            return times
        stops = sorted({0.0, *self._stops[:_SLICES], self.maturity})
        for end, origin in pairwise(stops if self.setup.is_chain and len(stops) < 12 else ()):
            with np.errstate(all="ignore"):
                poles = pieces(self.setup.chain, origin, end, 1e-14)[0]
            for pole in poles:  # slices shrink towards a singular rate
                times = np.append(
                    times, pole.t + pole.side * np.geomspace(1e-14 * self.maturity, (origin - end) / 8, 150)
                )
        return np.union1d(times, stops)

    @cached_property
    def _generators(self) -> list[Array]:
        return [self._rates(t) for t in (self.times[1:] + self.times[:-1]) / 2]

    def law(self, progress: Progress | None = None) -> Array:
        """The probability of each state at each of `times`."""
        rows, step = [np.eye(len(self.states))[self.start]], None
        if self.moves:
            for count in np.diff(np.searchsorted(sorted(self.moves.times), self.times, side="right")).tolist():
                rows.append(rows[-1] @ np.linalg.matrix_power(self.moves.probabilities, count))
            return np.array(rows)
        with single_threaded():
            for length, Q in zip(np.diff(self.times), self._generators, strict=True):
                step = expm(length * Q) if step is None or self.varies else step
                rows.append(rows[-1] @ step)
                report(progress, len(rows) / len(self.times))
        return np.array(rows)

    def paths(self, count: int, seed: int, progress: Progress | None = None) -> list[Path]:
        if not (self.varies or self.moves):
            return sample_paths(self.Q_at(0), self.start, self.maturity, count, seed, MOST_JUMPS, progress)
        paths = []
        for index in range(count):
            paths.append(self._path(np.random.default_rng([seed, index])))
            report(progress, (index + 1) / count)
        return paths

    def solution(self, progress: Progress | None = None) -> ChainSolution:
        """Only a chain alone has one, and this is the automatic method's whatever the scenario's method."""
        return solve_automatically(self.setup.chain, self._fine, progress)

    def plain_solution(self, progress: Progress | None = None) -> ChainSolution | None:
        """The same with each jumps(expr) in the driver taken as 0, if there are any."""
        if (driver := cast(Chain, self.setup.model).driver_without_jumps(self.maturity)) is None:
            return None
        moves = self.moves and replace(self.moves, gain=None)
        return solve_automatically(replace(self.setup.chain, driver=driver, moves=moves), self._fine, progress)

    @property
    def _fine(self) -> float:
        """A tolerance at which seven digits are right."""
        return 1e-3 * default_tolerance(self.setup.chain)

    def _path(self, random: np.random.Generator) -> Path:
        """A holding time has no memory, so it is drawn afresh on each slice."""
        if moves := self.moves:
            return path_in_periods(moves.probabilities, self.start, np.sort([*moves.times]), self.maturity, random)
        times, states = [0.0], [self.start]
        for t, end, Q in zip(self.times, self.times[1:], self._generators, strict=False):
            while (leaving := -Q[states[-1], states[-1]]) > 0 and (t := t + random.exponential() / leaving) < end:
                if len(times) > MOST_JUMPS:
                    return Path(np.array(times), np.array(states), t, True)
                running = np.cumsum(Q[states[-1]].clip(0))
                times.append(t)
                states.append(int(np.searchsorted(running, random.random() * running[-1], side="right")))
        return Path(np.array(times), np.array(states), self.maturity, False)
