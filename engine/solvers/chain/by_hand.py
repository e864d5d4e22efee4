"""A chain's BSDE in equal steps of one of the integrators, each cut where the equation switches."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from engine.advice import Advised
from engine.arrays import Array
from engine.chain.problem import ChainProblem
from engine.integrators.base import Stepper
from engine.integrators.stepping import Stepping
from engine.progress import Progress, report
from engine.solvers.blas import single_threaded
from engine.solvers.chain.solution import ChainSolution
from engine.solvers.marching import slice_count
from engine.solvers.schedule import Schedule
from engine.solvers.watch import Watch

_CHECKS = 200


@dataclass(frozen=True, eq=False)
class _System:
    """What Q changes within a step goes with the driver, which keeps the integrator's order."""

    problem: ChainProblem
    Q: csr_array

    def driver(self, t: float, u: Array) -> Array:
        value = self.problem.driver(t, u)
        return value + self.problem.Q_at(t) @ u - self.Q @ u if self.problem.varies else value


class _March:
    def __init__(self, problem: ChainProblem, stepping: Stepping, schedule: Schedule) -> None:
        self._problem, self._stepping, self._schedule = problem, stepping, schedule
        self.converged = True
        self.system = _System(problem, csr_array(problem.Q_at(schedule.time(0))))
        self.u = self.before = problem.terminal
        self.at_maturity = self.pass_instants(schedule.stops_after(0) or (problem.maturity,))
        self.start_afresh(0)

    def pass_instants(self, times: tuple[float, ...]) -> Array:
        """Returns Y at the stop itself, and goes on to its value just before."""
        at_stop = self.u
        for t in times:
            at_stop = self._problem.at_instant(t, self.u)
            self.u = self._problem.before_move(t, at_stop)
        return at_stop

    def start_afresh(self, step: int) -> None:
        self.stepper: Stepper = self._stepping.stepper()
        self.u, self._push = self._problem.held(self._schedule.time(step), self.u), np.zeros(len(self.u))

    def advance(self, step: int) -> None:
        problem, t, h = self._problem, self._schedule.time(step - 1), self._schedule.length(step)
        if problem.varies:
            self.system = _System(problem, csr_array(problem.Q_at(t - h / 2)))
        self.before = self.u
        if problem.reflected:
            # The last step's push stands in during this one, and is then corrected (Ikonen and Toivanen's splitting).
            free = self.stepper.step(self.system, t, h, self.u, self._push) - h * self._push
            self.u = problem.held(max(t - h, 0.0), free)
            self._push = (self.u - free) / h
        else:
            self.u = self.stepper.step(self.system, t, h, self.u, None)
        self.converged &= self.stepper.converged


def solve_in_steps(problem: ChainProblem, stepping: Stepping, progress: Progress | None = None) -> ChainSolution:
    if problem.maturity == 0:
        return ChainSolution.expired(problem)
    schedule = Schedule(problem.maturity, stepping.steps, problem.stops)
    kept = np.unique(np.linspace(0, schedule.steps, slice_count(problem.size)).round().astype(int))
    kept = (np.union1d(kept, schedule.ends) if problem.moves else kept)[::-1]
    row_of = {int(step): row for row, step in enumerate(kept)}
    values = np.full((len(kept), problem.size), np.nan)
    with single_threaded(), np.errstate(all="ignore"):
        march = _March(problem, stepping, schedule)
        values[-1] = march.at_maturity
        before_stops = {problem.maturity: march.u}
        problem.require_finite(march.system.driver(schedule.time(0), march.u), "driver")
        watch = Watch(None, march, schedule)
        for step in range(1, schedule.steps + 1):
            march.advance(step)
            if due := step % (schedule.steps // _CHECKS + 1) == 0 or step == schedule.steps:
                report(progress, step / schedule.steps)
            hopeless = due and watch.has_blown_up(step)
            at_stop = march.pass_instants(schedule.stops_after(step))
            if step in row_of:
                values[row_of[step]] = at_stop
            if hopeless:
                break
            if schedule.stops_after(step) and step < schedule.steps:
                march.start_afresh(step)
                if problem.moves:
                    before_stops[schedule.stops_after(step)[-1]] = march.u
    times = np.array([(*schedule.stops_after(step), schedule.time(step))[0] for step in kept[:-1].tolist()])
    times = np.append(times * (kept[:-1] < schedule.steps), problem.maturity)
    if problem.moves:  # Y jumps at each, and is not to be interpolated across that
        times = np.append(times, np.array(list(before_stops)) - 1e-9 * problem.maturity)
        values = np.vstack([values, *before_stops.values()])[np.argsort(times)]
        times.sort()
    warnings = (*problem.warnings, *_warnings(watch, march, stepping))
    return ChainSolution(
        times, values, watch.stable, warnings, None, schedule.steps, problem.stops, problem.states, problem.start
    )


def _warnings(watch: Watch, march: _March, stepping: Stepping) -> list[str]:
    if not watch.stable:
        remedy = "Take more steps, or an exponential integrator." if march.stepper.explicit else "Take more steps."
        text = f"The solution is unstable: it oscillates or blows up, and its values mean nothing. {remedy}"
        return [Advised(text, "steps", "exponential") if march.stepper.explicit else Advised(text, "steps")]
    warnings: list[str] = [] if march.converged else [stepping.phi_warning()]
    if watch.driver_step > 1:
        warnings.append(
            Advised(f"The driver changes too fast for {stepping.steps:,} steps to be accurate. Take more.", "steps")
        )
    return warnings
