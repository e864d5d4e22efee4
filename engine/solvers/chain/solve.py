"""`solve_chain`: a BSDE on a Markov chain that the caller supplies."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array, issparse

from engine.arrays import Array, as_array
from engine.chain.problem import ChainProblem
from engine.chain.validity import as_generator
from engine.errors import ScenarioError, shown
from engine.integrators.stepping import Stepping
from engine.parameters import Parameter
from engine.problem import MATURITY
from engine.progress import Progress
from engine.solvers.chain.automatic import scale_of, solve_automatically
from engine.solvers.chain.by_hand import solve_in_steps
from engine.solvers.chain.ode import SOME_TIMES
from engine.solvers.chain.solution import ChainSolution
from engine.solvers.chain.switches import with_switches

_STEPS = 100
_TOLERANCE = Parameter("tolerance", "", "", low=0, high=1e300, above=True)


def solve_chain(
    Q: Any,
    G: ArrayLike,
    driver: Callable[[float, Array], Any] | None,
    maturity: float,
    *,
    tolerance: float | None = None,
    lower: Any = None,
    upper: Any = None,
    obstacle: Any = None,
    dates: Sequence[float] | None = None,
    switches: Sequence[float] = (),
    integrator: str = Stepping.integrator,
    steps: int = _STEPS,
    phi: str = Stepping.phi,
    krylov_size: int = Stepping.krylov_size,
    phi_tolerance: float = Stepping.phi_tolerance,
    progress: Progress | None = None,
) -> ChainSolution:
    """Solves U' + Q·U + driver(t, U) = 0 with U(maturity) = G, so that Y at time t is U(t) in the chain's state.

    `Q` is dense or sparse, or a function of t that gives such a matrix, and `Q[i, j]` is the rate from state i to
    state j. `driver(t, u)` gets the values in all states and returns one number for each: `u[i]` is Y, and
    `u[j] - u[i]` is what a jump to j adds. None means 0.

    With `tolerance` the steps are chosen to meet it, and the solution has an `error_estimate`; otherwise they are
    `steps` equal steps of `integrator`. `lower` and `upper` bound Y, and `obstacle` is what exercise pays, at any time
    or on `dates`; each has a value for every state, or is a function of t that gives them. `switches` are times at
    which any of the functions jumps, besides those that are found.
    """
    stepping = Stepping(integrator, steps, phi, krylov_size, phi_tolerance)
    if tolerance is not None and stepping != Stepping(steps=_STEPS):
        raise ScenarioError("tolerance", "chooses the steps and the integrator itself; give it or them, not both")
    maturity = MATURITY.read(maturity, "maturity")
    generator: Any = _checked_in_time(Q, maturity) if callable(Q) else _compact(as_generator(Q))
    count, terminal = (generator(maturity * SOME_TIMES[4]) if callable(Q) else generator).shape[0], as_array(G, "G")
    if terminal.shape != (count,):
        raise ScenarioError("G", f"must have one value for each of {count} states, not shape {terminal.shape}")
    if driver is not None and not callable(driver):
        raise ScenarioError("driver", f"must be a function of (t, u), or None, not {shown(driver)}")
    if dates is not None and obstacle is None:
        raise ScenarioError("dates", "needs an obstacle, which says what exercise pays on them")
    given = {"lower": lower, "upper": upper, "obstacle": obstacle}
    bounds: dict[str, Any] = {name: partial(_bound, b, count, name) for name, b in given.items() if b is not None}
    problem = ChainProblem(
        generator,
        terminal.copy(),
        partial(_driver, driver),
        maturity,
        dates=None if dates is None else _times(dates, maturity, "dates"),
        switches=_times(switches, maturity, "switches"),
        **bounds,
    )
    problem.require_finite(terminal, "G")
    problem = with_switches(problem, scale_of(problem), tolerance is not None) if maturity else problem
    if tolerance is not None:
        return solve_automatically(problem, _TOLERANCE.read(tolerance, "tolerance"), progress)
    return solve_in_steps(problem, stepping, progress)


def _compact(Q: csr_array) -> Any:
    """A small matrix multiplies faster as a dense one."""
    return Q.toarray() if Q.shape[0] <= 100 else Q


def _checked_in_time(Q: Callable[[float], Any], maturity: float) -> Callable[[float], Any]:
    """Q, checked at every call. These first looks catch a bad matrix before the search for switches passes over it."""
    shapes = {as_generator(Q(t), f"Q({t:.6g})").shape for t in (maturity * SOME_TIMES).tolist()}
    return partial(_generator_at, Q, min(shapes))


def _generator_at(Q: Callable[[float], Any], shape: tuple[int, ...], t: float) -> Any:
    given = Q(t)
    matrix = csr_array(given, dtype=float, copy=True) if issparse(given) else np.array(as_array(given, "Q"))
    if matrix.shape != shape:
        raise ScenarioError(f"Q({t:.6g})", f"must have the shape {shape} at all times, not {matrix.shape}")
    diagonal, entries = matrix.diagonal(), np.asarray(matrix.data if issparse(matrix) else matrix)
    balanced = (np.abs(matrix @ np.ones(shape[0])) <= -1e-10 * diagonal).all()
    if not balanced or np.count_nonzero(entries < 0) > np.count_nonzero(diagonal):
        as_generator(matrix, f"Q({t:.6g})")
    return matrix


def _driver(driver: Callable[[float, Array], Any] | None, t: float, u: Array) -> Array:
    # Copies both ways, as a driver may write into its argument or hand back one buffer each time.
    return _for_each_state(0.0 if driver is None else driver(t, u.copy()), len(u), "driver")


def _bound(given: Any, count: int, field: str, t: float) -> Array:
    return _for_each_state(given(t) if callable(given) else given, count, field)


def _for_each_state(given: object, count: int, field: str) -> Array:
    value = as_array(given, field)
    if value.shape not in ((), (count,)):
        raise ScenarioError(field, f"must return one value for each of {count} states, not shape {value.shape}")
    return value.copy() if value.ndim else np.full(count, value)


def _times(given: Sequence[float], maturity: float, field: str) -> tuple[float, ...]:
    times = as_array(given, field).ravel()
    if not ((times >= 0) & (times <= maturity * (1 + 1e-12))).all():
        raise ScenarioError(field, f"must be times from 0 to the maturity {maturity:g}, not {shown(given)}")
    return tuple(np.minimum(times, maturity).tolist())
