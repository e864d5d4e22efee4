"""The walk from maturity back to time 0 on one grid, with early exercise and barriers."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from engine.arrays import Array, require_finite
from engine.chain.coefficients import Sampler
from engine.chain.generator import GridSystem
from engine.grids.interpolation import GridValues
from engine.grids.tensor import Grid
from engine.integrators.base import Stepper, System
from engine.problem import BSDE
from engine.progress import Progress, report
from engine.solvers.linearised import LinearisedSystem
from engine.solvers.schedule import Schedule
from engine.solvers.watch import Watch

MAX_SLICES = 101
_STORED_VALUES = 12_000_000
_CHECKS = 200  # how often a long march looks for a blow-up and reports progress

MakeSystem = Callable[[float, Array | None, Array], System]
"""From the time, the stopped nodes and the terminal values."""


@dataclass(frozen=True)
class Marched:
    surface: GridValues
    knocked_in: GridValues | None
    """For a knock-in, the contract that it turns into."""
    stable: bool = True
    converged: bool = True
    driver_step: float = 0.0
    """The largest step times ∂f/∂y, in size."""


def slice_count(points: int) -> int:
    """How many time slices to keep, so that memory is bounded whatever the number of steps."""
    return max(3, min(MAX_SLICES, _STORED_VALUES // points))


class _Layer:
    """One function stepped back in time. A knock-in needs two: the contract before and after the hit."""

    def __init__(
        self,
        bsde: BSDE,
        grid: Grid,
        make_system: MakeSystem,
        stepper: Stepper,
        u: Array,
        stopped: Array | None,
        reflected: bool,
    ) -> None:
        self._make_system = lambda t: make_system(t, stopped, u)
        self._bsde, self._points, self._reflected = bsde, grid.points, reflected
        self.system = self._make_system(bsde.maturity)
        self.stepper, self.stopped = stepper, stopped
        self.u = self.before = u
        self._push = np.zeros(grid.size)

    def advance(self, t: float, h: float, on_barrier: Array | None) -> None:
        """Steps from t to t − h. Stopped nodes move to their values in `on_barrier`, if it is given."""
        if self._bsde.time_dependent:
            self.system = self._make_system(t - self.stepper.coefficients_at * h)
        self.before = u = self.u
        if not self._reflected:
            source = None if on_barrier is None else np.where(self.stopped, on_barrier - u, 0.0) / h  # type: ignore[arg-type]
            self.u = self.stepper.step(self.system, t, h, u, source)
            return
        floor = self._bsde.obstacle_at(t - h, self._points)
        self.u, self._push = self.stepper.reflected_step(self.system, t, h, u, self._push, floor, self.stopped)


def march(
    bsde: BSDE,
    grid: Grid,
    boundary: str,
    make_stepper: Callable[[], Stepper],
    schedule: Schedule,
    slices: int,
    *,
    terminal: Array | None = None,
    sampler: Sampler | None = None,
    width: int = 4,
    linearised: bool = False,
    progress: Progress | None = None,
) -> Marched:
    """Slices that a blow-up kept the march from reaching are NaN."""

    def make_system(t: float, stopped: Array | None, start: Array) -> System:
        system = GridSystem(bsde, grid, boundary, t, stopped, sampler)
        return LinearisedSystem(system, start) if linearised else system

    with np.errstate(all="ignore"):
        if terminal is None:
            terminal = bsde.terminal_at(grid.points)
        layers = _layers(bsde, grid, make_system, make_stepper, require_finite(terminal, grid.points, "terminal"))
        first, last, start = layers[0], layers[-1], layers[0].u
        require_finite(first.system.driver(bsde.maturity, start), grid.points, "driver")
        kept = np.unique(np.linspace(0, schedule.steps, min(slices, schedule.steps + 1)).round().astype(int))
        row_of = {int(step): len(kept) - 1 - index for index, step in enumerate(kept)}
        stored = np.full((len(layers), len(kept), grid.size), np.nan)
        stored[:, -1] = [layer.u for layer in layers]
        watch = Watch(grid, first, schedule)
        for step in range(1, schedule.steps + 1):
            t, h = schedule.time(step - 1), schedule.length(step)
            if schedule.starts_afresh(step):
                for layer in layers:
                    layer.stepper = make_stepper()
            first.advance(t, h, None)
            if last is not first:
                last.advance(t, h, first.u)
            if step in row_of:
                stored[:, row_of[step]] = [layer.u for layer in layers]
            if step % min(schedule.steps // _CHECKS + 1, 500) == 0 or step == schedule.steps:
                report(progress, step / schedule.steps)
                if watch.has_blown_up(step):
                    break
    times = np.array([schedule.time(step) for step in kept[::-1]])
    surfaces = [GridValues(grid.axes, times, grid.unflatten(values), width) for values in stored]
    return Marched(
        surfaces[-1] if last.stopped is None else alive_part(surfaces[-1], grid.unflatten(last.stopped)),
        surfaces[0] if last is not first else None,
        watch.stable and bool(np.isfinite(stored[:, 0]).all()),
        all(layer.stepper.converged for layer in layers),
        watch.driver_step,
    )


def alive_part(surface: GridValues, stopped: Array) -> GridValues:
    """The surface cut off at the barrier, so that no interpolation reaches across the kink there."""
    alive = np.argwhere(~stopped)
    if len(alive) == 0:
        return surface
    spans = [slice(max(low - 1, 0), high + 2) for low, high in zip(alive.min(axis=0), alive.max(axis=0), strict=True)]
    axes = tuple(nodes[span] for nodes, span in zip(surface.axes, spans, strict=True))
    return GridValues(axes, surface.times, surface.values[(slice(None), *spans)], surface.width)


def _layers(
    bsde: BSDE, grid: Grid, make_system: MakeSystem, make_stepper: Callable[[], Stepper], payoff: Array
) -> list[_Layer]:
    barrier, american = bsde.barrier, bsde.obstacle is not None

    def layer(u: Array, stopped: Array | None, reflected: bool) -> _Layer:
        return _Layer(bsde, grid, make_system, make_stepper(), u, stopped, reflected)

    if barrier is None:
        return [layer(payoff, None, american)]
    hit = barrier.hit(grid.points)
    if barrier.knocks_in:
        return [layer(payoff, None, american), layer(np.where(hit, payoff, barrier.rebate), hit, False)]
    # The holder of an American contract exercises an instant before the hit, if that pays more than the rebate.
    at_hit = np.maximum(bsde.obstacle_at(bsde.maturity, grid.points), barrier.rebate) if american else barrier.rebate
    return [layer(np.where(hit, at_hit, payoff), hit, american)]
