"""The times at which a chain's Python functions switch, which cannot be read from them as from a formula."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from engine.arrays import Array
from engine.chain.problem import ChainProblem
from engine.solvers.comparisons import compared_times, unexplained, unwatched_warnings
from engine.zeros import distinct

_NOTICED = 1e-6  # a jump, as a share of the function's size
_MOST_CALLS = 40_000
_MOST_ENTRIES = 300  # in an array that t is compared with
_TOO_MANY = (
    "The functions jump in time too often for every jump to be found, so steps may run across some and be "
    "inaccurate. List those times in switches."
)
_FOURTH = np.array([1, -4, 6, -4, 1])
_PROBE = 0.381966  # a point off the samples, since a staircase in step with them looks like a line
_AT_PROBE = np.linalg.solve(np.vander(np.linspace(0, 1, 5)).T, np.vander([_PROBE], 5)[0])


def with_switches(problem: ChainProblem, scale: float, controlled: bool) -> ChainProblem:
    """With the switches that were found, and a warning if there may be more. `controlled` steps follow fast cycles."""
    random, maturity = np.random.default_rng(0), problem.maturity
    u, weights = problem.terminal + 0.01 * scale * random.random(problem.size), 1 + random.random(problem.size)
    functions = [lambda t: problem.driver(t, u), problem.lower, problem.upper, problem.obstacle]
    functions += [lambda t: problem.Q_at(t) @ weights] * problem.varies
    times, complete, steady = list(problem.switches), True, not problem.varies
    sampled: list[float] = []
    with np.errstate(all="ignore"):
        for function in filter(None, functions):
            watched, whole = compared_times(function, maturity, _MOST_ENTRIES)
            times += watched
            scan = _Scan(function, weights, maturity, times)
            sampled += unexplained(scan.jumps, times, maturity)
            times += scan.jumps
            complete &= whole or len(problem.switches) >= len(watched) > 0
            complete &= scan.calls_left > 0 or (controlled and not scan.jumps)
            steady = steady and scan.constant
    given = {*problem.switches, *(problem.dates or ())}
    switches = tuple(distinct(times, 1e-13 * maturity, lambda t: t not in given))
    warnings = unwatched_warnings(sampled) if complete else (_TOO_MANY,)
    return replace(problem, switches=switches, steady=steady and not switches, warnings=warnings)


class _Scan:
    """Halving an interval divides a smooth function's fourth difference by 16, and leaves that of a jump as it is."""

    def __init__(self, function: Callable[[float], Array], weights: Array, maturity: float, known: list[float]) -> None:
        self._function, self._weights, self._maturity = function, weights, maturity
        self.calls_left = _MOST_CALLS * 2000 // max(len(weights), 2000) + 6 * len(known)
        self.jumps: list[float] = []
        cuts = np.linspace(0, 1, 49 if len(weights) < 10_000 else 17)
        ends = np.union1d(maturity * cuts, known)
        margins = 1e-12 * maturity * np.isin(ends, [0, maturity, *known])
        pieces = [
            np.linspace(low, high, 5) for low, high in zip((ends + margins)[:-1], (ends - margins)[1:], strict=True)
        ]
        sampled = [(times, np.array([self._at(t) for t in times])) for times in pieces if times[-1] > times[0]]
        self._least = _NOTICED * float(np.quantile([np.abs(values).max() for _, values in sampled], 0.99))
        self.constant = np.ptp([values for _, values in sampled]) == 0
        for times, values in sampled:
            self._search(times, values, 0.0, 0.0)

    def _at(self, t: float) -> float:
        self.calls_left -= 1
        with suppress(ArithmeticError, ValueError):  # the trial values may lie outside a driver's domain
            values = self._function(float(t))
            total = float(self._weights @ values)
            return total if np.isfinite(total) else float(self._weights @ np.where(np.isfinite(values), values, 0))
        return 0.0

    def _search(self, times: Array, values: Array, coarser: float, coarsest: float) -> None:
        if self.calls_left <= 0 or np.ptp(values) == 0:
            return
        miss = self._at(times[0] + _PROBE * (times[-1] - times[0])) - _AT_PROBE @ values
        roughness = max(abs(_FOURTH @ values), 4 * abs(miss))
        if roughness <= self._least or roughness < coarser / 7 < coarsest / 49:
            return
        if times[-1] - times[0] < 1e-5 * self._maturity:
            index = int(np.abs(np.diff(values) - np.median(np.diff(values))).argmax())
            self._bisect(times[index], times[index + 1], values[index], values[index + 1])
            return
        finer_times, finer = np.linspace(times[0], times[-1], 9), np.repeat(values, 2)[:9]
        finer[1::2] = [self._at(t) for t in finer_times[1::2]]
        for half in (slice(0, 5), slice(4, 9)):
            self._search(finer_times[half], finer[half], roughness, coarser)

    def _bisect(self, low: float, high: float, at_low: float, at_high: float) -> None:
        height = abs(at_high - at_low)
        while high - low > 1e-15 * self._maturity:
            middle = (low + high) / 2
            value = self._at(middle)
            if abs(value - at_low) < abs(value - at_high):
                low, at_low = middle, value
            else:
                high, at_high = middle, value
        if abs(at_high - at_low) > height / 4:
            self.jumps.append(float(f"{high:.14g}"))
