"""What a solver returns: Y, Z and the Greeks anywhere in its domain."""

from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.typing import ArrayLike

from engine.arrays import Array, as_array, point_text
from engine.constraints.obstacles import bounds_at
from engine.coordinates import Chart
from engine.errors import ScenarioError
from engine.grids.interpolation import Surface
from engine.parameters import choice
from engine.problem import BSDE
from engine.terms.states import state_index

_OUTSIDE = choice("outside", "", "", ["error", "nan"])


@dataclass(frozen=True, eq=False)
class Solution:
    """Each method takes times `t` and points `x` that broadcast together, with the coordinates last in `x`.

    In one dimension `x` may be plain numbers. A point outside the domain is an error, or NaN with `outside="nan"`.
    Where the problem has states, `state` is a name or an index, by default that of the start.
    """

    _bsde: BSDE
    _surface: Surface
    _knocked_in: Surface | None
    axes: tuple[Array, ...]
    """The nodes, in the coordinates that the grid was laid in."""
    points: int
    stable: bool = True
    warnings: tuple[str, ...] = ()
    _chart: Chart | None = None
    _window: Array | None = None

    @property
    def times(self) -> Array:
        """The times at which values are stored; between them they are interpolated."""
        return self._surface.times

    @property
    def states(self) -> tuple[str, ...]:
        """The names of the regimes, or of a system's components; empty if there are none."""
        return self._bsde.states

    @property
    def window(self) -> Array:
        """The low and high end of each of the model's coordinates, over the part of the domain worth plotting."""
        if self._window is not None:
            return self._window
        corners = np.array(list(product(*(nodes[[0, -1]] for nodes in self.axes))))
        corners = corners if self._chart is None else self._chart.to_model(0.0, corners)
        return np.array([corners.min(axis=0), corners.max(axis=0)]).T

    @property
    def nbytes(self) -> int:
        return self._surface.nbytes + (self._knocked_in.nbytes if self._knocked_in else 0)

    def y(self, t: ArrayLike, x: ArrayLike, outside: str = "error", *, state: str | int | None = None) -> Array:
        times, points, shape = self._query(t, x)
        return self._jet(times, points, 0, outside, state)[0].reshape(shape)[()]

    def delta(self, t: ArrayLike, x: ArrayLike, outside: str = "error", *, state: str | int | None = None) -> Array:
        """The gradient of Y in the state, with d entries last."""
        times, points, shape = self._query(t, x)
        return self._jet(times, points, 1, outside, state)[1].reshape(*shape, points.shape[1])

    def gamma(self, t: ArrayLike, x: ArrayLike, outside: str = "error", *, state: str | int | None = None) -> Array:
        """The Hessian of Y in the state, d × d."""
        times, points, shape = self._query(t, x)
        return self._jet(times, points, 2, outside, state)[2].reshape(*shape, points.shape[1], points.shape[1])

    def z(self, t: ArrayLike, x: ArrayLike, outside: str = "error", *, state: str | int | None = None) -> Array:
        """The transposed diffusion matrix times delta, with one entry for each Brownian motion last."""
        times, points, shape = self._query(t, x)
        y, delta = self._jet(times, points, 1, outside, state)
        z = self._z(times, points, y, delta, state)
        return z.reshape(*shape, z.shape[1])

    def _part(self, state: str | int | None) -> BSDE:
        return self._bsde if state is None else self._bsde.parts[state_index(self.states, state, "state")]

    def _z(self, t: Array, x: Array, y: Array, delta: Array, state: str | int | None = None) -> Array:
        bsde = self._part(state)
        with np.errstate(all="ignore"):
            diffusion = bsde.diffusion_at(0.0, x, y)
            if bsde.time_dependent or bsde.coupled:
                diffusion = diffusion.copy()
                for time in np.unique(t):
                    diffusion[t == time] = bsde.diffusion_at(time, x[t == time], y[t == time])
            return bsde.z_from(diffusion, delta)

    def _query(self, t: ArrayLike, x: ArrayLike) -> tuple[Array, Array, tuple[int, ...]]:
        times, points, dimension = as_array(t, "t"), as_array(x, "x"), len(self.axes)
        if dimension == 1 and (points.ndim == 0 or points.shape[-1] != 1):
            points = points[..., None]
        if points.ndim == 0 or points.shape[-1] != dimension:
            raise ScenarioError("x", f"must have {dimension} coordinates last, not shape {points.shape}")
        try:
            shape = np.broadcast_shapes(times.shape, points.shape[:-1])
        except ValueError:
            raise ScenarioError("t", f"shape {times.shape} does not broadcast with x of shape {points.shape}") from None
        maturity = self._bsde.maturity
        wrong = ~((times >= -1e-12 * maturity) & (times <= maturity * (1 + 1e-12)))
        if wrong.any():
            raise ScenarioError("t", f"must be from 0 to the maturity {maturity:g}, not {times[wrong].flat[0]:g}")
        times = np.broadcast_to(np.clip(times, 0, maturity), shape).ravel()
        return times, np.broadcast_to(points, (*shape, dimension)).reshape(-1, dimension), shape

    def _jet(
        self, t: Array, x: Array, order: int, outside: str = "error", state: str | int | None = None
    ) -> list[Array]:
        bsde, barrier = self._part(state), self._bsde.barrier
        tau = bsde.maturity - t
        points = x if self._chart is None else self._chart.to_grid(tau, x)
        hit = barrier.hit(x) if barrier else np.zeros(len(x), dtype=bool)
        ended = hit & (barrier is not None and not barrier.knocks_in)
        inside = within(self.axes, points) | ended
        if not inside.all() and _OUTSIDE.read(outside, "outside") == "error":
            raise ScenarioError("x", outside_message(self.axes, x[~inside][0], points[~inside][0]))

        jet = [np.full((len(x), *[x.shape[1]] * rank), np.nan) for rank in range(order + 1)]
        with np.errstate(all="ignore"):
            for surface, rows in ((self._surface, inside & ~hit), (self._knocked_in, inside & hit)):
                if surface is not None and rows.any():
                    surface = surface if bsde.start == self._bsde.start else surface.in_state(bsde.start)
                    for whole, part in zip(jet, surface.jet(t[rows], points[rows], order), strict=True):
                        whole[rows] = part
            if self._chart is not None:
                jet = self._chart.pull_back(tau, x, jet)
            holds_payoff = inside & (hit if barrier and barrier.knocks_in else ~hit)
            _impose_payoff(bsde, t, x, jet[0], holds_payoff)
        if barrier is not None:
            for rank, whole in enumerate(jet):
                whole[ended] = 0.0 if rank else barrier.rebate
        return jet


