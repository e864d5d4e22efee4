"""The integrators on a chain's BSDE: its spectrum, where explicit steps break, and how the error falls."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from engine.arrays import Array
from engine.chain.problem import ChainProblem
from engine.chain.spectrum import least_stable_steps, spectrum
from engine.integrators import INTEGRATORS
from engine.integrators.stepping import Stepping
from engine.progress import Progress, portion
from engine.scenario.chain_runs import chain_seconds
from engine.solvers.blas import single_threaded
from engine.solvers.chain.automatic import scale_of, solve_automatically
from engine.solvers.chain.by_hand import solve_in_steps
from engine.solvers.chain.solution import ChainSolution
from engine.studies.convergence import MOST_EXPLICIT_STEPS, Point
from engine.studies.stability import CliffPoint, cliff_steps
from engine.studies.variants import Measured, require_stable

Runs = Sequence[tuple[str, int]]
"""Each an integrator and a number of steps."""

_COUNTS = (2, 4, 8, 16, 32, 64)


@dataclass(frozen=True)
class TolerancePoint:
    tolerance: float
    estimate: float
    error: float


@dataclass(frozen=True, eq=False)
class ChainSteps:
    problem: ChainProblem

    @cached_property
    def eigenvalues(self) -> Array:
        """Of Q plus the driver's slope at the terminal value, since an explicit method steps both; when stiffest."""
        problem = self.problem
        times = (problem.maturity * np.linspace(1e-9, 1 - 1e-9, 9)).tolist()
        with single_threaded(), np.errstate(all="ignore"):
            t = max(times, key=lambda t: (np.abs(problem.Q_at(t)).max(), t))
            u, nudge = problem.held(t, problem.terminal), 1e-6 * self._scale
            columns = [problem.driver(t, u + step) - problem.driver(t, u - step) for step in nudge * np.eye(len(u))]
            slopes = np.nan_to_num(np.transpose(columns) / (2 * nudge), posinf=0, neginf=0)
            return spectrum(problem.Q_at(t) + slopes).values

    def limit(self, integrator: str) -> int:
        return least_stable_steps(self.eigenvalues, INTEGRATORS[integrator].amplification, self.problem.maturity)

    def solve(self, integrator: str, steps: int, progress: Progress | None = None) -> ChainSolution:
        return solve_in_steps(self.problem, Stepping(integrator, steps, phi_tolerance=1e-11), progress)

    def seconds(self, runs: Runs) -> float:
        return sum(chain_seconds(self.problem.size, *run) for run in runs)

    def cliff_runs(self, explicit: str, other: str) -> Runs:
        return [(explicit, steps) for steps in cliff_steps(self.limit(explicit))] + [(other, n) for n in _COUNTS]

    def cliff(self, runs: Runs, progress: Progress | None = None) -> Iterator[CliffPoint]:
        truth = self._reference.values[0]
        for name, steps, solution, _ in self._solved(runs, progress):
            error = np.nan_to_num(np.abs(solution.values[0] - truth).max(), nan=np.inf, posinf=np.inf)
            yield CliffPoint(name, steps, float(error), solution.stable)

    def order_runs(self, integrators: Sequence[str]) -> Runs:
        """An explicit method starts just above its limit, and is left out if that is out of reach."""
        runs = []
        for name in integrators:
            counts: Sequence[int] = _COUNTS
            if INTEGRATORS[name].family == "explicit" and (least := self.limit(name) * 21 // 20 + 1) > 2:
                counts = [k * least for k in (1, 2, 4) if k * least <= MOST_EXPLICIT_STEPS]
            runs += [(rank, name, steps) for rank, steps in enumerate(counts)]
        return [(name, steps) for _, name, steps in sorted(runs, key=lambda run: run[0])]

    def orders(self, runs: Runs, progress: Progress | None = None) -> Iterator[Point]:
        start, reference = self.problem.start, self._reference
        floor = max(1e-10 * self._scale, 3 * (reference.error_estimate or 0.0))
        for name, _, solution, seconds in self._solved(runs, progress):
            y = float(solution.values[0, start])
            measured = Measured(y, solution.stable, solution.steps, self.problem.size, seconds)
            yield Point(name, measured, y - reference.values[0, start], floor)

    def tolerances(self, progress: Progress | None = None) -> Iterator[TolerancePoint]:
        """The automatic method's estimate beside its error, in the state where that is largest."""
        tolerances = 10.0 ** (np.round(np.log10(self._scale)) - np.arange(4, 9))
        for index, tolerance in enumerate(tolerances.tolist()):
            part = portion(progress, index / len(tolerances), (index + 1) / len(tolerances))
            solution = solve_automatically(self.problem, tolerance, part)
            error = float(np.abs(solution.values[0] - self._reference.values[0]).max())
            yield TolerancePoint(tolerance, solution.error_estimate or 0.0, error)

    @cached_property
    def _scale(self) -> float:
        return scale_of(self.problem)

    @cached_property
    def _reference(self) -> ChainSolution:
        solution = solve_automatically(self.problem, 1e-11 * self._scale, None)
        require_stable(solution.stable)
        return solution

    def _solved(self, runs: Runs, progress: Progress | None) -> Iterator[tuple[str, int, ChainSolution, float]]:
        shares = np.cumsum([0, *(self.seconds([run]) for run in runs)]) / max(self.seconds(runs), 1e-9)
        for index, (name, steps) in enumerate(runs):
            start = time.thread_time()
            solution = self.solve(name, steps, portion(progress, *shares[index : index + 2]))
            yield name, steps, solution, time.thread_time() - start
