"""Seeded sample paths of X, with the solution read off along them."""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy.linalg import expm

from engine.arrays import Array
from engine.constraints.dividends import after_dividend
from engine.errors import ScenarioError
from engine.problem import BSDE
from engine.progress import Progress, report
from engine.solvers.solution import Solution
from engine.studies.replay.local import Local

MATURITY, EXERCISE, BARRIER, LOST = "maturity", "exercise", "barrier", "lost"
"""How a path ends. It is lost if it leaves the grid, where the solution is not known."""

_NOISE = 1e-3  # of the size of Y over the whole time: a weaker push may be the interpolation's


@dataclass(eq=False)
class Paths:
    """Arrays are indexed by time and then by path, and are NaN after a path's end."""

    times: Array
    even: Array
    """The indices of the evenly spaced times, which leave out the problem's own dates."""
    x: Array
    states: Array
    y: Array
    gradient: Array
    z: Array
    noise: Array
    """Each step's Brownian increments."""
    exposure: Array
    """To those increments. It is Z, unless Z is stated against correlated motions."""
    lengths: Array
    """Of each step. It is cut short at a barrier, and zero after the end."""
    leaps: Array
    """Each step's jumps in Y, less their mean."""
    pushes: Array
    """Each step's push from the lower and from the upper obstacle, last."""
    jumped: Array
    """Whether the state jumped on reaching this time."""
    last: Array
    """For each path, the index of its last time; `ends` says why, and `paid` what it then receives."""
    ends: Array
    paid: Array
    equations: list[list[tuple[Array, Local]]] = field(default_factory=list)
    """For each step and each state that is occupied, its paths and the equation there."""


def sample_paths(
    solution: Solution, at: Array, count: int, steps: int, seed: int = 0, progress: Progress | None = None
) -> Paths:
    """By Euler's scheme. Coupled and second-order equations move by their solved feedback."""
    walk = _Walk(_in_force(solution, at), at, count, steps, seed)
    with np.errstate(all="ignore"):
        for step in range(len(walk.paths.times) - 1):
            report(progress, step / len(walk.paths.times))
            walk.take(step)
        walk.finish()
    return walk.paths


def _in_force(solution: Solution, at: Array) -> Solution:
    """A knock-in that starts past its barrier is the plain contract."""
    barrier = solution._bsde.barrier
    if barrier is None or solution._knocked_in is None or not barrier.hit(at[None])[0]:
        return solution
    return replace(
        solution, _bsde=replace(solution._bsde, barrier=None), _surface=solution._knocked_in, _knocked_in=None
    )


def _has_pole(local: Local) -> bool:
    """Whether a coefficient is infinite at this very instant, as a Weibull hazard is at time 0."""
    try:
        jumps = local.bsde.own("jumps")
        rates = local.bsde.rates_at(local.t), jumps.rate_at(local.t, local.x) if jumps else 0
        return not all(np.isfinite(own).all() for own in (*rates, local.drift, local.diffusion, local.driver(local.y)))
    except ScenarioError:
        return True


def _times(bsde: BSDE, steps: int) -> tuple[Array, Array]:
    even = np.linspace(0, bsde.maturity, steps + 1)
    dates = np.array([*(bsde.dates or ()), *(time for time, _ in bsde.dividends)])
    nearest = np.rint(dates / bsde.maturity * steps).astype(int)
    same = np.abs(even[nearest] - dates) < 1e-9 * bsde.maturity
    even[nearest[same]] = dates[same]
    times = np.union1d(even, dates)
    return times, np.searchsorted(times, even)


