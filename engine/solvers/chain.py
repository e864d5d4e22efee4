"""BSDEs driven by a Markov chain that the caller supplies."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from engine.arrays import Array, as_array
from engine.chain.validity import as_generator
from engine.errors import ScenarioError, shown
from engine.integrators.base import Stepper
from engine.integrators.stepping import Stepping
from engine.problem import MATURITY
from engine.progress import Progress, report
from engine.solvers.blas import single_threaded
from engine.solvers.marching import slice_count
from engine.solvers.schedule import Schedule
from engine.solvers.watch import Watch

_CHECKS = 200


@dataclass(frozen=True, eq=False)
class ChainSolution:
    """`values[k, i]` is Y at `times[k]` in state i; times increase, and those a blow-up did not reach hold NaN."""

    times: Array
    values: Array
    stable: bool
    warnings: tuple[str, ...]

    def y(self, t: ArrayLike = 0.0, state: ArrayLike | None = None) -> Array:
        """Y at times `t` in the states with these indices, which broadcast together; by default in every state."""
        times, maturity, count = as_array(t, "t"), self.times[-1], self.values.shape[1]
        if not ((times >= 0) & (times <= maturity * (1 + 1e-12))).all():
            raise ScenarioError("t", f"must be from 0 to the maturity {maturity:g}, not {shown(t)}")
        times = np.minimum(times, maturity)
        if state is None:
            return self._curve(times)
        index = np.asarray(state)
        if index.dtype.kind not in "iu" or ((index < 0) | (index >= count)).any():
            raise ScenarioError("state", f"must be whole numbers from 0 to {count - 1}, not {shown(state)}")
        distinct, inverse = np.unique(times, return_inverse=True)
        return self._curve(distinct)[inverse.reshape(times.shape), index]

    @cached_property
    def _curve(self) -> Callable[[Array], Array]:
        from scipy.interpolate import PchipInterpolator  # slow to import, and seldom needed

        reached = (np.abs(self.values) < 1e150).all(axis=1)
        if reached.sum() < 2:
            return lambda t: np.where((t == self.times[-1])[..., None], self.values[-1], np.nan)
        # Unlike a spline it cannot overshoot where fast rates make Y leap just before maturity.
        return PchipInterpolator(self.times[reached], self.values[reached], extrapolate=False)


@dataclass(eq=False)
class _Chain:
    """The system U' + Q·U + driver(t, U) = 0, and how far it has been stepped."""

    Q: csr_array
    given: Callable[[float, Array], Any] | None
    stepper: Stepper
    u: Array
    before: Array

    @property
    def system(self) -> "_Chain":
        return self

    def driver(self, t: float, u: Array) -> Array:
        # Copies both ways, as a driver may write into its argument or hand back one buffer each time.
        value = as_array(0.0 if self.given is None else self.given(t, u.copy()), "driver")
        if value.shape not in ((), u.shape):
            raise ScenarioError("driver", f"must return one value for each of {len(u)} states, not shape {value.shape}")
        return np.full(u.shape, value)


def solve_chain(
    Q: Any,
    G: ArrayLike,
    driver: Callable[[float, Array], Any] | None,
    maturity: float,
    *,
    integrator: str = Stepping.integrator,
    steps: int = 100,
    phi: str = Stepping.phi,
    krylov_size: int = Stepping.krylov_size,
    phi_tolerance: float = Stepping.phi_tolerance,
    progress: Progress | None = None,
) -> ChainSolution:
    """Solves U' + Q·U + driver(t, U) = 0 with U(maturity) = G, so that Y at time t is U(t) in the chain's state.

    `Q` is dense or sparse, and `Q[i, j]` is the rate from state i to state j. `driver(t, u)` gets the values in all
    states and returns one number for each: `u[i]` is Y, and `u[j] - u[i]` is what a jump to j adds. None means 0.
    """
    stepping = Stepping(integrator, steps, phi, krylov_size, phi_tolerance)
    schedule = Schedule(MATURITY.read(maturity, "maturity"), stepping.steps)
    generator, terminal = as_generator(Q), as_array(G, "G")
    count = generator.shape[0]
    if terminal.shape != (count,):
        raise ScenarioError("G", f"must have one value for each of {count} states, not shape {terminal.shape}")
    if driver is not None and not callable(driver):
        raise ScenarioError("driver", f"must be a function of (t, u), or None, not {shown(driver)}")
    chain = _Chain(generator, driver, stepping.stepper(), terminal, terminal)
    kept = np.unique(np.linspace(0, schedule.steps, slice_count(count)).round().astype(int))[::-1]
    row_of = {int(step): row for row, step in enumerate(kept)}
    values = np.full((len(kept), count), np.nan)
    values[-1] = terminal
    with single_threaded(), np.errstate(all="ignore"):
        _require_finite(terminal, "G")
        _require_finite(chain.driver(schedule.maturity, terminal), "driver")
        watch = Watch(None, chain, schedule)
        for step in range(1, schedule.steps + 1):
            chain.before = chain.u
            chain.u = chain.stepper.step(chain, schedule.time(step - 1), schedule.length(step), chain.u, None)
            if step in row_of:
                values[row_of[step]] = chain.u
            if step % (schedule.steps // _CHECKS + 1) == 0 or step == schedule.steps:
                report(progress, step / schedule.steps)
                if watch.has_blown_up(step):
                    break
    times = np.array([schedule.time(step) for step in kept])
    return ChainSolution(times, values, watch.stable, _warnings(watch, chain.stepper, stepping))


def _require_finite(values: Array, field: str) -> None:
    for state in np.flatnonzero(~np.isfinite(values))[:1]:
        raise ScenarioError(field, f"must be a finite number in every state, not {values[state]} in state {state}")


def _warnings(watch: Watch, stepper: Stepper, stepping: Stepping) -> tuple[str, ...]:
    if not watch.stable:
        remedy = "Take more steps, or an exponential integrator." if stepper.explicit else "Take more steps."
        return (f"The solution is unstable: it oscillates or blows up, and its values mean nothing. {remedy}",)
    warnings = [] if stepper.converged else [stepping.phi_warning()]
    if watch.driver_step > 1:
        warnings.append(f"The driver changes too fast for {stepping.steps:,} steps to be accurate. Take more.")
    return tuple(warnings)
