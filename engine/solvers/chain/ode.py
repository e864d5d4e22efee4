"""The SciPy solver that suits a chain's size, shape and stiffness."""

import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import cache, cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import scipy  # its `integrate`, which is slow to import, loads on first use
from scipy.sparse import csr_array, eye_array, issparse
from scipy.sparse.csgraph import reverse_cuthill_mckee
from scipy.sparse.linalg import bicgstab

from engine.arrays import Array
from engine.chain.problem import ChainProblem
from engine.environment import ignoring_warning
from engine.integrators.linear import Solve, bandwidth, shifted_solver

if TYPE_CHECKING:
    from scipy.integrate import OdeSolver

_MOST_DENSE = 300
_WIDEST_BAND = 12
_MILD = 200  # jumps out of the fastest state before maturity, up to which explicit steps are the cheapest
_MANY_STOPS = 100
_HUGE = 1e100
_NUDGE = 1e-7
SOME_TIMES = np.linspace(0.01, 0.9913, 9)
"""Shares of the maturity that miss its middle, where a rate may be infinite."""

# Before 1.17 LSODA kept its state in Fortran's common blocks.
_LSODA_TURN: AbstractContextManager[Any] = (
    threading.RLock() if np.lib.NumpyVersion(scipy.__version__) < "1.17.0" else nullcontext()
)


class Run:
    """The equation from the time `origin` back to `end`, in s = (origin − t)/maturity, so that no unit matters.

    The unknown w runs free through the obstacles, and Y is w held between them.
    """

    stiffness = 0.0
    """A bound on the rates in s, where those sampled over the whole horizon are none."""
    frozen = False
    """Whether t stands still."""

    def __init__(self, problem: ChainProblem, origin: float, end: float, margin: float) -> None:
        self.problem, self.origin, self.end = problem, origin, end
        self.span = (origin - end) / problem.maturity
        margin = min(margin * problem.maturity, (origin - end) / 2)
        self._first, self._last = end + margin, origin - margin

    def t_at(self, s: float) -> float:
        return self.origin - s * self.problem.maturity

    def s_at(self, t: float) -> float:
        return (self.origin - t) / self.problem.maturity

    def time(self, s: float) -> float:
        """Kept a margin from both ends, so that the functions are seen from this side of a switch."""
        return min(max(self.t_at(s), self._first), self._last)

    def pace(self, s: float) -> float:
        """−dt/ds."""
        return self.problem.maturity

    def rate(self, s: float, w: Array) -> Array:
        problem, t = self.problem, self.time(s)
        u = problem.held(t, w)
        rate = self.pace(s) * (problem.Q_at(t) @ u + problem.driver(t, u))
        # LSODA would accept a NaN, but refuses a trial step that meets a huge value.
        return rate if rate @ rate < np.inf else np.nan_to_num(rate, nan=_HUGE, posinf=_HUGE, neginf=-_HUGE)


