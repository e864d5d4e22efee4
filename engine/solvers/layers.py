"""A function on a grid as it is stepped back in time, under its constraints."""

from collections.abc import Callable

import numpy as np

from engine.arrays import Array
from engine.chain.states import WholeSystem
from engine.constraints.dividends import before_dividends
from engine.constraints.obstacles import all_bounds, moved_onto
from engine.grids.tensor import Grid
from engine.integrators.base import Bounds, Stepper, System
from engine.problem import BSDE
from engine.solvers.linearised import LinearisedSystem
from engine.solvers.schedule import SLIVER


class Layer:
    """A knock-in needs two: the contract `after_hit`, and the one before it, which has nothing to exercise."""

    def __init__(
        self,
        system: WholeSystem,
        make_stepper: Callable[[], Stepper],
        terminal: Array,
        linearised: bool,
        after_hit: "Layer | None" = None,
    ) -> None:
        self._bsde: BSDE = system.bsde
        self._grid: Grid = system.grid
        self._whole, self._make_stepper, self._after_hit = system, make_stepper, after_hit
        self.stopped = None if system.live is None else system.live == 0
        self._reflected = self._bsde.reflected and after_hit is None
        self._push: Array
        self._restart()
        self.converged = True
        barrier = self._bsde.barrier
        self.u = terminal if barrier is None or after_hit is None else np.full(len(terminal), barrier.rebate)
        self.u = self.before = self._with_stopped(self.u, self._bounds(self._bsde.maturity))
        self._about = self.u if linearised else None
        self.system = self._stepped(system)

    def advance(self, t: float, h: float) -> None:
        """Steps from t to t − h. A layer `after_hit` has done so already."""
        whole = self._whole.at_time(t - self.stepper.coefficients_at * h)
        if whole is not self._whole:
            self._whole, self.system = whole, self._stepped(whole)
        self.before = u = self.u
        bounds, source = self._bounds(t - h), None
        if self.stopped is not None and (bounds is not None or self._after_hit is not None):
            source = (self._with_stopped(u, bounds) - u) / h
            bounds = bounds and bounds.lifted(self.stopped)
        if bounds is None:
            self.u = self.stepper.step(self.system, t, h, u, source)
        else:
            self.u, self._push = self.stepper.reflected_step(self.system, t, h, u, source, self._push, bounds)
        self.converged &= self.stepper.converged

    def stop_at(self, t: float, plain: Array | None = None) -> None:
        """Passes the instant t: any dividend, then the obstacles as they are at t and just before it.

        `plain` is the values before their kinks were smoothed: only what an obstacle adds to those counts.
        """
        bsde, grid = self._bsde, self._grid
        u = before_dividends(bsde, grid, t, self.u)
        plain = plain if u is self.u else None
        earlier = max(t - SLIVER * bsde.maturity, 0.0)
        lasting = self._bounds(earlier)
        on_date = t in (bsde.dates or ())
        instant = all_bounds(bsde, t, grid.points, on_date) if self._after_hit is None else None
        if instant is not None:
            u = u + moved_onto(instant.then(lasting), grid, u if plain is None else plain)
        self.u = self._with_stopped(u, lasting)
        self._restart()

    def _restart(self) -> None:
        self.stepper = self._make_stepper()
        self._push = np.zeros(self._grid.size * len(self._bsde.parts))

    def _stepped(self, whole: WholeSystem) -> System:
        return whole if self._about is None else LinearisedSystem(whole, self._about)

    def _bounds(self, t: float) -> Bounds | None:
        return all_bounds(self._bsde, t, self._grid.points) if self._reflected else None

    def _with_stopped(self, u: Array, bounds: Bounds | None) -> Array:
        """An obstacle holds up to the barrier: the holder exercises an instant before the hit, if that pays more."""
        barrier = self._bsde.barrier
        if self.stopped is None or barrier is None:
            return u
        if self._after_hit is not None:
            return np.where(self.stopped, self._after_hit.u, u)
        return np.where(self.stopped, barrier.rebate if bounds is None else bounds.clip(barrier.rebate), u)
