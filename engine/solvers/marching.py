"""The walk from maturity back to time 0 on one grid."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from engine.arrays import Array, require_finite
from engine.chain.coefficients import Sampler
from engine.chain.footprint import Footprint
from engine.chain.states import system_on
from engine.grids.differences import NATURAL
from engine.grids.interpolation import GridValues, Spliced
from engine.grids.tensor import Grid
from engine.integrators.base import Stepper
from engine.integrators.implicit import Bdf2
from engine.integrators.splitting import SplittingStepper
from engine.memory import require_memory
from engine.problem import BSDE
from engine.progress import Progress, report
from engine.solvers.layers import Layer
from engine.solvers.schedule import Schedule
from engine.solvers.watch import Watch

MAX_SLICES = 101
_STORED_VALUES = 12_000_000
_CHECKS = 200  # how often a long march looks for a blow-up and reports progress
_SLICES_BETWEEN_STOPS = 6


@dataclass(frozen=True)
class Marched:
    surface: GridValues | Spliced
    knocked_in: GridValues | Spliced | None
    """For a knock-in, the contract that it turns into."""
    stable: bool = True
    converged: bool = True
    driver_step: float = 0.0
    """The largest step times ∂f/∂y, in size."""
    reached: float = 0.0
    """The earliest time at which the values were seen to be sound."""


def slice_count(points: int) -> int:
    """How many time slices to keep, so that memory is bounded whatever the number of steps."""
    return max(3, min(MAX_SLICES, _STORED_VALUES // points))


def stepper_for(bsde: BSDE) -> type[Stepper]:
    """The cheapest second-order stepper that is stable at any step on this kind of equation."""
    return Bdf2 if bsde.reflected or bsde.second_order else SplittingStepper


def terminal_values(bsde: BSDE, grid: Grid) -> Array:
    """In every state, one after another."""
    return np.concatenate(
        [require_finite(part.terminal_at(grid.points), grid.points, "terminal") for part in bsde.parts]
    )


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
    watched: bool = True,
    progress: Progress | None = None,
) -> Marched:
    """`terminal` stands in for `terminal_values`. Slices that a blow-up kept the march from reaching are NaN.

    Unless it is `watched`, the only instability that is noticed is a value that is not finite.
    """
    needed = Footprint(bsde, grid.axes).bytes(grid.shape, matrices=True) if boundary != NATURAL else 0
    require_memory(needed, "axes", f"this equation on {grid.size:,} nodes", "take fewer nodes")
    held = bsde.reflected or bsde.obstacle is not None
    schedule = schedule.stopping_at(bsde.stops, kinks=held or bool(bsde.dividends))
    barrier, maturity = bsde.barrier, bsde.maturity

    def layer(stopped: Array | None, after_hit: Layer | None = None) -> Layer:
        # Inside the first step, as a bridge's drift has no value at maturity itself.
        system = system_on(bsde, grid, boundary, schedule.time(0) - schedule.length(1) / 2, stopped, sampler)
        if bsde.second_order:
            system.line_operators(schedule.time(0), start)  # refuses an equation that is not parabolic
        return Layer(system, make_stepper, start, linearised, after_hit)

    with np.errstate(all="ignore"):
        plain = terminal_values(bsde, grid) if terminal is None or held else None
        start: Array = plain if terminal is None else terminal  # type: ignore[assignment]
        hit = None if barrier is None else barrier.hit(grid.points)
        layers = [first := layer(None), layer(hit, first)] if barrier and barrier.knocks_in else [layer(hit)]
        first, last = layers[0], layers[-1]
        for stop in schedule.stops_after(0) or ([maturity] if held else []):
            for each in layers:
                each.stop_at(stop, plain)
            plain = None
        inside = schedule.time(0) - schedule.length(1) / 2  # a driver may be infinite at maturity itself
        for part in first.system.driver(inside, first.u).reshape(-1, grid.size):
            require_finite(part, grid.points, "driver")
        history, reached, steps = _History(schedule, slices, layers), maturity, schedule.steps
        watch = Watch(grid, first, schedule) if watched else None
        for step in range(1, steps + 1):
            t, h = schedule.time(step - 1), schedule.length(step)
            for each in layers:
                each.advance(t, h)
            history.keep(step, arrived=True)
            if step % min(steps // _CHECKS + 1, 500) == 0 or step == steps:
                report(progress, step / steps)
                if watch and watch.has_blown_up(step):
                    break
                reached = schedule.time(step)
            for stop in schedule.stops_after(step):
                for each in layers:
                    each.stop_at(stop)
                history.keep(step, arrived=False)
    surfaces = history.surfaces(bsde, grid, width, hit)
    return Marched(
        surfaces[-1],
        surfaces[0] if last is not first else None,
        (watch is None or watch.stable) and reached == 0 and all(np.isfinite(each.u).all() for each in layers),
        all(each.converged for each in layers),
        watch.driver_step if watch else 0.0,
        reached,
    )


class _History:
    """The slices that are kept. Where there is room, both sides of each stop are, as Y may jump there."""

    def __init__(self, schedule: Schedule, slices: int, layers: list[Layer]) -> None:
        self._schedule, self._layers = schedule, layers
        kept = set(np.linspace(0, schedule.steps, min(slices, schedule.steps + 1)).round().astype(int).tolist())
        each = min(_SLICES_BETWEEN_STOPS, _STORED_VALUES // (3 * len(layers[0].u) * len(schedule.ends)))
        ends = schedule.ends if slices > 3 and each > 1 and len(schedule.ends) > 2 else [0, schedule.steps]
        if len(ends) > 2:
            kept.update(round(step) for pair in pairwise(ends) for step in np.linspace(*pair, each))
        self._pieces = [
            sorted((step for step in kept if low <= step <= high), reverse=True) for low, high in pairwise(ends)
        ]
        self._values = [np.full((len(layers), len(piece), len(layers[0].u)), np.nan) for piece in self._pieces]
        self._rows: dict[int, list[tuple[int, int]]] = {}
        for index, piece in enumerate(self._pieces):
            for row, step in enumerate(piece):
                self._rows.setdefault(step, []).append((index, row))
        self.keep(0, arrived=False)

    def keep(self, step: int, arrived: bool) -> None:
        for index, row in self._rows.get(step, [])[0 if arrived else -1 :]:
            self._values[index][:, row] = [layer.u for layer in self._layers]

    def surfaces(self, bsde: BSDE, grid: Grid, width: int, hit: Array | None) -> list[GridValues | Spliced]:
        schedule, surfaces = self._schedule, list[GridValues | Spliced]()

        def time(step: int) -> float:
            return (
                (*schedule.stops_after(step), schedule.time(step))[0]
                if 0 < step < schedule.steps
                else (0.0 if step else schedule.maturity)
            )

        for number, layer in enumerate(self._layers):
            pieces = []
            for steps, values in zip(self._pieces[::-1], self._values[::-1], strict=True):
                states = grid.unflatten(values[number].reshape(len(steps), -1, grid.size)).swapaxes(0, 1)
                piece = GridValues(
                    grid.axes, np.array([*map(time, steps)]), states[bsde.start], width, states if bsde.states else None
                )
                pieces.append(piece if layer.stopped is None or hit is None else alive_part(piece, grid.unflatten(hit)))
            surfaces.append(pieces[0] if len(pieces) == 1 else Spliced(pieces))
        return surfaces


def alive_part(surface: GridValues, stopped: Array) -> GridValues:
    """The surface cut off at the barrier, so that no interpolation reaches across the kink there."""
    alive = np.argwhere(~stopped)
    if len(alive) == 0:
        return surface
    spans = [slice(max(low - 1, 0), high + 2) for low, high in zip(alive.min(axis=0), alive.max(axis=0), strict=True)]
    kept: tuple[Any, ...] = (..., *spans)
    return replace(
        surface,
        axes=tuple(nodes[span] for nodes, span in zip(surface.axes, spans, strict=True)),
        values=surface.values[kept],
        states=None if surface.states is None else surface.states[kept],
    )
