"""The paper's method on one full grid."""

import math
from collections.abc import Sequence
from dataclasses import replace

from engine.advice import Advised
from engine.arrays import Array
from engine.coordinates import Chart
from engine.errors import ScenarioError
from engine.grids.axes import checked_nodes, nodes_of, require_node_limit
from engine.grids.differences import BOUNDARY
from engine.grids.tensor import Grid
from engine.integrators.stepping import Stepping
from engine.problem import BSDE, isolated
from engine.progress import Progress
from engine.solvers.barrier_nodes import with_barrier_nodes
from engine.solvers.blas import single_threaded
from engine.solvers.comparisons import with_compared_times
from engine.solvers.expired import solve_expired
from engine.solvers.marching import Marched, march, slice_count
from engine.solvers.schedule import Schedule
from engine.solvers.solution import Solution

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
    bsde = with_compared_times(isolated(bsde), nodes)
    maps, warnings = with_barrier_nodes(nodes, bsde.barrier)
    solution = solve_full(bsde, tuple(map(nodes_of, maps)), boundary, stepping, progress=progress)
    return replace(solution, warnings=(*solution.warnings, *warnings))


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
