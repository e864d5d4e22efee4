"""The error of a hand-set grid, split by its source. Each part is the change in Y₀ when that source is removed."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from engine.arrays import Array
from engine.errors import ScenarioError
from engine.grids.differences import NATURAL
from engine.integrators import INTEGRATORS
from engine.integrators.stepping import Stepping
from engine.progress import Progress, portion
from engine.scenario import Setup, estimated_seconds
from engine.solvers.boundary_check import Copies, boundary_effect
from engine.solvers.full import solve_full
from engine.studies.variants import accurate, at_most, measure, resized, varied

SOURCES = ("phi", "time", "space", "boundary")
_STEPS = 10  # where two solves are subtracted, their time errors nearly cancel
_MOST_POINTS = 100_000
_MOST_REFINED = 30_000  # past this, the space error is read from a coarser grid


@dataclass(frozen=True)
class Part:
    source: str
    value: float
    """How much too high this source makes Y₀. NaN if it could not be measured."""
    how: str


@dataclass(frozen=True, eq=False)
class ErrorSplit:
    setup: Setup

    @property
    def seconds(self) -> float:
        return sum(self._costs()) * (1.0 if len(self.setup.at) == 1 else 2.0)  # tight phi tolerances cost more

    def parts(self, progress: Progress | None = None) -> Iterator[Part]:
        """First the source `y`, which is Y₀ itself and NaN if unstable, and then each of `SOURCES`."""
        shares = np.cumsum([0, *self._costs()]) / sum(self._costs())
        stages = (portion(progress, *shares[index : index + 2]) for index in range(len(shares) - 1))

        def price(setup: Setup) -> float:
            measured = measure(setup, next(stages))
            return measured.y if measured.stable else np.nan

        own, exact_phi, many_steps, base, refined = self._solves()
        y = price(own)
        yield Part("y", y, "")
        if exact_phi is None:
            without_phi = y
            yield Part("phi", 0.0, f"{INTEGRATORS[own.method['integrator']].label} uses no phi-functions")
        else:
            without_phi = price(exact_phi)
            yield Part("phi", y - without_phi, "against phi-functions to a tolerance of 1e-11")
        how = f"against {many_steps.method['steps']:,} steps of HochOst4"
        yield Part("time", without_phi - price(many_steps), how)
        on_grid = price(base)
        yield self._space(base, refined, on_grid - price(refined))
        yield Part("boundary", _boundary_error(base, on_grid, next(stages)), "against the same nodes with far edges")

    def _solves(self) -> tuple[Setup, Setup | None, Setup, Setup, Setup]:
        setup, steps = self.setup, self.setup.method["steps"]
        exponential = INTEGRATORS[setup.method["integrator"]].family == "exponential"
        # Early exercise is of first order in time, so its reference needs many more steps.
        finer = 4 if setup.bsde.obstacle is None else 16
        many = min(finer * max(steps, 16 if len(setup.at) == 1 else 8), max(1000, 2 * steps) if exponential else 1000)
        base = accurate(setup, _STEPS if len(setup.at) > 1 else 2 * _STEPS)
        return (
            setup,
            varied(setup, phi="auto", phi_tolerance=1e-11) if exponential else None,
            accurate(setup, many),
            base,
            resized(base, 2 if setup.points * 2 ** len(setup.at) <= _MOST_REFINED or _sparse(setup) else 0.5),
        )

    def _costs(self) -> list[float]:
        solves = self._solves()
        costs = [estimated_seconds(setup) for setup in solves if setup is not None]
        return [*costs, 1.5 * len(self.setup.at) * estimated_seconds(solves[3])]

    @staticmethod
    def _space(base: Setup, other: Setup, change: float) -> Part:
        if _sparse(base):
            return Part("space", change, f"against level {other.method['level']}")
        ratio = (other.axis_maps[0].size - 1) / (base.axis_maps[0].size - 1)
        return Part("space", change / (1 - ratio**-2), f"extrapolated from a grid of {other.points:,} nodes")


def _sparse(setup: Setup) -> bool:
    return bool(setup.method["type"] == "sparse")


def _boundary_error(setup: Setup, y: float, progress: Progress | None) -> float:
    if not _sparse(setup) and setup.chart is None:
        if setup.points > _MOST_POINTS:
            setup = at_most(setup, _MOST_POINTS)
            y = measure(setup, portion(progress, 0, 0)).y
        floors = [0.0 if coordinate.positive else -np.inf for coordinate in setup.task.coordinates]
        growth = 1.05 if len(setup.at) == 1 else 1.3
        wide = tuple(_extended(nodes, floor, growth) for nodes, floor in zip(setup.axes, floors, strict=True))
        try:
            far = solve_full(setup.bsde, wide, NATURAL, Stepping.of(setup.method), slices=2, progress=progress)
            if far.stable:
                return y - float(far.y(0.0, setup.at))
        except ScenarioError:  # typed formulas may be undefined further out
            pass
    effect = boundary_effect(Copies(setup.task, setup.axis_maps, setup.method["boundary"], setup.chart))
    return np.nan if effect is None else -effect


def _extended(nodes: Array, floor: float, growth: float) -> Array:
    """With gaps that grow steadily beyond each end, for twice the axis's length or down to `floor`."""

    def offsets(gap: float, room: float) -> Array:
        reach = min(2 * (nodes[-1] - nodes[0]), room)
        if reach <= 0:
            return np.empty(0)
        count = max(1, round(np.log1p(reach * (growth - 1) / (gap * growth)) / np.log(growth)))
        distances = np.cumsum(growth ** np.arange(count))
        return reach * distances / distances[-1]

    below = nodes[0] - offsets(nodes[1] - nodes[0], nodes[0] - floor)[::-1]
    return np.concatenate([below, nodes, nodes[-1] + offsets(nodes[-1] - nodes[-2], np.inf)])