class Solvers:
    """LSODA, which changes between Adams's and Gear's methods, where its Jacobian can be dense or banded."""

    def __init__(self, problem: ChainProblem, scale: float) -> None:
        self._problem, self._scale = problem, scale
        times = problem.maturity * (SOME_TIMES if problem.varies else np.zeros(1))
        generators = [problem.Q_at(t) for t in times.tolist()]
        self._stiffness = problem.maturity * max(float(np.abs(Q.diagonal()).max()) for Q in generators)
        self._pattern = abs(generators[0])
        for Q in generators[1:]:
            self._pattern = self._pattern + abs(Q)
        self._driver_slopes: Array | None = None
        self._factorising = problem.size <= 1000

    @contextmanager
    def solver(self, run: Run, w: Array, settings: dict[str, float], robust: bool) -> Iterator["OdeSolver"]:
        """`robust` asks for the slower choice, after the usual one has failed."""
        size = self._problem.size
        first_step = min(run.span, 1e-3 * settings["max_step"], 1e-3 / (1 + (run.stiffness or self._stiffness)))
        options: dict[str, Any] = {**settings, "first_step": first_step}
        if len(self._problem.stops) > _MANY_STOPS and run.span * self._stiffness < 1 and not (robust or run.stiffness):
            # LSODA starts at first order after each stop, and so many small errors would pile up unseen.
            options["first_step"] = min(run.span / (1 + 3 * self._problem.reflected), settings["max_step"])
            yield scipy.integrate.RK45(run.rate, 0, w, run.span, **options)
            return
        if size <= _MOST_DENSE:
            options["jac"] = lambda s, w: self._jacobian(run, s, w)
        elif robust or bandwidth(self._links) > _WIDEST_BAND:
            mild = self._stiffness <= _MILD and not robust
            yield (
                scipy.integrate.RK45(run.rate, 0, w, run.span, **options) if mild else self._sparse_bdf(run, w, options)
            )
            return
        else:
            options["lband"] = options["uband"] = bandwidth(self._links)
        if robust:
            yield scipy.integrate.BDF(run.rate, 0, w, run.span, **options)
            return
        with _LSODA_TURN, ignoring_warning("lsoda"):  # its status says the same
            solver = scipy.integrate.LSODA(run.rate, 0, w, run.span, **options)
            try:
                yield solver
            finally:
                _free_workspace(solver)

    @cached_property
    def _links(self) -> csr_array:
        return csr_array(self._pattern) + eye_array(self._problem.size, format="csr")

    def _jacobian(self, run: Run, s: float, w: Array) -> Array:
        """The driver's part costs a call for each state, so it is kept for as long as it predicts a nudge."""
        problem, t = self._problem, run.time(s)
        u, Q = problem.held(t, w), problem.Q_at(t)
        Q = Q.toarray() if issparse(Q) else Q
        nudges, base = _NUDGE * (np.abs(u) + 1e-3 * self._scale), problem.driver(t, u)
        probe, slopes = nudges * np.cos(np.arange(len(u)) ** 2), self._driver_slopes
        if slopes is not None:
            miss = np.abs(problem.driver(t, u + probe) - base - slopes @ probe)
            slopes = (
                slopes if (miss <= 0.02 * (np.abs(Q + slopes) @ nudges) + nudges / problem.maturity).all() else None
            )
        if slopes is None:
            columns = [problem.driver(t, u + nudge) - base for nudge in np.diag(nudges)]
            slopes = self._driver_slopes = np.nan_to_num(np.transpose(columns) / nudges, posinf=0, neginf=0)
        return run.pace(s) * (Q + slopes) * (u == w)

    def _sparse_bdf(self, run: Run, w: Array, options: dict[str, Any]) -> "OdeSolver":
        problem, links = self._problem, self._links
        if np.diff(links.indptr).max() <= 2 * _WIDEST_BAND:
            options["jac_sparsity"] = links
        else:  # differences would need a call for each entry of the fullest row
            options["jac"] = lambda s, w: run.pace(s) * csr_array(problem.Q_at(run.time(s)))
        solver = scipy.integrate.BDF(run.rate, 0, w, run.span, **options)
        solver.lu, solver.solve_lu = self._solver_for, lambda solve, b: solve(b)
        return solver

    def _solver_for(self, matrix: Any) -> Solve:
        """Iterates while that is quick, and factorises from then on if there is room to."""
        matrix = csr_array(matrix)
        diagonal = matrix.diagonal()
        scaled = csr_array(matrix.multiply(1 / diagonal[:, None]))
        factorised = cache(lambda: shifted_solver(eye_array(len(diagonal), format="csr") - matrix, 1.0))

        def solve(b: Array) -> Array:
            if not self._factorising:
                size, most = np.abs(b).max() or 1.0, 20 if self.is_thin else 300
                x, failed = bicgstab(scaled, b / size / diagonal, rtol=1e-3, maxiter=most)
                if not (failed and self.is_thin):
                    return size * x
                self._factorising = True
            return factorised()(b)

        return solve

    @cached_property
    def is_thin(self) -> bool:
        """Whether the states lie as in a plane. A graph that mixes well fills its factors in, but needs none."""
        links, size = self._links, self._problem.size
        busy = np.bincount(links.indices, minlength=size) + np.diff(links.indptr) > 10 * size**0.5
        links = links[~busy][:, ~busy]
        if size <= 1000 or not links.nnz:
            return True
        order = reverse_cuthill_mckee(csr_array(links + links.T), symmetric_mode=True)
        return bandwidth(links[order][:, order]) <= min(3 * size**0.5, 1500)


def _free_workspace(solver: "OdeSolver") -> None:
    """SciPy 1.17 never lets go of LSODA's arrays, which would cost a server their size at every solve."""
    integrator = getattr(getattr(solver, "_lsoda_solver", None), "_integrator", None)
    for name in ("rwork", "iwork"):
        if (array := getattr(integrator, name, None)) is not None and array.flags.owndata:
            array.resize(0, refcheck=False)