class _Walk:
    def __init__(self, solution: Solution, at: Array, count: int, steps: int, seed: int) -> None:
        self._solution, self._bsde, self._seed = solution, solution._bsde, seed
        times, even = _times(self._bsde, steps)
        start, size = Local(solution, 0.0, at[None], self._bsde.start), (len(times), count)
        with np.errstate(all="ignore"):
            locals_ = [replace(start, state=state) for state in range(len(self._bsde.parts))]
            noises = max(local.diffusion.shape[2] for local in locals_)
            self._size = max(np.abs(start.y[0]), np.linalg.norm(start.z[0]) * np.sqrt(times[-1])) or 1.0
        self._positive = (at > 0) & (solution.window[:, 0] >= 0)
        self.paths = Paths(
            times,
            even,
            x=np.full((*size, len(at)), np.nan),
            states=np.full(size, self._bsde.start),
            y=np.full(size, np.nan),
            gradient=np.full((*size, len(at)), np.nan),
            z=np.full((*size, noises), np.nan),
            noise=np.zeros((*size, noises)),
            exposure=np.zeros((*size, noises)),
            lengths=np.zeros(size),
            leaps=np.zeros(size),
            pushes=np.zeros((*size, 2)),
            jumped=np.zeros(size, dtype=bool),
            last=np.full(count, len(times) - 1),
            ends=np.full(count, MATURITY, dtype=object),
            paid=np.full(count, np.nan),
        )
        self.paths.x[0] = at
        self._alive = np.ones(count, dtype=bool)

    def take(self, step: int) -> None:
        paths = self.paths
        # A stream for each step and purpose, so that a slider moves the same paths instead of drawing others.
        noise, self._random = (np.random.default_rng((self._seed, step, purpose)) for purpose in (0, 1))
        paths.noise[step] = noise.normal(0, np.sqrt(paths.times[step + 1] - paths.times[step]), paths.noise.shape[1:])
        self._chances = noise.random((2, len(self._alive)))
        paths.states[step + 1] = paths.states[step]
        paths.equations.append([])
        self._stop_at_barrier(step)
        for state, rows in self._groups(step):
            self._advance(step, state, rows)

    def finish(self) -> None:
        paths, step, barrier = self.paths, len(self.paths.times) - 1, self._bsde.barrier
        self._stop_at_barrier(step)
        for state, rows in self._groups(step):
            never_in = barrier is not None and barrier.knocks_in
            x = self._after_dividends(paths.times[step], paths.x[step, rows])
            paid = (
                np.full(len(rows), barrier.rebate) if barrier and never_in else self._bsde.parts[state].terminal_at(x)
            )
            if self._bsde.dividends and not never_in and self._exercisable(paths.times[step]):
                paid = np.maximum(paid, self._bsde.parts[state].obstacle_at(paths.times[step], paths.x[step, rows]))
            self._end(step, rows, MATURITY, paid)

    def _groups(self, step: int) -> list[tuple[int, Array]]:
        states = self.paths.states[step]
        return [(int(k), np.flatnonzero(self._alive & (states == k))) for k in np.unique(states[self._alive])]

    def _end(self, step: int, rows: Array, why: str, paid: Array) -> None:
        paths, lost = self.paths, ~np.isfinite(paid)
        self._alive[rows], paths.last[rows], paths.ends[rows] = False, step, np.where(lost, LOST, why)
        paths.y[step, rows] = paths.paid[rows] = np.where(lost, np.nan, paid)

    def _stop_at_barrier(self, step: int) -> None:
        """A knock-out pays its rebate, and a knock-in hands over the contract."""
        if (barrier := self._bsde.barrier) is not None:
            for state, rows in self._groups(step):
                if (hit := rows[barrier.hit(self.paths.x[step, rows])]).size:
                    there = Local(self._solution, self.paths.times[step], self.paths.x[step, hit], state)
                    self._end(step, hit, BARRIER, there.y)

    def _after_dividends(self, t: float, x: Array) -> Array:
        for time, amount in self._bsde.dividends:
            x = after_dividend(amount, x) if time == t else x
        return x

    def _exercisable(self, t: float) -> bool:
        bsde = self._bsde
        waiting = bsde.barrier is not None and bsde.barrier.knocks_in
        return bsde.obstacle is not None and not waiting and (bsde.dates is None or t in bsde.dates)

    def _advance(self, step: int, state: int, rows: Array) -> None:
        paths, bsde = self.paths, self._bsde
        t, h = float(paths.times[step]), float(paths.times[step + 1] - paths.times[step])
        before, floor = paths.x[step, rows], _NOISE * self._size * h / bsde.maturity
        just_after = t + 1e-9 * bsde.maturity * (t in bsde.stops)
        local = Local(self._solution, just_after, self._after_dividends(t, before), state)
        if step == 0 and _has_pole(local):
            local = replace(local, t=h / 2)
        noises = local.diffusion.shape[2]
        shock = np.einsum("nij,nj->ni", local.diffusion, paths.noise[step, rows, :noises])
        moved = local.x + h * local.drift + shock
        paths.y[step, rows], paths.gradient[step, rows], paths.z[step, rows, :noises] = local.y, local.gradient, local.z
        paths.equations[step].append((rows, local))

        lost = ~np.isfinite(local.y + moved.sum(axis=1))
        self._end(step, rows[lost], LOST, np.full(lost.sum(), np.nan))
        if self._exercisable(t):
            offered = local.bsde.obstacle_at(t, before)
            taken = local.worth_stopping(offered, h, floor)
            self._end(step, rows[taken], EXERCISE, offered[taken])
        on, share = self._alive[rows], self._share_before_barrier(local.x, moved)
        moved = local.x + share[:, None] * (moved - local.x)
        moved[:, self._positive] = np.maximum(moved[:, self._positive], 0)  # a step can overshoot where X cannot
        going = rows[on]
        paths.x[step + 1, going], paths.lengths[step, going] = moved[on], h * share[on]
        paths.noise[step, rows] *= (share * on)[:, None]
        paths.exposure[step, going, :noises] = np.einsum("nij,ni->nj", local.diffusion, local.gradient)[on]
        if bsde.lower is not None or bsde.upper is not None:
            paths.pushes[step, going] = np.column_stack(local.pushes(h, floor))[on]
        self._jump(step, local, rows, on & (share == 1), h)
        self._switch(step, local, rows, on & (share == 1), h)

    def _share_before_barrier(self, start: Array, end: Array) -> Array:
        if (barrier := self._bsde.barrier) is None:
            return np.ones(len(start))
        before, after = barrier.distance(start), barrier.distance(end)
        return np.where(after > 0, np.clip((1 + 1e-9) * before / (before - after), 0, 1), 1.0)

    def _jump(self, step: int, local: Local, rows: Array, free: Array, h: float) -> None:
        if (jumps := local.bsde.own("jumps")) is None:
            return
        paths, t = self.paths, float(self.paths.times[step + 1])
        paths.leaps[step, rows[free]] -= h * local.mean_change(local.jumps)[free]
        mean = h * jumps.rate_at(local.t, local.x)
        # Poisson's law by inversion, so that a higher rate adds jumps and keeps those that there were.
        chance, term, number = self._chances[0, rows] - np.exp(-mean), np.exp(-mean), 0
        while (struck := rows[free & (chance > 0) & (term > 0)]).size:
            sizes = jumps.law.draw(self._random, len(self._alive))[struck]
            start, number = paths.x[step + 1, struck], number + 1
            paths.x[step + 1, struck] = end = jumps.landing(t, start, sizes)
            paths.leaps[step, struck] += local.jet_at(t, end)[0] - local.jet_at(t, start)[0]
            paths.jumped[step + 1, struck] = True
            term = term * mean / number
            chance = chance - term

    def _switch(self, step: int, local: Local, rows: Array, free: Array, h: float) -> None:
        if self._bsde.rates is None:
            return
        paths, rows = self.paths, rows[free]
        chances = expm(h * self._bsde.rates_at(local.t + h / 2))[local.state]
        entered = np.minimum(np.searchsorted(np.cumsum(chances), self._chances[1, rows]), len(chances) - 1)
        there = replace(local, t=float(paths.times[step + 1]), x=paths.x[step + 1, rows])
        values = np.array([there.jet_at(there.t, there.x, state=state)[0] for state in range(len(chances))])
        paths.leaps[step, rows] += values[entered, np.arange(len(rows))] - chances @ values
        paths.states[step + 1, rows] = entered
