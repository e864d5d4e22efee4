"""The paper's method on one full grid."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from engine.advice import Advised
from engine.arrays import Array
from engine.coordinates import Chart
from engine.errors import ScenarioError
from engine.grids.axes import checked_nodes, require_node_limit
from engine.grids.differences import BOUNDARY
from engine.grids.tensor import Grid
from engine.integrators.stepping import Stepping
from engine.problem import BSDE, Barrier, isolated
from engine.progress import Progress
from engine.solvers.blas import single_threaded
from engine.solvers.expired import solve_expired
from engine.solvers.marching import Marched, march, slice_count
from engine.solvers.schedule import Schedule
from engine.solvers.solution import Solution
from engine.zeros import zeros

_BASIS_VALUES = 250_000_000


def solve(
    bsde: BSDE,
    axes: Sequence[Array] | Array,
    *,
    integrator: str = Stepping.integrator,
    steps: int = Stepping.steps,
    boundary: str = BOUNDARY.default,
    linear_part: str = Stepping.linear_part,
    phi: str = Stepping.phi,
    krylov_size: int = Stepping.krylov_size,
    phi_tolerance: float = Stepping.phi_tolerance,
    progress: Progress | None = None,
) -> Solution:
    """Solves `bsde` on the tensor grid that has one increasing array of nodes in `axes` for each dimension.

    The inner node nearest to a barrier is moved onto it.
    """
    stepping = Stepping(integrator, steps, phi, krylov_size, phi_tolerance, linear_part)
    nodes, boundary = checked_nodes(axes), BOUNDARY.read(boundary, "boundary")
    bsde, warnings = isolated(bsde), list[str]()
    require_node_limit(math.prod(map(len, nodes)), "axes")
    for side in bsde.barrier.sides if bsde.barrier else ():
        nodes, warning = _onto_barrier(nodes, side)
        warnings += [warning] * bool(warning)
    solution = solve_full(bsde, nodes, boundary, stepping, progress=progress)
    return replace(solution, warnings=(*solution.warnings, *dict.fromkeys(warnings)))


def _onto_barrier(axes: tuple[Array, ...], side: Barrier) -> tuple[tuple[Array, ...], str]:
    """The axes with a node wherever one crosses the level, and a warning if that leaves it between nodes."""
    middle = np.array([nodes[len(nodes) // 2] for nodes in axes])
    moved = [nodes.copy() for nodes in axes]
    for axis, nodes in enumerate(moved):
        # Through the middle, and through two corners for a level of the least or the greatest coordinate.
        lines = [
            partial(_distance_along, side, through, axis)
            for through in (middle, *np.transpose([a[[0, -1]] for a in axes]))
        ]
        crossings = {point for line in lines if np.ptp(line(nodes)) for point in zeros([line], nodes)}
        for point in crossings if len(crossings) == 1 or len(axes) == 1 else ():
            if len(nodes) > 2 and nodes[0] < point < nodes[-1]:
                nodes[1 + np.argmin(np.abs(nodes[1:-1] - point))] = point
    grid = Grid(moved, narrow=True)
    hit, beyond = (grid.unflatten(values) for values in (side.hit(grid.points), side.distance(grid.points)))
    if not hit.any():
        return axes, f"The barrier at {side.level:g} lies outside the grid, and has no effect on it. Widen the axes."
    past = beyond > 1e-9 * np.ptp(beyond)
    if any(np.abs(np.diff(hit.astype(int) + past, axis=axis)).max(initial=0) == 2 for axis in range(len(axes))):
        warning = "The barrier passes between nodes, so its error falls only in proportion to their spacing."
        return axes, f"{warning} Take coordinates in which it lies across one axis."
    return tuple(moved), ""


def _distance_along(side: Barrier, through: Array, axis: int, places: Array) -> Array:
    points = np.tile(through, (len(places), 1))
    points[:, axis] = places
    return side.distance(points)


def solve_full(
    bsde: BSDE,
    axes: tuple[Array, ...],
    boundary: str,
    stepping: Stepping,
    *,
    chart: Chart | None = None,
    slices: int | None = None,
    progress: Progress | None = None,
) -> Solution:
    points = math.prod(len(nodes) for nodes in axes)
    require_node_limit(points, "axes")
    if bsde.maturity == 0:
        return solve_expired(bsde, axes)
    marched = march_evenly(bsde, axes, boundary, stepping, chart, slices or slice_count(points), 4, progress)
    warnings = warnings_of([marched], bsde, stepping)
    return Solution(bsde, marched.surface, marched.knocked_in, axes, points, marched.stable, warnings, chart)


def march_evenly(
    bsde: BSDE,
    axes: tuple[Array, ...],
    boundary: str,
    stepping: Stepping,
    chart: Chart | None,
    slices: int,
    width: int,
    progress: Progress | None,
) -> Marched:
    grid = Grid(axes, narrow=True)
    if stepping.phi == "arnoldi" and stepping.krylov_size * grid.size > _BASIS_VALUES:
        raise ScenarioError(
            "krylov_size", f"must be at most {_BASIS_VALUES // grid.size} on this grid, not {stepping.krylov_size}"
        )
    on_grid = bsde if chart is None else chart.transform(bsde)
    schedule = Schedule(bsde.maturity, stepping.steps, switches=tuple(bsde.switches))
    with single_threaded():
        return march(
            on_grid,
            grid,
            boundary,
            stepping.stepper,
            schedule,
            slices,
            width=width,
            linearised=stepping.linear_part == "jacobian",
            progress=progress,
        )


def warnings_of(marches: Sequence[Marched], bsde: BSDE, stepping: Stepping) -> tuple[str, ...]:
    warnings: list[str] = []
    driver_step = max(marched.driver_step for marched in marches)
    if not all(marched.stable for marched in marches):
        unstable = "The solution is unstable: it oscillates or blows up, and its values mean nothing."
        if stepping.method.family == "explicit":
            cause = f"{stepping.steps:,} steps are too few for {stepping.method.label} on this grid."
            return (Advised(f"{unstable} {cause} Take more steps, or an exponential integrator.", "exponential"),)
        cure = "Take more steps or, where the drift outweighs the diffusion, more nodes."
        if stepping.linear_part == "jacobian":
            return (Advised(f"{unstable} {cure}", "steps", "nodes"),)
        cure += " If the driver carries that drift, set linear_part to jacobian."
        return (Advised(f"{unstable} {cure}", "jacobian", "steps", "nodes"),)
    if not all(marched.converged for marched in marches):
        warning = stepping.phi_warning()
        warnings.append(Advised(warning, "phi", "steps") if stepping.phi == "arnoldi" else Advised(warning, "steps"))
    if driver_step > 1:
        needed = math.ceil(2 * driver_step * stepping.steps)
        warning = f"The driver changes too fast in y for {stepping.steps:,} steps; take at least {needed:,}."
        warnings.append(Advised(warning, "steps", steps=needed))
    if bsde.reflected and stepping.steps < 200:
        warning = (
            "Early exercise is applied once a step, so its error falls only in proportion to the step. "
            "Take 200 steps or more, or use the automatic method."
        )
        warnings.append(Advised(warning, "steps", steps=200))
    return tuple(warnings)
