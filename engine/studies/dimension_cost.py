"""Seconds against dimension for the full grid, the sparse grid and the gridless solver, on one control problem.

The problem is the Hamilton-Jacobi-Bellman equation of Han, Jentzen and E (2018), whose value is known in every
dimension. Each method is timed here and now, as far as that is quick, and extrapolated beyond.
"""

import math
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.integrate import quad

from engine.errors import Cancelled
from engine.grids.axes import tavella_randall
from engine.problem import BSDE
from engine.progress import Progress, portion, report
from engine.solvers.full import solve
from engine.solvers.gridless.ladder import Mark
from engine.solvers.gridless.solve import solve_gridless
from engine.solvers.solution import Solution
from engine.solvers.sparse.combining import solve_sparse
from engine.terms.diagonal import Diagonal

DIMENSIONS = (1, 2, 3, 4, 5, 6, 8, 10, 15, 20, 30, 50, 100)
SECONDS = 20.0
"""About how long the study takes."""
_GRIDLESS_DIMENSIONS = (1, 3, 10, 30, 100)
_PATIENCE = 2.0  # seconds for one solve
_REACH = 7.0  # five standard deviations

CONTROL = BSDE(
    lambda x: 0.0,
    Diagonal(lambda x: math.sqrt(2)),
    lambda t, x, y, z: -np.sum(z * z, axis=1) / 2,
    lambda x: np.log((1 + np.sum(x * x, axis=1)) / 2),
    1.0,
)


class Cost(NamedTuple):
    method: str
    dimension: int
    seconds: float
    measured: bool


def exact_value(dimension: int) -> float:
    """−log E exp(−g) by Cole and Hopf, where 1/(1 + |X|²) is the integral of exp(−r(1 + |X|²)) over r."""
    return -math.log(2 * quad(lambda r: math.exp(-r) * (1 + 4 * r) ** (-dimension / 2), 0, math.inf)[0])


def costs(error: float, progress: Progress | None = None) -> Iterator[Cost]:
    """Of reaching this absolute error in Y₀."""
    yield from _on_grids("full grid", _full, _full_nodes, error, portion(progress, 0, 0.25))
    yield from _on_grids("sparse grid", _sparse, _sparse_nodes, error, portion(progress, 0.25, 0.5))
    for index, dimension in enumerate(_GRIDLESS_DIMENSIONS):
        yield _without_grid(dimension, error, partial(report, progress, 0.5 + index / 2 / len(_GRIDLESS_DIMENSIONS)))


def _half_axis(rung: int) -> int:
    return round(2.2 * 1.35**rung)


def _full(dimension: int, rung: int, progress: Progress) -> Solution:
    axis = tavella_randall(-_REACH, 0, _REACH, _half_axis(rung), 1.0)
    return solve(CONTROL, [axis] * dimension, boundary="linear", progress=progress)


def _full_nodes(dimension: int, rung: int) -> float:
    return float(2 * _half_axis(rung) + 1) ** dimension


def _sparse(dimension: int, rung: int, progress: Progress) -> Solution:
    axes = [tavella_randall(-_REACH, 0, _REACH, 2 ** (rung + 1), 1.0)] * dimension
    return solve_sparse(CONTROL, axes, 2 * dimension + rung, min_levels=2, boundary="linear", progress=progress)


def _sparse_nodes(dimension: int, rung: int) -> float:
    """The coefficients of a power of the polynomial that counts one axis's nodes at each level."""
    one_axis, total = 2.0 ** np.arange(2, rung + 3) + 1, np.ones(1)
    for _ in range(dimension):
        total = np.convolve(total, one_axis)[: rung + 1]
    return float(total[-dimension:].sum())


def _on_grids(
    method: str,
    solved: Callable[[int, int, Progress], Solution],
    nodes: Callable[[int, int], float],
    error: float,
    progress: Progress | None,
) -> Iterator[Cost]:
    """Only the first grid that is fine enough is charged, as if the right one were known beforehand.

    Beyond what can be timed, the fineness stays and so does the time a node, which both flatter the grid.
    """
    rung, last, timing = 0, (0.0, 1.0), True
    for dimension in DIMENSIONS:
        while timing:
            start = time.perf_counter()
            try:
                solution = solved(dimension, rung, _impatient(start, partial(report, progress, min(dimension / 5, 1))))
            except _TooSlow:
                timing = False
                break
            last = time.perf_counter() - start, nodes(dimension, rung)
            if abs(solution.y(0, np.zeros(dimension)) - exact_value(dimension)) <= error:
                yield Cost(method, dimension, last[0], measured=True)
                break
            rung += 1
        if not timing:
            yield Cost(method, dimension, max(last[0] / last[1] * nodes(dimension, rung), _PATIENCE), measured=False)


def _without_grid(dimension: int, error: float, poll: Callable[[], None]) -> Cost:
    """If it is cut short, the rest is extrapolated: halving the error takes four times the paths."""
    start, marks = time.perf_counter(), list[Mark]()
    impatient = _impatient(start, poll)
    try:
        solve_gridless(
            CONTROL,
            np.zeros(dimension),
            error,
            progress=lambda fraction: impatient(fraction) if marks else poll(),
            on_marks=marks.extend,
        )
    except _TooSlow:
        best = min(marks, key=lambda mark: mark.error)
        return Cost("gridless", dimension, max(best.seconds * (best.error / error) ** 2, _PATIENCE), measured=False)
    return Cost("gridless", dimension, time.perf_counter() - start, measured=True)


class _TooSlow(Cancelled):
    pass


def _impatient(start: float, poll: Callable[[], None]) -> Progress:
    def check(fraction: float) -> None:
        poll()
        if time.perf_counter() - start > _PATIENCE:
            raise _TooSlow

    return check