def _impose_payoff(bsde: BSDE, t: Array, x: Array, y: Array, rows: Array) -> None:
    """Interpolation would round off the kink at maturity, and stray past an obstacle between nodes."""
    if bsde.reflected or bsde.dates:
        for time in np.unique(t[rows]):
            now = rows & (t == time)
            if (bounds := bounds_at(bsde, time, x[now], time in (bsde.dates or ()))) is not None:
                y[now] = bounds.clip(y[now])
    due = rows & (t == bsde.maturity)
    if due.any():
        y[due] = bsde.terminal_at(x[due])


def at_start(solution: Solution, at: Array) -> tuple[float, Array, Array, Array]:
    """Y, Z, delta and gamma at time 0 and one point."""
    t, x = np.zeros(1), at[None]
    y, delta, gamma = solution._jet(t, x, 2)
    return float(solution._jet(t, x, 0)[0][0]), solution._z(t, x, y, delta)[0], delta[0], gamma[0]


def jet_at_start(solution: Solution, at: Array) -> list[Array]:
    """Y, delta and gamma at time 0 and one point, from one pass over the nodes round it."""
    return solution._jet(np.zeros(1), at[None], 2)


def within(axes: tuple[Array, ...], points: Array) -> Array:
    low, high = np.array([(nodes[0], nodes[-1]) for nodes in axes]).T
    slack = 1e-11 * np.minimum(high - low, np.maximum(np.abs([low, high]), 1e-3 * (high - low)))
    return ((points >= low - slack[0]) & (points <= high + slack[1])).all(axis=-1)


def outside_message(axes: tuple[Array, ...], x: Array, on_grid: Array) -> str:
    box = " × ".join(f"[{nodes[0]:.6g}, {nodes[-1]:.6g}]" for nodes in axes)
    moved = "" if np.array_equal(x, on_grid, equal_nan=True) else f", {point_text(on_grid)} on the grid,"
    return f"{point_text(x)}{moved} is outside the grid's domain {box}"
